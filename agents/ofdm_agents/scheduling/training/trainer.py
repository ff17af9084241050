"""How the policy of `OFDMScheduler-v0` is trained."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import torch
from torch.optim import Optimizer

from ofdm_agents.policies.base import BasePolicy, Tensors
from ofdm_agents.scheduling.features import extract
from ofdm_agents.scheduling.network import UNITS, SchedulerNetwork, has_effect
from ofdm_agents.scheduling.policy import SchedulerPolicy
from ofdm_agents.training.trainer import Learner, Metric, Trainer, Validation
from ofdm_gym import SchedulingScenario
from ofdm_gym.envs.objective import Objective
from ofdm_gym.scheduling.schedulers.catalogue import TEXTBOOK

if TYPE_CHECKING:
    from ofdm_agents.training.experiment import Experiment

_SCORE = Metric(label="score (bit/s/Hz)", margin=0.7)
_EPISODES_TO_RANK_RULES = 128
_HUBER_THRESHOLD = 0.1  # in the network's units; beyond it the cloning loss is linear


class SchedulingTrainer(Trainer[SchedulingScenario]):
    env_id, policy_type, cloned_modes = SchedulingScenario.env_id, SchedulerPolicy, ("weights",)
    serves_any_size = True

    def new_network(
        self, observation_space: object, action_space: object, *, width: int, depth: int
    ) -> SchedulerNetwork:
        return SchedulerNetwork(width=width, depth=depth)

    def ppo(self, experiment: "Experiment", policy: BasePolicy, optimiser: Optimizer) -> Learner:
        from ofdm_agents.scheduling.training.ppo import EpisodeLearner

        return EpisodeLearner(
            experiment.settings, experiment.training, policy, optimiser, experiment.objective
        )

    def imitation_loss(
        self, policy: BasePolicy, observations: Tensors, labels: torch.Tensor, action_mode: str
    ) -> torch.Tensor:
        """The Huber loss against the teacher's weights, over those that the decoder reads."""
        features, units = extract(observations), labels.new_tensor(UNITS)
        effect, network = has_effect(features), policy.network
        if isinstance(network, SchedulerNetwork):
            mean = network.mean_and_value(features)[0]
        else:
            mean = network(observations)[0].reshape(effect.shape)
        errors = torch.nn.functional.smooth_l1_loss(
            mean / units, labels.view_as(mean) / units, reduction="none", beta=_HUBER_THRESHOLD
        )
        return (errors * effect).sum() / effect.sum().clamp(min=1)

    def validation(
        self, scenario: SchedulingScenario, wanted: int, objective: Objective | None
    ) -> Validation:
        return Validation(scenario, wanted, objective, _SCORE)

    def closing_baselines(
        self, scenario: SchedulingScenario, objective: Objective | None
    ) -> Sequence[str]:
        """The textbook rule that does best on validation episodes."""
        return [
            max(TEXTBOOK, key=self.validation(scenario, _EPISODES_TO_RANK_RULES, objective).score)
        ]
