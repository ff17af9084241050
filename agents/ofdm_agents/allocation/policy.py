"""A trained network as an allocator."""

import copy
import dataclasses
from typing import Any

import numpy as np
import torch

from ofdm_agents.allocation.evaluation.rollout import roll_out
from ofdm_agents.allocation.incremental import Inputs
from ofdm_agents.allocation.network import MASKED, Network
from ofdm_agents.policies.base import (
    ActionDistribution,
    BasePolicy,
    Tensors,
    check_output,
    checked_batch,
)
from ofdm_agents.policies.threads import torch_threads
from ofdm_gym import Allocation, InputError, Problem, distribute_power
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.allocation.simulation.observation import Observation, observation_space
from ofdm_gym.allocation.simulation.outcome import outcome_of
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.objective import Objective, score_of

_SEARCH_TEMPERATURE = 2.0  # A trained policy is so sure of itself that its samples hardly differ.
_GAINS_AT_ONCE = 2**20
_EXAMPLE = observation_space(2, 3)


class Policy(BasePolicy):
    """A trained network that allocates the problems of `OFDM-v0`.

    `load_policy` returns one. `policy(problem)` picks subchannels greedily, distributes the power
    optimally and returns an `Allocation`. It takes one `Problem` or a batch. The built-in network
    serves any number of users K and subchannels N.

    Args:
        network: maps a dictionary of (B, ...) tensors to (B, K N) logits and (B,) values.
        guarded: whether to ask the expert before each pick. Where the expert could meet the
            minimum rates before the pick but not after it, the expert's own pick is made instead.

    Attributes:
        samples: the best of the greedy and `samples - 1` sampled allocations is returned. The same
            problems always get the same samples.

    Example:
        >>> import ofdm_agents, ofdm_gym
        >>> policy = ofdm_agents.load_policy("pretrained")
        >>> policy(ofdm_gym.get_scenario("tiny").sample(5, seed=0)).sum_rate.shape
        (5,)
    """

    env_id = Problem.env_id
    options = ("guarded", "samples")
    batched = True
    samples = 1
    _objective: Objective | None = None

    def __init__(self, network: torch.nn.Module, *, guarded: bool = False) -> None:
        super().__init__(network)
        self.guarded = guarded

    def __call__(self, problem: Problem) -> Allocation:
        if not isinstance(problem, Problem):
            raise InputError(
                f"this policy allocates a Problem of {self.env_id}, and got a "
                f"{type(problem).__name__}; for an observation of {self.env_id}, call its `act`"
            )
        problems = problem.as_batch()
        assignments = self._roll_out(problems, sampled=False)
        if self.samples > 1 and len(problems):
            assignments = self._best_sample(problems, assignments)
        return distribute_power(problem, assignments if problem.is_batch else assignments[0])

    def best_by(self, objective: Objective) -> "Policy":
        """A copy of this policy that judges its samples by `objective`, not by the sum rate."""
        policy = copy.copy(self)
        policy._objective = objective
        return policy

    def act(self, observation: Observation) -> Array | int:
        """The greedy action, `user * N + subchannel`. It is never guarded.

        Args:
            observation: one from `OFDM-v0`, or a batch of B, as the environment gave it.

        Returns:
            An integer, or a (B,) array for a batch.
        """
        batch, is_batch = unscaled_batch(observation)
        actions = self.greedy(batch)
        return actions if is_batch else int(actions[0])

    def pick(self, episodes: Episodes, observations: Observation, masks: Array) -> Array:
        """The (B,) greedy actions in a batch of `episodes`, guarded if the policy is.

        The legal picks follow from the `observations`, so the `masks` are not read.
        """
        return self._guard(episodes, self.greedy(observations))

    def distribution(
        self, observations: Tensors, noise: float = 1.0
    ) -> tuple[ActionDistribution, torch.Tensor]:
        """The picks' distribution for a batch of `observations`, and the (B,) values.

        `noise` is the temperature at which picks are sampled.
        """
        if isinstance(self.network, Network):
            built_in, values = self.network.distribution(observations)
            return dataclasses.replace(built_in, temperature=noise), values
        from stable_baselines3.common.distributions import CategoricalDistribution

        logits, values = self.network(observations)
        count, users, subchannels = observations["gains"].shape
        check_output(self.network_name, (logits, values), (count, users * subchannels))
        is_taken = observations["assignment"].amax(1).repeat(1, users) > 0
        picks = CategoricalDistribution(users * subchannels)
        return picks.proba_distribution((logits / noise).masked_fill(is_taken, MASKED)), values

    def _guard(self, episodes: Episodes, actions: Array) -> Array:
        if self.guarded:
            risky = ~episodes.recoverable(actions)
            if risky.any():
                fallback = episodes.expert_actions()
                actions = np.where(risky & episodes.recoverable(fallback), fallback, actions)
        return actions

    def _roll_out(self, problems: Problem, sampled: bool) -> Array:
        is_built_in = type(self) is Policy and type(self.network) is Network
        if not (is_built_in or sampled):
            return roll_out(problems, self.pick)
        inputs: Inputs
        actions: Array

        def pick(episodes: Episodes, observations: Observation, masks: Array) -> Array:
            nonlocal inputs, actions
            picks: ActionDistribution
            if is_built_in and isinstance(self.network, Network):
                if episodes.steps_left == problems.num_subchannels:
                    inputs = Inputs(self.network, observations)
                else:
                    inputs.advance(actions, observations)
                picks = inputs.distribution(_SEARCH_TEMPERATURE)
            else:
                picks, _ = self.distribution(self.as_tensors(observations), _SEARCH_TEMPERATURE)
            chosen = picks.sample() if sampled else picks.mode()
            actions = self._guard(episodes, chosen.cpu().numpy())
            return actions

        with torch.no_grad(), torch_threads(1):
            return roll_out(problems, pick, pairs_at_once=_GAINS_AT_ONCE)

    def _best_sample(self, problems: Problem, greedy: Array) -> Array:
        def scores(rows: Array, assignments: Array) -> Array:
            outcome = outcome_of(problems[rows], assignments, np.zeros(len(rows), int))
            return score_of(outcome, self._objective)

        best, best_scores = greedy, scores(np.arange(len(problems)), greedy)
        rows = np.tile(np.arange(len(problems)), self.samples - 1)
        size = max(1, _GAINS_AT_ONCE // problems.gains[0].size)
        with torch.random.fork_rng():  # The caller's seed is left alone.
            torch.manual_seed(0)
            for part in np.split(rows, range(size, len(rows), size)):
                sampled = self._roll_out(problems[part], sampled=True)
                for row, assignment, score in zip(
                    part, sampled, scores(part, sampled), strict=True
                ):
                    if score > best_scores[row]:
                        best[row], best_scores[row] = assignment, score
        return best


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
