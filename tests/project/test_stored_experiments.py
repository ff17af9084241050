"""Stored files of a user's own network and objective. Never regenerate them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from torch import nn

from helpers import STORED, progress_of
from ofdm_agents import benchmark, load_policy, load_results, resume
from ofdm_gym import get_scenario

V3 = STORED / "v3"


class Linear(nn.Module):
    def __init__(self, observation_space, action_space):
        super().__init__()
        self.layer = nn.Linear(action_space.n, action_space.n + 1)

    def forward(self, observations):
        output = self.layer(observations["gains"].flatten(1))
        return output[:, 1:], output[:, 0]


def fairness(outcome):
    return np.log1p(outcome.rates).sum(axis=1)


def test_the_stored_policy_makes_the_same_picks():
    policy = load_policy(V3 / "run", network=Linear)
    owners = policy(get_scenario("tiny").sample(2, seed=0)).assignment
    assert owners.tolist() == [[2, 2, 1, 2, 0, 0, 2, 1], [2, 1, 1, 2, 2, 0, 2, 1]]


def test_the_stored_run_trains_on():
    settings = Path(shutil.copytree(V3 / "run", "run"), "settings.json")
    settings.write_text(settings.read_text().replace('"steps": 512', '"steps": 768'))
    resume("run", network=Linear, objective=fairness)
    assert progress_of("run")["rounds"] == 3


def test_the_stored_results_keep_their_objective_and_metric():
    stored = load_results(V3 / "results.json")
    fresh = benchmark([], "tiny", num_problems=4, objective=fairness)
    assert stored["zhao-wang"].score == pytest.approx(fresh["zhao-wang"].score)
    assert stored["zhao-wang"].metrics == {"worst": pytest.approx(2.541628)}
    assert load_results(V3 / "scheduler-results.json")["zhao-wang"].left_open == pytest.approx(
        0.3245224
    )
