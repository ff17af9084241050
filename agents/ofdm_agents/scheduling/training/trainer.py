"""How the policy of `OFDMScheduler-v0` is trained."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import torch
from torch.optim import Optimizer

from ofdm_agents.policies.base import BasePolicy, NetworkFactory, Spaces, Tensors
from ofdm_agents.scheduling.features import extract
from ofdm_agents.scheduling.network import SchedulerNetwork, cloning_loss, has_forecast
from ofdm_agents.scheduling.policy import SchedulerPolicy
from ofdm_agents.training.trainer import Learner, Metric, Trainer, Validation
from ofdm_gym import SchedulingScenario
from ofdm_gym.envs.objective import Objective
from ofdm_gym.scheduling.schedulers.catalogue import TEXTBOOK

if TYPE_CHECKING:
    from ofdm_agents.training.experiment import Experiment

_SCORE = Metric(label="score (bit/s/Hz)", margin=0.7)
_EPISODES_TO_RANK_RULES = 128


class SchedulingTrainer(Trainer[SchedulingScenario]):
    env_id, policy_type, cloned_modes = SchedulingScenario.env_id, SchedulerPolicy, ("weights",)
    serves_any_size = True

    def new_network(
        self, observation_space: object, action_space: object, *, width: int, depth: int
    ) -> SchedulerNetwork:
        return SchedulerNetwork(observation_space, width=width, depth=depth)

    def new_policy(
        self, spaces: Spaces | None, factory: NetworkFactory | None, width: int = 1, depth: int = 1
    ) -> BasePolicy:
        policy = super().new_policy(spaces, factory, width, depth)
        if spaces is not None and has_forecast(spaces[0]):
            assert isinstance(policy, SchedulerPolicy)
            policy.spaces, policy.has_forecast = spaces, True  # Stored spaces tell it on loading.
        return policy

    def prepare(self, experiment: "Experiment", folder: Path) -> "Experiment":
        from ofdm_agents.scheduling.forecasting.preparation import prepare

        return prepare(experiment, folder)

    def ppo(self, experiment: "Experiment", policy: BasePolicy, optimiser: Optimizer) -> Learner:
        from ofdm_agents.scheduling.training.ppo import EpisodeLearner

        return EpisodeLearner(
            experiment.settings, experiment.training, policy, optimiser, experiment.objective
        )

    def imitation_loss(
        self, policy: BasePolicy, observations: Tensors, labels: torch.Tensor, action_mode: str
    ) -> torch.Tensor:
        features, network = extract(observations), policy.network
        if isinstance(network, SchedulerNetwork):
            return cloning_loss(network.mean_and_value(features)[0], features, labels)
        return cloning_loss(network(observations)[0], features, labels)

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
