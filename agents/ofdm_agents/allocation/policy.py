"""A trained network as an allocator."""

import numpy as np
import torch

from ofdm_agents.allocation.network import Network
from ofdm_agents.allocation.observations import checked_batch
from ofdm_agents.allocation.play import play
from ofdm_agents.common.seam import ALLOCATION
from ofdm_agents.policies.policy import BasePolicy
from ofdm_agents.policies.threads import torch_threads
from ofdm_gym import Allocation, InputError, Problem, distribute_power
from ofdm_gym.allocation.problem import as_batch
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.allocation.simulation.observation import Observation
from ofdm_gym.common.checks import Array


class Policy(BasePolicy):
    """`policy(problem)` allocates greedily, at any K and N, and returns an `Allocation`.

    A guarded policy asks the expert before each pick. Where the expert could meet the minimums
    before the pick but not after it, the expert's own pick is made instead.
    """

    env_id = ALLOCATION
    batched = True

    def __init__(self, network: Network, *, guarded: bool = False) -> None:
        super().__init__(network)
        self.guarded = guarded

    def __call__(self, problem: Problem) -> Allocation:
        if not isinstance(problem, Problem):
            raise InputError(
                f"this policy allocates a Problem of {self.env_id}, and got a "
                f"{type(problem).__name__}; for an observation of {self.env_id}, call its `act`"
            )
        assignments, _ = play(as_batch(problem), self.pick)
        return distribute_power(problem, assignments if problem.is_batch else assignments[0])

    def act(self, observation: Observation) -> Array | int:
        """The greedy action for one observation of `OFDM-v0`, or for a batch. Never guarded."""
        batch = checked_batch(observation)
        actions = self._greedy(batch)
        return int(actions[0]) if np.ndim(observation["gains"]) == 2 else actions

    def pick(self, episodes: Episodes, observations: Observation, masks: Array) -> Array:
        actions = self._greedy(observations)
        if self.guarded:
            risky = ~episodes.recoverable(actions)
            if risky.any():
                fallback = episodes.expert_actions()
                actions = np.where(risky & episodes.recoverable(fallback), fallback, actions)
        return actions

    def _greedy(self, observations: Observation) -> Array:
        with torch.no_grad(), torch_threads(1):
            return self.network.pick(self.network(observations), greedy=True)[0].numpy()
