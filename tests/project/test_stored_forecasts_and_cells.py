"""Stored files with a forecaster, and those of `OFDMMultiCell-v0`. Never regenerate them."""

import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from helpers import STORED, progress_of
from ofdm_agents import benchmark, load_dataset, load_policy, load_results, resume
from ofdm_gym import OFDMSchedulerEnv

V3 = STORED / "v3"
CELL = {"num_users": 4, "num_subchannels": 3, "num_slots": 16, "warmup_slots": 10}
CELLS = {"num_cells": 2, "num_users": 2, "num_subchannels": 3, "num_slots": 4}


def test_the_stored_forecaster_and_its_policy_give_the_same_numbers():
    policy = load_policy(V3 / "forecast-run")
    observation, _ = OFDMSchedulerEnv(**CELL, forecaster=policy.forecaster).reset(seed=0)
    quantiles, weights = observation["forecast_db"][0, :, 0], policy(observation)[:4]
    np.testing.assert_allclose(quantiles, [6.9289, 8.9402, 10.0685, 11.678], atol=1e-3)
    np.testing.assert_allclose(weights, [-0.000729, 0.0, -0.00011, 0.001524], atol=1e-5)


def test_the_stored_policy_for_cells_gives_the_same_weights():
    env = gymnasium.make("OFDMMultiCell-v0", action_mode="weights", **CELLS)
    weights = load_policy(V3 / "cells-run")(env.reset(seed=0)[0]).ravel()[:4]
    np.testing.assert_allclose(weights, [-0.013413, -0.012535, -0.834002, -0.866869], atol=1e-5)


@pytest.mark.parametrize("name", ["forecast-run", "cells-run"])
def test_the_stored_runs_train_on(name):
    path = Path(shutil.copytree(V3 / name, "run"), "settings.json")
    stored = json.loads(path.read_text())
    stored["settings"]["steps"] = progress_of("run")["steps"] + 1
    path.write_text(json.dumps(stored))
    resume("run")
    assert progress_of("run")["rounds"] == progress_of(V3 / name)["rounds"] + 1


@pytest.mark.parametrize(
    ("name", "returns", "key", "mean"),
    [
        ("forecast-dataset.npz", [9.02145778, 7.34210963], "forecast_db", 11.019958),
        ("cells-dataset.npz", [16.44443552, 37.51317602], "gain_db", 40.40702),
    ],
)
def test_the_stored_datasets_open(name, returns, key, mean):
    episodes = load_dataset(V3 / name).episodes(0, 2)
    np.testing.assert_allclose(episodes.rewards.sum(axis=1), returns)
    assert episodes.observations[key].mean() == pytest.approx(mean, abs=1e-4)


def test_the_stored_results_for_cells_open_and_the_benchmark_repeats_them():
    stored = load_results(V3 / "cells-results.json")
    fresh = benchmark([], "small-cells", num_problems=4, **CELLS)
    assert stored["pricing"].score == pytest.approx(5.13485942)
    assert stored["zhao-wang"].score == pytest.approx(fresh["zhao-wang"].score, rel=1e-5)
