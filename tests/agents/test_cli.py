import csv
import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from helpers import BRIEF_FLAGS
from ofdm_agents import benchmark, load_dataset, load_results
from ofdm_agents.cli import main
from ofdm_gym import Problem, allocate

GAINS = np.random.default_rng(0).exponential(50, (10, 2, 6))
SOLVE = "allocate h.npy --min-rates 2 3 --power-budget 1"


@pytest.fixture
def command(capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    np.save("h.npy", GAINS)

    def run(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("method", ["zhao-wang", "exact"])
def test_allocate_as_json(command, method):
    out, err = command(f"{SOLVE} --json --method {method}")
    assert "10 snapshots x 2 users x 6 subchannels" in err
    expected = allocate(Problem(GAINS, [2, 3], 1), method)
    for name, values in vars(expected).items():
        assert [entry[name] for entry in json.loads(out)["results"]] == values.tolist()


def test_allocate_prints_and_draws_a_policys_answer(command):
    out, _ = command(f"{SOLVE} --snapshot 4 --method pretrained+guarded --plot a.png")
    assert out.startswith("snapshot 4: sum rate")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_an_outage_says_what_power_it_needs(command):
    Path("h.csv").write_text("1.0,0.5\n")
    out, _ = command("allocate h.csv --min-rates 3 --power-budget 1")
    assert "outage: this assignment needs 5 W" in out
    out, _ = command("allocate h.csv --min-rates 9999 --power-budget 1 --json")
    assert json.loads(out)["results"][0]["required_power"] is None


def test_train_then_benchmark_it_beside_a_users_function(command):
    data = "--channels h.npy --min-rates 2 --power-budget 1"
    out, _ = command(f"train --out run --seeds 0 1 {data} {' '.join(BRIEF_FLAGS)}")
    assert all(word in out for word in ("2 problems", "zhao-wang", "learned", "upper bound"))
    assert command("train --resume run").out.count("2 runs") == 1

    Path("own_method.py").write_text("def greedy(problem):\n    return problem.gains.argmax(0)\n")
    command(f"benchmark run own_method:greedy one=run/seed-0+guarded --only {data} --out results")
    scores = load_results("results").scores
    assert {name: row.sum_rate.shape for name, row in scores.items()} == {
        "zhao-wang": (1, 10),
        "run": (2, 10),
        "own_method:greedy": (1, 10),
        "one": (1, 10),
    }


OWN_CODE = """
import torch

rounds = []


class Mine(torch.nn.Module):
    def __init__(self, observation_space, action_space):
        super().__init__()
        self.layer = torch.nn.Linear(int(action_space.n), int(action_space.n) + 1)

    def forward(self, observations):
        output = self.layer(observations["assignment"].flatten(1).float())
        return output[:, 1:], output[:, 0]


def worst(outcome):
    return outcome.rates.min(axis=1)


def count(progress):
    rounds.append(progress.steps)


def fail(progress):
    raise RuntimeError("no disk")
"""


def test_own_code_reaches_every_command(command):
    Path("own_code.py").write_text(OWN_CODE)
    data = "--channels h.npy --min-rates 2 --power-budget 1"
    code = "--network own_code:Mine --objective own_code:worst --metrics least=own_code:worst"
    brief = " ".join(flag for flag in BRIEF_FLAGS if not flag.startswith(("--width", "--depth")))
    settings = f"{brief} --device auto --ppo-kwargs clip_range=0.1 normalize_advantage=false"
    _, err = command(f"train --out run {data} {code} {settings} --callback own_code:fail", status=2)
    assert "no disk" in err
    assert err.endswith("continue with --resume run\n")
    stored = json.loads(Path("run/settings.json").read_text())["settings"]
    assert stored["ppo_kwargs"] == {"clip_range": 0.1, "normalize_advantage": False}
    assert stored["device"] == "auto"

    out, _ = command(f"train --resume run {code} --device cpu --callback own_code:count")
    assert sys.modules["own_code"].rounds[-1] >= 512
    assert "| least" in out
    assert "Validation score: " in out

    command(f"benchmark run --only {data} {code} --out results")
    row = load_results("results")["run"]
    assert row.score == row.metrics["least"] < row.mean_sum_rate
    out, _ = command(f"sweep run --only {data} {code} --over snr_gap=1")
    assert f"| {row.score:.3f} [" in out
    out, _ = command(f"allocate {data} --method run --network own_code:Mine")
    assert f"mean sum rate {row.mean_sum_rate:.2f}" in out
    record = f"dataset --episodes 2 --out own.npz --teacher run {data}"
    assert "--network" in command(record, status=2).err
    command(f"{record} --network own_code:Mine")


def test_the_table_as_markdown_or_latex(command):
    line = "benchmark my_dual=dual --only --scenario tiny --problems 2 --format"
    assert "\n| my\\_dual " in command(f"{line} markdown").out
    out, _ = command(f"{line} latex")
    assert out.startswith("\\begin{table}\n")
    assert out.endswith("\\end{table}\n")


def test_the_help_of_train_starts_with_the_common_flags(capsys):
    with pytest.raises(SystemExit):
        main(["train", "--help"])
    text = capsys.readouterr().out
    words = ("common:", "\n  --steps", "your own code:", "learning:", "--gamma", "--num-users")
    assert sorted(words, key=text.index) == list(words)


def test_dataset(command):
    command("dataset --episodes 3 --scenario tiny:num_users=2 --teacher dual --set snr_gap=2")
    metadata = load_dataset("ofdm/tiny/dual-v0").metadata
    assert (metadata["num_users"], metadata["scenario"]["snr_gap"]) == (2, 2)


def test_a_name_that_the_system_cannot_print(command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert "PYTHONUTF8" in command("benchmark λ=dual --only --problems 1", status=2).err


def test_each_point_of_a_figure_is_a_benchmark(command):
    command("figures --draws 10 --policy reallocation")
    assert len(list(Path("figures").glob("figure[1-5].png"))) == 5
    with Path("figures/figure5.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["num_users"] == "4")
    result = benchmark("reallocation", num_problems=10)
    assert float(row["policy"]) == result["reallocation"].mean_sum_rate
    assert float(row["bound"]) == result.bound.mean()


def test_figures_on_a_file_go_as_far_as_its_users(command):
    np.save("five.npy", np.random.default_rng(0).exponential(1e4, (3, 5, 16)))
    command("figures --channels five.npy")
    assert np.loadtxt("figures/figure5.csv", delimiter=",", skiprows=1)[-1, 0] == 5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("allocate none.csv --min-rates 1 --power-budget 1", "no such file"),
        ("allocate h.npy", "give --min-rates"),
        (f"{SOLVE} --snapshot 10", "from 0 to 9"),
        (f"{SOLVE} --plot h.npy/a.png", "cannot write"),
        ("benchmark duel", "Did you mean 'dual'"),
        ("benchmark nowhere:function", "cannot load"),
        ("benchmark dual=random", "two methods are named 'dual'"),
        ("benchmark dual --scenario rush", "is a method for OFDM-v0"),
        ("benchmark --tune", "only schedulers"),
        ("benchmark --problems 0", "at least 1"),
        ("benchmark --min-rates ten", "takes numbers"),
        ("benchmark --set colour=red", "unknown scenario option"),
        ("dataset --episodes -1", "at least 1"),
        ("benchmark --only math:sqrt", "your function raised TypeError"),
        ("benchmark --set channel_options=3", "must be a dictionary"),
        ("benchmark --set min_rate_range=[1,[2]]", "rectangular"),
        ("figures --power-budget 3", "set power_budget themselves"),
        ("figures --channels h.npy", "give 4 or more"),
        ("figures --network a:B", "leave network out"),
        ("figures --draws 0", "at least 1"),
        ("train --learning-rate nan", "finite"),
        ("train --resume nowhere", "has no settings.json"),
        ("train --resume run --steps 5", "its own settings; leave out steps"),
        ("train --resume run --out other", "its own folder"),
        ("train --resume", "--resume DIR"),
        ("train --ppo-kwargs clip_range", "NAME=VALUE"),
        ("train --ppo-kwargs clip=0.1", "clip_range"),
        ("train --ppo-kwargs clip_range=big", "clip_range"),
        ("train --device abacus", "abacus"),
        ("train --network Mine", "module:name"),
        ("train --callback math:pi", "must be a function"),
        ("benchmark --only --objective math:sqrt", "raised TypeError"),
        ("benchmark --only --metrics a=math:sqrt a=math:exp", "twice"),
        ("benchmark --only --metrics a=3", "must be a function"),
        ("benchmark --only --network a:B", "leave network out"),
        (f"{SOLVE} --network a:B", "leave --network out"),
        ("train --set out=run", "cannot choose the out"),
        ("sweep --over scenario=paper,tiny", "unknown scenario option"),
        ("sweep --over num_users", "as in num_users=4,8"),
        ("sweep --over num_users=4,x", "at num_users=x"),
        ("sweep --over num_users=4 --over snr_gap=2", "one attribute"),
    ],
)
def test_bad_input_gets_one_line_and_no_traceback(command, line, message):
    out, err = command(line, status=2)
    assert message in err.splitlines()[-1]
    assert not out
