"""How `OFDMScheduler-v0` is learned. This module is a `training.learning.Learning`.

Loading a policy comes through here too, so what only training needs is imported on use.
"""

from collections.abc import Sequence
from typing import Any

import torch

from ofdm_agents.evaluation.problems import fixed_problems
from ofdm_agents.scheduling.features import extract
from ofdm_agents.scheduling.network import SchedulerNetwork, has_effect
from ofdm_agents.scheduling.policy import SchedulerPolicy, as_tensors
from ofdm_agents.training.learning import Learner, Metric, Optimiser
from ofdm_agents.training.settings import Settings
from ofdm_gym import SchedulingScenario, make_scheduler
from ofdm_gym.common.checks import Array
from ofdm_gym.common.seeding import Stream
from ofdm_gym.scheduling.schedulers.catalogue import PREDICTIVE, TEXTBOOK
from ofdm_gym.scheduling.simulation.observation import Observation
from ofdm_gym.scheduling.simulation.rollout import play

POLICY = SchedulerPolicy
METRIC = Metric(
    tag="score", label="score (bit/s/Hz)", text="score {:.3f}", reference=PREDICTIVE, margin=0.7
)
CLONED_ACTION_MODES = ("weights",)

_EPISODES_TO_RANK_RULES = 128
_CLOSE_ENOUGH = 0.1  # in the network's units; beyond it the cloning loss is linear


class Validation:
    """Scores a scheduler on fixed episodes, which are drawn anew each time to save memory."""

    def __init__(self, scenario: SchedulingScenario, wanted: int) -> None:
        self._scenario, self._count = scenario, wanted
        self.reference = self.score(make_scheduler(PREDICTIVE, scenario))

    def score(self, policy: Any) -> float:
        return _mean_scores([policy], self._scenario, self._count)[0]


new_network, validation = SchedulerNetwork, Validation


def ppo_learner(
    settings: Settings,
    scenarios: Sequence[SchedulingScenario],
    network: SchedulerNetwork,
    optimiser: Optimiser,
) -> Learner:
    from ofdm_agents.scheduling.ppo import EpisodeLearner

    return EpisodeLearner(settings, scenarios, network, optimiser)


def imitation_loss(
    network: SchedulerNetwork, observations: Observation, labels: Array, action_mode: str
) -> torch.Tensor:
    """The distance from the teacher's weights, over those that the decoder reads."""
    features = extract(as_tensors(observations))
    mean, effect = network.mean_and_value(features)[0], has_effect(features)
    wanted = torch.from_numpy(labels).view_as(mean)
    errors = torch.nn.functional.smooth_l1_loss(
        mean / network.units, wanted / network.units, reduction="none", beta=_CLOSE_ENOUGH
    )
    return (errors * effect).sum() / effect.sum().clamp(min=1)


def rivals(scenario: SchedulingScenario) -> Sequence[str]:
    """The textbook rule that does best on validation episodes."""
    rules = [make_scheduler(name, scenario) for name in TEXTBOOK]
    scores = _mean_scores(rules, scenario, _EPISODES_TO_RANK_RULES)
    return TEXTBOOK[scores.index(max(scores))], PREDICTIVE


def fewest_snapshots(scenario: SchedulingScenario) -> int:
    return scenario.num_rows


def check_trainable(scenario: SchedulingScenario) -> None:
    scenario.sample(1, seed=0)


def _mean_scores(
    schedulers: Sequence[Any], scenario: SchedulingScenario, count: int
) -> list[float]:
    means = [0.0] * len(schedulers)
    for traces in fixed_problems(scenario, count, Stream.VALIDATION, 0):
        for number, scheduler in enumerate(schedulers):
            means[number] += play(scheduler, traces, scenario).score.sum().item() / count
    return means
