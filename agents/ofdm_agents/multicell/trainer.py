"""How the policy of `OFDMMultiCell-v0` is trained."""

from collections.abc import Sequence

import torch
from gymnasium import spaces
from torch.optim import Optimizer

from ofdm_agents.multicell.network import MultiCellNetwork
from ofdm_agents.multicell.policy import MultiCellPolicy, flat_cells
from ofdm_agents.multicell.ppo import PPO_DEFAULTS, CounterfactualPPO
from ofdm_agents.policies.base import BasePolicy, Spaces, Tensors
from ofdm_agents.training.experiment import Experiment
from ofdm_agents.training.trainer import Learner, Trainer
from ofdm_gym import MultiCellScenario
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.simulator import Batch
from ofdm_gym.multicell.episodes import Episodes
from ofdm_gym.multicell.simulator import spaces_of

_HUBER_THRESHOLD = 0.05  # Beyond it the cloning loss is linear, as a teacher's powers jump.


class MultiCellTrainer(Trainer[MultiCellScenario]):
    env_id, policy_type, cloned_modes = MultiCellScenario.env_id, MultiCellPolicy, ("weights",)
    serves_any_size, ppo_kwargs = True, tuple(PPO_DEFAULTS)

    def new_network(
        self, observation_space: spaces.Space, action_space: spaces.Space, *, width: int, depth: int
    ) -> MultiCellNetwork:
        return MultiCellNetwork(observation_space, action_space, width, depth)

    def example(self, scenario: MultiCellScenario) -> tuple[Spaces, Batch]:
        """Return the spaces and sample observations of one cell, in the mode "weights"."""
        observations = Episodes(scenario.sample(2, seed=0), scenario).observe()
        return spaces_of(scenario, "weights", per_cell=True), flat_cells(observations)

    def ppo(self, experiment: Experiment, policy: BasePolicy, optimiser: Optimizer) -> Learner:
        return CounterfactualPPO(experiment, policy, optimiser)

    def imitation_loss(
        self, policy: BasePolicy, observations: Tensors, labels: torch.Tensor, action_mode: str
    ) -> torch.Tensor:
        """Each cell of each step is an example."""
        means = policy.network({key: x.flatten(0, 1) for key, x in observations.items()})[0]
        return torch.nn.functional.smooth_l1_loss(
            means, labels.flatten(0, 1), beta=_HUBER_THRESHOLD
        )

    def closing_baselines(
        self, scenario: MultiCellScenario, objective: Objective | None
    ) -> Sequence[str]:
        return ("deficit-weighted",)
