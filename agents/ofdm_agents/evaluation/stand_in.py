"""Environments that only pass on what they are shown, so that wrappers can be put around them.

The benchmark plays the real episodes. A step is therefore taken in two halves: the action goes in
through the wrappers, and once the next observation is there, it comes out through them.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector.utils import concatenate, create_empty_array
from stable_baselines3.common.vec_env import VecEnv

from ofdm_gym.common.checks import Array

# A method is not told its rewards. A wrapper that shows them to the model gives itself away.
_NO_REWARD = float("nan")


class Shown(NamedTuple):
    """One step of a batch. Each value has an entry for each episode."""

    observations: Mapping[str, Array]
    info: Mapping[str, Array]
    attributes: Mapping[str, Any]  # of the unwrapped environment


class StandIn(gymnasium.Env):
    """One episode of the batch."""

    def __init__(self, observation_space: spaces.Space, action_space: spaces.Space) -> None:
        self.observation_space, self.action_space = observation_space, action_space
        self.index, self.actions = 0, list[Any]()
        self.shown = self.coming = Shown({}, {}, {})

    def __getattr__(self, name: str) -> Any:
        if "shown" not in vars(self) or name not in self.shown.attributes:
            raise AttributeError(f"the benchmark shows wrappers no {name!r}")
        return self.shown.attributes[name][self.index]

    def action_masks(self) -> Array | None:
        masks = self.shown.info.get("action_mask")
        return None if masks is None else masks[self.index].astype(bool)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self.shown = self.coming
        return self._row(self.shown.observations), self._row(self.shown.info)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.actions.append(action)
        observation, info = self.reset()
        return observation, _NO_REWARD, False, False, info

    def _row(self, batch: Mapping[str, Array]) -> dict[str, Any]:
        return {key: values[self.index].copy() for key, values in batch.items()}


class StandInBatch(VecEnv):
    """The whole batch. Set `shown` before `reset` and `step_wait`; `step_async` sets `actions`."""

    def __init__(self, count: int, observation_space: Any, action_space: Any) -> None:
        self.shown, self.actions = Shown({}, {}, {}), np.empty(0)
        super().__init__(count, observation_space, action_space)

    def reset(self) -> Any:
        batch = self.shown.observations
        if isinstance(self.observation_space, spaces.Box):
            return np.hstack([batch[key].reshape(self.num_envs, -1) for key in sorted(batch)])
        return {key: values.copy() for key, values in batch.items()}

    def step_async(self, actions: Array) -> None:
        self.actions = actions

    def step_wait(self) -> Any:
        info = self.shown.info.items()
        infos = [{key: values[row] for key, values in info} for row in range(self.num_envs)]
        return self._outcome(self.reset(), infos)

    def env_method(self, method_name: str, *_: Any, **__: Any) -> Any:
        if method_name != "action_masks":
            raise AttributeError(f"the benchmark shows wrappers no {method_name!r}")
        masks = self.shown.info.get("action_mask")
        return [None] * self.num_envs if masks is None else masks.astype(bool)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if attr_name == "render_mode":
            return [None] * self.num_envs
        if attr_name not in self.shown.attributes:
            raise AttributeError(f"the benchmark shows wrappers no {attr_name!r}")
        return [self.shown.attributes[attr_name][row] for row in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(f"wrappers cannot set {attr_name!r} in the benchmark")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """Nothing is open."""

    def _outcome(self, observations: Any, infos: Sequence[dict[str, Any]]) -> Any:
        count = self.num_envs
        return observations, np.full(count, _NO_REWARD), np.zeros(count, bool), list(infos)


class WrappedStandIns(StandInBatch):
    """The batch as one `StandIn` for each episode, each inside Gymnasium wrappers."""

    def __init__(self, envs: Sequence[Any]) -> None:
        self._envs = envs
        for index, env in enumerate(envs):
            env.unwrapped.index = index
        super().__init__(len(envs), envs[0].observation_space, envs[0].action_space)

    def reset(self) -> Any:
        for env in self._envs:
            env.unwrapped.coming = self.shown
        return _stacked(self.observation_space, [env.reset()[0] for env in self._envs])

    def step_async(self, actions: Array) -> None:
        self._given = actions
        self._sent = [_unwrapped_action(*pair) for pair in zip(self._envs, actions, strict=True)]
        self.actions = _stacked(self._envs[0].unwrapped.action_space, self._sent)

    def step_wait(self) -> Any:
        steps = []
        for env, given, sent in zip(self._envs, self._given, self._sent, strict=True):
            env.unwrapped.coming, env.unwrapped.actions = self.shown, []
            steps.append(env.step(given))
            if not data_equivalence(env.unwrapped.actions, [sent], exact=True):
                raise ValueError("an action may be changed only by a stateless ActionWrapper")
        observations, *_, infos = zip(*steps, strict=True)
        return self._outcome(_stacked(self.observation_space, observations), infos)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [self._envs[row].get_wrapper_attr(attr_name) for row in self._get_indices(indices)]


def _unwrapped_action(env: Any, action: Any) -> Any:
    while isinstance(env, gymnasium.Wrapper):
        action = env.action(action) if isinstance(env, gymnasium.ActionWrapper) else action
        env = env.env
    return action


def _stacked(space: spaces.Space, items: Sequence[Any]) -> Any:
    room: Any = create_empty_array(space, len(items))
    return concatenate(space, items, room)
