"""How `OFDM-v0` is learned. This module is a `training.learning.Learning`.

Loading a policy comes through here too, so what only training needs is imported on use.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ofdm_agents.allocation.network import Network
from ofdm_agents.allocation.policy import Policy
from ofdm_agents.evaluation.problems import count_problems, fixed_problems
from ofdm_agents.training.learning import Learner, Metric, Optimiser
from ofdm_agents.training.settings import Settings
from ofdm_gym import Allocation, Problem, Scenario, allocate, upper_bound
from ofdm_gym.allocation.simulation.draw import draw_problems
from ofdm_gym.allocation.simulation.observation import Observation
from ofdm_gym.common.checks import Array
from ofdm_gym.common.seeding import Stream

POLICY = Policy
METRIC = Metric(
    tag="share_of_bound",
    label="share of the bound (%)",
    text="{:.2%} of the bound",
    reference="the expert",
    scale=100.0,
    margin=5.0,
)
CLONED_ACTION_MODES = ("pair", "user")

_VALIDATION_PAIRS = 2**21


class Validation:
    """Scores a method by its share of the bound, on fixed problems."""

    def __init__(self, scenario: Scenario, wanted: int) -> None:
        affordable = max(1, _VALIDATION_PAIRS // (scenario.num_users * scenario.num_subchannels))
        count = count_problems(scenario, min(wanted, affordable), wanted)
        self._pieces = list(fixed_problems(scenario, count, Stream.VALIDATION, 0))
        self._bound = sum(upper_bound(piece).sum() for piece in self._pieces) or 1.0
        self.reference = self.score(allocate)

    def score(self, policy: Callable[[Problem], Allocation]) -> float:
        return float(sum(policy(piece).sum_rate.sum() for piece in self._pieces) / self._bound)


new_network, validation = Network, Validation


def ppo_learner(
    settings: Settings, scenarios: Sequence[Scenario], network: Network, optimiser: Optimiser
) -> Learner:
    from ofdm_agents.allocation import ppo

    return ppo.ppo_learner(settings, scenarios, network, optimiser)


def dagger_learner(imitator: Any, scenarios: Sequence[Scenario], folder: Path) -> Learner:
    from ofdm_agents.allocation.dagger import DaggerLearner

    return DaggerLearner(imitator, scenarios, folder)


def imitation_loss(
    network: Network, observations: Observation, labels: Array, action_mode: str
) -> torch.Tensor:
    """The negative log likelihood of the teacher's picks. Taken subchannels have probability 0."""
    if action_mode == "user":
        gains, is_taken = observations["gains"], observations["assignment"].any(axis=1)
        free_gains = np.where(is_taken, -np.inf, gains[np.arange(len(labels)), labels])
        labels = labels * gains.shape[2] + free_gains.argmax(axis=1)
    return -network.log_prob(network(observations), torch.from_numpy(labels)).mean()


def rivals(scenario: Scenario) -> Sequence[str]:
    return ()


def fewest_snapshots(scenario: Scenario) -> int:
    return 1


def check_trainable(scenario: Scenario) -> None:
    draw_problems(scenario, np.random.default_rng(0), 1)
