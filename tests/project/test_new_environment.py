"""An environment defined in one file, outside the packages, works with every tool."""

import importlib
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from mypy import api as mypy

from helpers import ROOT, assert_same
from ofdm_agents import (
    benchmark,
    create_dataset,
    load_dataset,
    load_policy,
    load_results,
    registry,
    resume,
    train,
)
from ofdm_agents.cli import main
from ofdm_gym.envs import registry as env_registry

HERE = Path(__file__).parent
SMALL = {"steps": 4096, "round_steps": 256, "batch_size": 64, "test_problems": 200}


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    monkeypatch.setattr(registry, "_REGISTERED", dict(registry._REGISTERED))
    monkeypatch.setattr(env_registry, "_ENTRY_POINTS", dict(env_registry._ENTRY_POINTS))
    yield importlib.import_module("toy")
    del sys.modules["toy"], gymnasium.registry["Toy-v0"]


def test_it_is_benchmarked(toy, capsys):
    fading = toy.ToyScenario().sample(70, seed=0)
    result = benchmark(["first"], fading)
    bits = np.log2(1 + fading.gains[..., 0])
    assert result["best"].score == pytest.approx(bits.max(axis=2).sum(axis=1).mean())
    assert result["first"].score == pytest.approx(bits[..., 0].sum(axis=1).mean())
    assert main(["benchmark", "--scenario=toy", "--num-users=5", "--out=out"]) == 0
    assert capsys.readouterr().out == f"{load_results('out')}\n"
    assert "5 users" in str(load_results("out"))


def test_it_is_trained_saved_and_resumed(toy):
    run = train(toy.ToyScenario(num_users=4), **SMALL)
    (result,) = run.results
    assert result["learned"].score > 0.95 * result["best"].score
    assert resume(run.folder).results[0]["learned"].score == result["learned"].score
    assert load_policy(run.folder)({"rate": np.float32([1, 1, 6, 1])}) == 2


def test_it_is_recorded_and_cloned(toy):
    names = [
        create_dataset(70, out, scenario="toy", teacher="best", random_share=0.3)
        for out in ("toy.npz", None)
    ]
    compact, full = (load_dataset(name).episodes(0, 70) for name in names)
    assert_same(compact, full)
    best = compact.observations["rate"][:, :-1].argmax(axis=2)
    assert_same(compact.infos["teacher_action"][:, :-1], best)
    assert 0.1 < (compact.actions != best).mean() < 0.3
    (result,) = train("toy", algo="bc", dataset=names[0], **SMALL).results
    assert result["learned"].score > 0.95 * result["best"].score


USER = """
import ofdm_agents, ofdm_gym
reveal_type(ofdm_gym.get_scenario())
reveal_type(ofdm_gym.get_scenario("rush").sample())
reveal_type(ofdm_agents.load_policy())
reveal_type(ofdm_agents.benchmark(["dual"])["dual"])
reveal_type(ofdm_agents.benchmark(["edf"], "rush")["edf"].bler)
ofdm_gym.get_scenaryo
ofdm_agents.benchmark(["dual"])["dual"].share_of_bond
"""


def test_mypy_checks_environments_and_users_programs():
    source = (HERE / "toy.py").read_text()
    programs = {
        "right": source,
        "lacking": source.replace("def load(", "def open("),
        "mistyped": source.replace("def start(self, instances: Fading)", "def start(self)"),
        "user": USER,
    }
    for name, program in programs.items():
        Path(f"{name}.py").write_text(program)
    Path("mypy.ini").write_text(
        f"[mypy]\nmypy_path = {ROOT}:{ROOT / 'agents'}\nignore_missing_imports = True\n"
        "follow_imports = silent\n[mypy-torch.*,matplotlib.*,ray.*,stable_baselines3.*]\n"
        "follow_imports = skip\n"
    )
    lines = mypy.run([f"{name}.py" for name in programs])[0].splitlines()
    said = {name: " ".join(x for x in lines if x.startswith(f"{name}.py")) for name in programs}
    assert said["right"] == ""
    assert 'Cannot instantiate abstract class "ToyEvaluator"' in said["lacking"]
    assert 'Signature of "start" incompatible' in said["mistyped"]
    for expected in (
        "allocation.scenarios.Scenario",
        "scheduling.trace.Trace",
        "allocation.policy.Policy",
        "allocation.report.Summary",
        "float | None",
        'no attribute "get_scenaryo"',
        'no attribute "share_of_bond"',
    ):
        assert expected in said["user"]
