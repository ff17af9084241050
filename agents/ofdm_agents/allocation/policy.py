"""A trained network as an allocator."""

from typing import Any

import numpy as np
import torch

from ofdm_agents.allocation.evaluation.rollout import roll_out
from ofdm_agents.allocation.network import Network
from ofdm_agents.policies.base import ActionDistribution, BasePolicy, Tensors, checked_batch
from ofdm_gym import Allocation, InputError, Problem, distribute_power
from ofdm_gym.allocation.problem import as_batch
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.allocation.simulation.observation import Observation, observation_space
from ofdm_gym.common.checks import Array

_EXAMPLE = observation_space(2, 3)


class Policy(BasePolicy):
    """`policy(problem)` allocates greedily, at any K and N, and returns an `Allocation`.

    A guarded policy asks the expert before each pick. Where the expert could meet the minimums
    before the pick but not after it, the expert's own pick is made instead.
    """

    env_id = Problem.env_id
    options = ("guarded",)
    batched = True

    def __init__(self, network: torch.nn.Module, *, guarded: bool = False) -> None:
        super().__init__(network)
        self.guarded = guarded

    def __call__(self, problem: Problem) -> Allocation:
        if not isinstance(problem, Problem):
            raise InputError(
                f"this policy allocates a Problem of {self.env_id}, and got a "
                f"{type(problem).__name__}; for an observation of {self.env_id}, call its `act`"
            )
        assignments = roll_out(as_batch(problem), self.pick)
        return distribute_power(problem, assignments if problem.is_batch else assignments[0])

    def act(self, observation: Observation) -> Array | int:
        """The greedy action for one observation of `OFDM-v0`, or for a batch. Never guarded."""
        batch, is_batch = unscaled_batch(observation)
        actions = self.greedy(batch)
        return actions if is_batch else int(actions[0])

    def pick(self, episodes: Episodes, observations: Observation, masks: Array) -> Array:
        actions = self.greedy(observations)
        if self.guarded:
            risky = ~episodes.recoverable(actions)
            if risky.any():
                fallback = episodes.expert_actions()
                actions = np.where(risky & episodes.recoverable(fallback), fallback, actions)
        return actions

    def distribution(
        self, observations: Tensors, noise: float = 1.0
    ) -> tuple[ActionDistribution, torch.Tensor]:
        assert isinstance(self.network, Network)
        return self.network.distribution(observations)


def unscaled_batch(observation: object) -> tuple[Observation, bool]:
    """`checked_batch`, for observations that must be as the environment gave them."""
    batch, is_batch = checked_batch(observation, _EXAMPLE, Problem.env_id)
    for key, values in batch.items():
        box: Any = _EXAMPLE[key]
        is_inside = (values >= box.low.min()) & (values <= box.high.max())
        if not is_inside.all() or (key == "assignment" and (values != values.round()).any()):
            raise InputError(
                f"{key} has values that OFDM-v0 never gives, as after normalising. This policy "
                "reads physical quantities and scales them itself: use VecNormalize(envs, "
                "norm_obs=False), and no wrapper that changes observations"
            )
    return batch, is_batch
