"""Episodes as problems and picks, and the observations rebuilt from them."""

from typing import NamedTuple

import numpy as np

from ofdm_agents.allocation.play import Picker
from ofdm_gym import Problem
from ofdm_gym._checks import Array
from ofdm_gym.allocation.episodes import Episodes
from ofdm_gym.allocation.observation import Observation

_VALUES_A_BLOCK = 2**22


class Demonstrations(NamedTuple):
    problems: Problem
    seeds: Array  # (B,) `reset(seed=...)` draws the problem again
    actions: Array  # (B, N) the picks made
    teacher_actions: Array  # (B, N) the picks that the teacher wanted; the labels

    def part(self, start: int, stop: int) -> "Demonstrations":
        return Demonstrations(self.problems[start:stop], *(field[start:stop] for field in self[1:]))


class Trajectories(NamedTuple):
    """Whole episodes. Observations and infos have N + 1 entries: the reset's, then each step's."""

    observations: Observation  # (B, N + 1, ...)
    infos: dict[str, Array]  # (B, N + 1, ...); with `teacher_action`, which is -1 at the end
    actions: Array  # (B, N)
    rewards: Array  # (B, N)


class Steps(NamedTuple):
    """Transitions, one a row."""

    observations: Observation
    action_masks: Array
    actions: Array
    teacher_actions: Array
    rewards: Array
    next_observations: Observation
    terminations: Array


def episodes_a_block(users: int, subchannels: int) -> int:
    """How many episodes to hold as observations at once: about 40 MB of them."""
    return max(1, _VALUES_A_BLOCK // (users * subchannels * subchannels))


def record(
    problems: Problem,
    teacher: Picker,
    other: Picker,
    other_share: float,
    rng: np.random.Generator,
    action_mode: str = "pair",
) -> tuple[Array, Array]:
    """Play, leaving each pick to `other` with chance `other_share`. Returns picks and labels."""
    episodes = Episodes(problems, action_mode)
    actions, labels = np.empty((2, len(problems), problems.num_subchannels), np.int32)
    observations, masks = episodes.observe()
    for step in range(problems.num_subchannels):
        actions[:, step] = labels[:, step] = teacher(episodes, observations, masks)
        if other_share:
            strays = rng.random(len(problems)) < other_share
            actions[strays, step] = other(episodes, observations, masks)[strays]
        observations, masks, _ = episodes.step(actions[:, step])
    return actions, labels


def replay(shown: Demonstrations, action_mode: str, reward: str) -> Trajectories:
    episodes = Episodes(shown.problems, action_mode, reward)
    first, masks = episodes.observe()
    observations, infos, rewards = [first], [episodes.info(masks)], []
    for actions in shown.actions.T:
        following, masks, paid = episodes.step(actions)
        observations.append(following)
        infos.append(episodes.info(masks))
        rewards.append(paid)
    labels = np.pad(shown.teacher_actions.astype(np.int64), ((0, 0), (0, 1)), constant_values=-1)
    return Trajectories(
        stack(observations, axis=1),
        stack(infos, axis=1) | {"teacher_action": labels},
        shown.actions.astype(np.int64),
        np.stack(rewards, axis=1),
    )


def stack(rows: list[dict[str, Array]], axis: int) -> dict[str, Array]:
    return {key: np.stack([row[key] for row in rows], axis) for key in rows[0]}


def steps_at(played: Trajectories, positions: Array) -> Steps:
    """The transitions at `positions`, each `episode * N + step`."""
    length = played.actions.shape[1]
    episode, step = np.divmod(positions, length)
    return Steps(
        observations={key: value[episode, step] for key, value in played.observations.items()},
        action_masks=played.infos["action_mask"][episode, step],
        actions=played.actions[episode, step],
        teacher_actions=played.infos["teacher_action"][episode, step],
        rewards=played.rewards[episode, step],
        next_observations={k: value[episode, step + 1] for k, value in played.observations.items()},
        terminations=step == length - 1,
    )
