"""Episodes as learners see them: whole, or as single steps."""

from typing import Any, NamedTuple

import numpy as np

from ofdm_agents.common.nested import Nested, map_arrays, take
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.registry import simulator_class


class Trajectories(NamedTuple):
    """B whole episodes of T steps each.

    Attributes:
        observations: a dictionary of (B, T + 1, ...) arrays. Entry 0 is from the reset.
        infos: a dictionary of (B, T + 1, ...) arrays. `infos["teacher_action"][:, t]` is the action
            that the teacher wanted for observation t, and its last entry is filled with -1.
        actions: (B, T, ...) the actions that were taken.
        rewards: (B, T) the rewards.
    """

    observations: dict[str, Array]
    infos: dict[str, Nested]
    actions: Nested
    rewards: Array

    @property
    def truncations(self) -> Array:
        """(B, T) booleans, True at the last step if a time limit ended the episode."""
        return np.zeros(self.rewards.shape, np.bool_)

    @property
    def terminations(self) -> Array:
        """(B, T) booleans, True at the last step if the episode terminated."""
        return _last_steps(self) & ~self.truncations


class TruncatedTrajectories(Trajectories):
    """Episodes that a time limit ended, so that their last observations still have a value."""

    @property
    def truncations(self) -> Array:
        return _last_steps(self)


class Steps(NamedTuple):
    """A batch of B transitions from episodes that terminate, as those of `OFDM-v0` do.

    Attributes:
        observations: a dictionary of (B, ...) arrays, from before the actions.
        action_masks: (B, actions) with 1 for each legal action, or None if the environment has no
            masks.
        actions: (B,) the actions that were taken.
        teacher_actions: (B,) the actions that the teacher wanted. Imitate these.
        rewards: (B,) the rewards.
        next_observations: the observations after the actions.
        terminations: (B,) True for the last step of an episode.
    """

    observations: dict[str, Array]
    action_masks: Any
    actions: Array
    teacher_actions: Array
    rewards: Array
    next_observations: dict[str, Array]
    terminations: Array

    @property
    def truncations(self) -> Array:  # Not a field, because programs unpack the seven above.
        """(B,) booleans, all False."""
        return np.zeros_like(self.terminations)


class TruncatedSteps(NamedTuple):
    """A batch of B transitions from episodes that end at a time limit. They have no action masks.

    Attributes:
        observations: a dictionary of (B, ...) arrays, from before the actions.
        actions: (B, ...) the actions that were taken. In the mode "grants" this is a dictionary.
        teacher_actions: the actions that the teacher wanted, in the same form.
        rewards: (B,) the rewards.
        next_observations: the observations after the actions.
        terminations: (B,) all False.
        truncations: (B,) True for the last step of an episode.
    """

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
