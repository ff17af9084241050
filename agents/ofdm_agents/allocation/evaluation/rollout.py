"""Run anything that picks actions through whole episodes."""

from collections.abc import Callable

import numpy as np

from ofdm_gym import Problem
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.allocation.simulation.observation import Observation
from ofdm_gym.common.checks import Array

# From the episodes, their observations and their masks, to one action for each episode.
# The observations are read-only, and the next step overwrites them.
Picker = Callable[[Episodes, Observation, Array], Array]


def roll_out(
    problems: Problem, pick: Picker, action_mode: str = "pair", pairs_at_once: int = 2**18
) -> Array:
    """The (B, N) assignments."""
    assignments = np.empty((len(problems), problems.num_subchannels), np.int64)
    size = max(1, pairs_at_once // (problems.num_users * problems.num_subchannels))
    for start in range(0, len(problems), size):
        episodes = Episodes(problems[start : start + size], action_mode, copy=False)
        observations, masks = episodes.observe()
        while episodes.steps_left:
            observations, masks, _ = episodes.step(pick(episodes, observations, masks))
        assignments[start : start + size] = episodes.assignment
    return assignments


def pick_as_expert(episodes: Episodes, observations: Observation, masks: Array) -> Array:
    return episodes.expert_actions()


def random_picker(rng: np.random.Generator) -> Picker:
    """Picks uniformly among the legal actions."""

    def pick(episodes: Episodes, observations: Observation, masks: Array) -> Array:
        legal = np.flatnonzero(masks).reshape(len(masks), -1) % masks.shape[1]
        return legal[np.arange(len(legal)), rng.integers(legal.shape[1], size=len(legal))]

    return pick
