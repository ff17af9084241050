"""Episodes as learners see them: whole, or as single steps."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array

Nested = Any  # an array, or a dictionary of these, as Gymnasium batches a `Dict` space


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
    action_masks: Array
    actions: Array
    teacher_actions: Array
    rewards: Array
    next_observations: dict[str, Array]
    terminations: Array

    @property
    def truncations(self) -> Array:  # Not a field, because programs unpack the seven above.
        return np.zeros_like(self.terminations)


class TruncatedSteps(NamedTuple):
    """Transitions of `TruncatedTrajectories`, one a row. Every action is legal: no masks."""

    observations: dict[str, Array]
    actions: Nested
    teacher_actions: Nested
    rewards: Array
    next_observations: dict[str, Array]
    terminations: Array
    truncations: Array


def steps_at(played: Trajectories, positions: Array) -> Any:
    """The `Steps` or `TruncatedSteps` at `positions`, each `episode * T + step`."""
    episode, step = np.divmod(positions, played.rewards.shape[1])
    now = episode, step
    fields = {
        "observations": take(played.observations, now),
        "actions": take(played.actions, now),
        "teacher_actions": take(played.infos["teacher_action"], now),
        "rewards": played.rewards[now],
        "next_observations": take(played.observations, (episode, step + 1)),
        "terminations": played.terminations[now],
    }
    if isinstance(played, TruncatedTrajectories):
        return TruncatedSteps(**fields, truncations=played.truncations[now])
    return Steps(**fields, action_masks=played.infos["action_mask"][now])


def as_labels(actions: Nested, step_axis: int = 1) -> Nested:
    """T actions as the T + 1 entries of `infos["teacher_action"]`."""

    def padded(values: Array) -> Array:
        filler = np.full_like(values.take([0], step_axis), -1)
        return np.concatenate([values, filler], step_axis)

    return map_arrays(padded, actions)


def map_arrays(function: Callable[..., Array], first: Nested, *others: Nested) -> Nested:
    """Apply `function` to the arrays that stand in the same place in each argument."""
    if isinstance(first, dict):
        return {
            key: map_arrays(function, value, *(other[key] for other in others))
            for key, value in first.items()
        }
    return function(first, *others)


def stack(rows: Sequence[Nested], axis: int) -> Nested:
    return map_arrays(lambda *arrays: np.stack(arrays, axis), *rows)


def take(values: Nested, index: Any) -> Nested:
    return map_arrays(lambda array: array[index], values)


def _last_steps(played: Trajectories) -> Array:
    is_last = np.zeros(played.rewards.shape, np.bool_)
    is_last[:, -1] = True
    return is_last
