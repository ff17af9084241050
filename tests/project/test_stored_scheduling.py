"""The stored files and returns of `OFDMScheduler-v0`. Never regenerate them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from helpers import STORED, assert_same, progress_of
from ofdm_agents import benchmark, load_dataset, load_policy, load_results, resume
from ofdm_gym import OFDMSchedulerEnv

V2 = STORED / "v2"
SIZE = {"num_users": 4, "num_subchannels": 3, "num_slots": 16, "warmup_slots": 10}
FIRST_WEIGHTS = [0.036402, 0.0, -0.006149, 0.002599, -0.042559, -0.011519, 0.015266, 0.019549]


@pytest.mark.parametrize(
    ("scenario", "score", "gain"),
    [
        ("rush", 0.827389, 0.074008),
        ("city", 1.576964, -0.209471),
        ("walk", 1.779215, -1.246542),
        ("highway", 1.319356, 0.392164),
        ("large", 1.781394, 0.182579),
    ],
)
def test_the_zero_action_earns_what_it_did(scenario, score, gain):
    """The gain also pins the constants of `zhao-wang`, which are part of that reward."""
    for reward, expected in (("score", score), ("gain", gain)):
        env = OFDMSchedulerEnv(scenario, reward=reward)
        env.reset(seed=0)
        rewards = [env.step(np.zeros(env.action_space.shape))[1] for _ in range(400)]
        assert np.mean(rewards) == pytest.approx(expected, abs=1e-6)


def test_the_stored_scheduler_gives_the_same_weights():
    observation, _ = OFDMSchedulerEnv(**SIZE).reset(seed=0)
    np.testing.assert_allclose(load_policy(V2 / "run")(observation)[:8], FIRST_WEIGHTS, atol=1e-5)


def test_the_stored_onnx_model_takes_todays_observations():
    session = pytest.importorskip("onnxruntime").InferenceSession(V2 / "scheduler.onnx")
    observation, _ = OFDMSchedulerEnv(**SIZE).reset(seed=0)
    (weights,) = session.run(["weights"], {key: value[None] for key, value in observation.items()})
    np.testing.assert_allclose(weights[0, :8], FIRST_WEIGHTS, atol=1e-5)


def test_the_stored_run_trains_on():
    settings = Path(shutil.copytree(V2 / "run", "run"), "settings.json")
    settings.write_text(settings.read_text().replace('"steps": 4096', '"steps": 4352'))
    resume("run")
    assert progress_of("run")["rounds"] == 17


def test_the_stored_datasets_open_whole():
    compact, full = (
        load_dataset(V2 / name).episodes(0, 2) for name in ("dataset.npz", "stored-v0")
    )
    np.testing.assert_allclose(compact.rewards.sum(axis=1), [12.9403377778, 8.0421896296])
    assert_same((compact.actions, compact.rewards), (full.actions, full.rewards))
    for key, values in (full.observations | full.infos).items():
        np.testing.assert_allclose((compact.observations | compact.infos)[key], values, atol=1e-5)


def test_the_stored_results_open_and_the_benchmark_repeats_them():
    stored = load_results(V2 / "results.json")
    fresh = benchmark(["zhao-wang"], "rush", num_problems=4, **SIZE)
    assert stored["edf"].score == pytest.approx(1.64304228)
    assert stored.problem_hash == fresh.problem_hash
    assert stored["zhao-wang"].score == pytest.approx(fresh["zhao-wang"].score)
    assert "| edf        | 1.643 [" in str(stored)
