"""Episodes as problems and picks, and the observations rebuilt from them."""

from typing import NamedTuple

import numpy as np

from ofdm_agents.allocation.play import Picker
from ofdm_agents.datasets.demonstrations import Trajectories, as_labels, stack
from ofdm_gym import Problem
from ofdm_gym.allocation.simulation.episodes import Episodes
from ofdm_gym.common.checks import Array


class Demonstrations(NamedTuple):
    problems: Problem
    seeds: Array  # (B,) `reset(seed=...)` draws the problem again
    actions: Array  # (B, N) the picks made
    teacher_actions: Array  # (B, N) the picks that the teacher wanted; the labels

    @property
    def compresses(self) -> bool:
        return False

    def arrays(self) -> dict[str, Array]:
        return {
            "gains": self.problems.gains,
            "min_rates": self.problems.min_rates,
            "seeds": self.seeds,
            "actions": self.actions,
            "teacher_actions": self.teacher_actions,
        }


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
    labels = as_labels(shown.teacher_actions.astype(np.int64))
    return Trajectories(
        stack(observations, axis=1),
        stack(infos, axis=1) | {"teacher_action": labels},
        shown.actions.astype(np.int64),
        np.stack(rewards, axis=1),
    )
