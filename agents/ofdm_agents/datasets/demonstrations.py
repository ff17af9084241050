"""Episodes as learners see them: whole, or as single steps."""

from typing import Any, NamedTuple

import numpy as np

from ofdm_agents.common.nested import Nested, map_arrays, take
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.registry import simulator_class


class Trajectories(NamedTuple):
    """Whole episodes of T steps. Observations and infos have the reset's entry, then each step's.

    `infos["teacher_action"][:, t]` is what the teacher wanted on seeing observation t. Nothing
    is chosen after the last step, so the last entry is filled with -1.
    """

    observations: dict[str, Array]  # (B, T + 1, ...)
    infos: dict[str, Nested]  # (B, T + 1, ...)
    actions: Nested  # (B, T, ...)
    rewards: Array  # (B, T)

    @property
    def truncations(self) -> Array:
        return np.zeros(self.rewards.shape, np.bool_)

    @property
    def terminations(self) -> Array:
        return _last_steps(self) & ~self.truncations


class TruncatedTrajectories(Trajectories):
    """Episodes that a time limit ended, so that their last observations still have a value."""

    @property
    def truncations(self) -> Array:
        return _last_steps(self)


class Steps(NamedTuple):
    """Transitions of episodes that terminate, one a row."""

    observations: dict[str, Array]
    action_masks: Any  # an array; None in an environment without masks
    actions: Array
    teacher_actions: Array
    rewards: Array
    next_observations: dict[str, Array]
    terminations: Array

    @property
    def truncations(self) -> Array:  # Not a field, because programs unpack the seven above.
        return np.zeros_like(self.terminations)


class TruncatedSteps(NamedTuple):
    """Transitions of `TruncatedTrajectories`, one a row. They have no masks."""

    observations: dict[str, Array]
    actions: Nested
    teacher_actions: Nested
    rewards: Array
    next_observations: dict[str, Array]
    terminations: Array
    truncations: Array


def steps_at(episodes: Trajectories, positions: Array) -> Steps | TruncatedSteps:
    """The `Steps` or `TruncatedSteps` at `positions`, each `episode * T + step`."""
    episode, step = np.divmod(positions, episodes.rewards.shape[1])
    now = episode, step
    fields = {
        "observations": take(episodes.observations, now),
        "actions": take(episodes.actions, now),
        "teacher_actions": take(episodes.infos["teacher_action"], now),
        "rewards": episodes.rewards[now],
        "next_observations": take(episodes.observations, (episode, step + 1)),
        "terminations": episodes.terminations[now],
    }
    if isinstance(episodes, TruncatedTrajectories):
        return TruncatedSteps(**fields, truncations=episodes.truncations[now])
    masks = episodes.infos["action_mask"][now] if "action_mask" in episodes.infos else None
    return Steps(**fields, action_masks=masks)


def as_labels(actions: Nested, step_axis: int = 1) -> Nested:
    """T actions as the T + 1 entries of `infos["teacher_action"]`."""

    def padded(values: Array) -> Array:
        filler = np.full_like(values.take([0], step_axis), -1)
        return np.concatenate([values, filler], step_axis)

    return map_arrays(padded, actions)


def trajectories_type(env_id: str) -> type[Trajectories]:
    return TruncatedTrajectories if simulator_class(env_id).truncates else Trajectories


def _last_steps(episodes: Trajectories) -> Array:
    is_last = np.zeros(episodes.rewards.shape, np.bool_)
    is_last[:, -1] = True
    return is_last
