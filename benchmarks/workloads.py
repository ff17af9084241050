"""Pieces of work to time. Each call does one piece and returns how many units that was."""

from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
import numpy as np

from ofdm_gym import Problem

Work = Callable[[], int]

NUM_ENVS = 1024
_rng = np.random.default_rng(0)


def _legal_episodes(count: int, users: int, subchannels: int) -> np.ndarray:
    """(N, count) uniformly random legal picks: any order of the subchannels, with any users."""
    order = _rng.random((subchannels, count)).argsort(axis=0)
    return _rng.integers(users, size=order.shape) * subchannels + order


def _stepping(env: gymnasium.Env, actions: list[Any]) -> Work:
    env.reset(seed=0)

    def work() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return work


def peer(env_id: str, steps: int) -> Work:
    env = gymnasium.make(env_id)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]
    return _stepping(env, [action if action.ndim else int(action) for action in actions])


def single() -> Work:
    return _stepping(gymnasium.make("OFDM-v0"), _legal_episodes(50, 4, 64).T.ravel().tolist())


def vector_stepping(envs: gymnasium.vector.VectorEnv, actions: Sequence[Any], steps: int) -> Work:
    envs.reset(seed=0)

    def work() -> int:
        for row in actions:
            envs.step(row)
        return steps * envs.num_envs

    return work


def vector_cartpole() -> Work:
    envs = gymnasium.make_vec("CartPole-v1", NUM_ENVS)
    return vector_stepping(envs, list(_rng.integers(2, size=(200, NUM_ENVS))), 200)


def vector(reward: str, copy: bool = True) -> Work:
    """The 65th call is the autoreset: it is timed, and not counted as a step."""
    actions = _legal_episodes(NUM_ENVS, 4, 64)
    envs = gymnasium.make_vec("OFDM-v0", NUM_ENVS, reward=reward, copy=copy)
    return vector_stepping(envs, [*actions, actions[0]], 64)


def random_weights(env_id: str, count: int, **overrides: Any) -> Work:
    """An episode of random weights. Its last step draws the next traces, fading included."""
    envs: Any = gymnasium.make_vec(
        env_id, count, action_mode="weights", autoreset_mode="SameStep", **overrides
    )
    envs.action_space.seed(0)
    actions, slots = [envs.action_space.sample() for _ in range(20)], envs.scenario.num_slots
    return vector_stepping(envs, [actions[slot % 20] for slot in range(slots)], slots)


def solving(solver: Callable[[Problem], object], problems: Problem) -> Work:
    def work() -> int:
        solver(problems)
        return len(problems)

    return work
