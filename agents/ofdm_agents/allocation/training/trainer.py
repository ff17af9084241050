"""How the policy of `OFDM-v0` is trained."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import torch
from torch.optim import Optimizer

from ofdm_agents.allocation.evaluation.evaluator import AllocationEvaluator
from ofdm_agents.allocation.network import Network
from ofdm_agents.allocation.policy import Policy
from ofdm_agents.policies.base import BasePolicy, Tensors
from ofdm_agents.training.trainer import Learner, Metric, Trainer, Validation
from ofdm_gym import Scenario, upper_bound
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.objective import Objective

if TYPE_CHECKING:
    from ofdm_agents.training.experiment import Experiment
    from ofdm_agents.training.imitation import Imitator

_SHARE_OF_BOUND = Metric(
    "share_of_bound", "share of the bound (%)", "{:.2%} of the bound", scale=100.0, margin=5.0
)
_VALIDATION_GAINS = 2**21


class AllocationTrainer(Trainer[Scenario]):
    env_id, policy_type, cloned_modes = Scenario.env_id, Policy, ("pair", "user")
    serves_any_size = True

    def new_network(
        self, observation_space: object, action_space: object, *, width: int, depth: int
    ) -> Network:
        return Network(width=width, depth=depth)

    def ppo(self, experiment: "Experiment", policy: BasePolicy, optimiser: Optimizer) -> Learner:
        from ofdm_agents.allocation.training.ppo import ppo_learner

        return ppo_learner(experiment, policy, optimiser)

    def dagger(self, imitator: "Imitator", scenarios: Sequence[Scenario], folder: Path) -> Learner:
        from ofdm_agents.allocation.training.dagger import DaggerLearner

        return DaggerLearner(imitator, scenarios, folder)

    def imitation_loss(
        self, policy: BasePolicy, observations: Tensors, labels: torch.Tensor, action_mode: str
    ) -> torch.Tensor:
        if action_mode == "user":  # The pick is that user's best free subchannel.
            gains = observations["gains"].take_along_dim(labels[:, None, None], dim=1)[:, 0]
            free_gains = gains.masked_fill(observations["assignment"].amax(1) > 0, -torch.inf)
            labels = labels * gains.shape[1] + free_gains.argmax(1)
        return super().imitation_loss(policy, observations, labels, action_mode)

    def validation(
        self, scenario: Scenario, wanted: int, objective: Objective | None
    ) -> Validation:
        """Scores are shares of the upper bound, unless the objective is the user's."""
        evaluator, affordable = AllocationEvaluator(), _VALIDATION_GAINS // scenario.num_gains
        count = evaluator.count_problems(scenario, max(1, min(wanted, affordable)))
        if objective is not None:
            return Validation(scenario, count, objective, Metric())
        batches = evaluator.fixed_problems(scenario, count, Stream.VALIDATION, 0)
        bound = sum(upper_bound(problems).sum() for problems in batches) or 1.0
        return Validation(scenario, count, None, _SHARE_OF_BOUND, unit=bound / count)
