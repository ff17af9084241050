"""What users have stored must open in every later release. Never regenerate tests/stored."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from helpers import STORED, assert_same
from ofdm_agents import benchmark, load_dataset, load_policy, load_results, resume
from ofdm_agents.common.storage import FORMAT_VERSIONS
from ofdm_agents.training.run_folder import read_settings
from ofdm_gym import InputError, OFDMEnv, OFDMSchedulerEnv, get_scenario

V1, V2 = STORED / "v1", STORED / "v2"
RECORDED = [
    pytest.param(make, json.loads(line), id=f"{name}-{number}")
    for name, make in {"OFDM-v0": OFDMEnv, "OFDMScheduler-v0": OFDMSchedulerEnv}.items()
    for number, line in enumerate((STORED / f"{name}.jsonl").read_text().splitlines())
]


@pytest.mark.parametrize(("make", "episode"), RECORDED)
def test_each_environment_plays_its_recorded_episodes(make, episode):
    env, reward = make(**episode["options"]), 0
    observation, info = env.reset(seed=episode["seed"])
    for recorded in episode["steps"]:
        if (action := recorded.pop("action")) is not None:
            observation, reward, _, _, info = env.step(action)
        played = observation | info | {"reward": reward}
        assert played.keys() == recorded.keys()
        for key, value in played.items():
            np.testing.assert_allclose(value, recorded[key], atol=1e-6, err_msg=key)


def test_the_stored_policy_makes_the_same_picks():
    owners = load_policy(V1 / "run")(get_scenario("tiny").sample(6, seed=0)).assignment
    assert ["".join(map(str, row)) for row in owners] == [
        *("22022212", "00200001", "10101002", "02222212", "00010200", "22221022")
    ]


def test_the_stored_run_trains_on():
    settings = Path(shutil.copytree(V1 / "run", "run"), "settings.json")
    settings.write_text(settings.read_text().replace('"steps": 4096', '"steps": 4352'))
    resume("run")
    assert b'\\"rounds\\": 17' in Path("run/checkpoint.safetensors").read_bytes()


def test_the_stored_datasets_open_whole():
    compact, full = (
        load_dataset(V1 / name).episodes(0, 2) for name in ("dataset.npz", "stored-v0")
    )
    assert compact.actions.tolist() == [[17, 22, 2, 15, 11, 8, 13, 4], [13, 23, 3, 9, 2, 6, 20, 0]]
    assert_same(compact.actions, full.actions)
    np.testing.assert_allclose(compact.rewards, full.rewards, atol=1e-9)
    for key, values in (full.observations | full.infos).items():
        np.testing.assert_allclose((compact.observations | compact.infos)[key], values, atol=1e-6)


def test_the_stored_results_open_and_the_benchmark_repeats_them():
    stored = load_results(V1 / "results.json")
    fresh = benchmark(["exact", "random"], "tiny", num_problems=8)
    assert stored.problem_hash == fresh.problem_hash
    for name, scores in fresh.scores.items():
        np.testing.assert_allclose(stored.scores[name].sum_rate, scores.sum_rate, rtol=1e-6)


def test_stored_results_keep_their_tight_bound():
    dual = load_results(V2 / "one-slot-results.json")["dual"]
    assert (dual.share_of_bound, dual.share_of_tight_bound) == pytest.approx(
        (0.9708, 0.9988), abs=1e-4
    )


READERS = {
    "run/policy.json": ("policy", lambda: load_policy("copy/run")),
    "run/policy.safetensors": ("policy", lambda: load_policy("copy/run")),
    "run/settings.json": ("run", lambda: resume("copy/run")),
    "run/checkpoint.safetensors": ("checkpoint", lambda: resume("copy/run")),
    "dataset.npz": ("dataset", lambda: load_dataset("copy/dataset.npz")),
    "stored-v0/data/metadata.json": ("dataset", lambda: load_dataset("copy/stored-v0")),
    "stored-v0/data/main_data.hdf5": ("dataset", lambda: load_dataset("copy/stored-v0")),
    "results.json": ("results", lambda: load_results("copy")),
}


@pytest.mark.parametrize("share", [0, 0.5, 0.98])
@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("stored", [V1, V2], ids=["v1", "v2"])
def test_a_truncated_file_is_refused_and_left_alone(stored, name, share):
    path = Path(shutil.copytree(stored, "copy"), name)
    cut = path.read_bytes()[: int(share * path.stat().st_size)]
    path.write_bytes(cut)
    with pytest.raises(InputError, match="truncated or damaged"):
        READERS[name][1]()
    assert path.read_bytes() == cut


@pytest.mark.parametrize("name", READERS)
def test_a_file_newer_than_the_reader_is_refused(name, monkeypatch):
    shutil.copytree(V1, "copy")
    kind, read = READERS[name]
    monkeypatch.setitem(FORMAT_VERSIONS, kind, 0)
    with pytest.raises(InputError, match=r"version 1, newer.*upgrade ofdm-gym"):
        read()


def test_a_run_of_version_2_resumes_with_the_value_weight_that_it_began_with():
    path = Path(shutil.copytree(V1 / "run", "run"), "settings.json")
    stored = json.loads(path.read_text()) | {"format_version": 2, "environment": "OFDM-v0"}
    stored["settings"]["potential"] = "bound"
    path.write_text(json.dumps(stored))
    assert read_settings(path.parent, None)[0].ppo_kwargs == {"vf_coef": 0.25}
