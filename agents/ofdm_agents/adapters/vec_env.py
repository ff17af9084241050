"""The native vector environments as a Stable-Baselines3 `VecEnv`."""

import functools
import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

from ofdm_gym import InputError, get_scenario
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.registry import make_vector
from ofdm_gym.envs.scenario import AnyScenario
from ofdm_gym.envs.vector_env import unstack

_WRAPPER_METHODS = ("get_wrapper_attr", "has_wrapper_attr", "set_wrapper_attr")


class OFDMVecEnv(VecEnv):
    """Any of the three environments as a fast Stable-Baselines3 (SB3) `VecEnv`.

    It has the methods of SB3's `VecEnv`, and passes action masks on to `MaskablePPO`. One call
    steps all copies. They draw from one random generator, and `set_attr` sets an attribute for all
    of them.

    You need no `Monitor` wrapper. An episode's last info already has the entry "episode", with the
    return "r", the length "l", and the seconds "t" since the environment was made.

    Args:
        num_envs: the number of copies.
        scenario: a scenario or its name, which selects the environment.
        **options: that environment's other keywords, such as `action_mode` or `num_users`.

    Example:
        >>> import ofdm_agents
        >>> envs = ofdm_agents.OFDMVecEnv(8, "tiny", action_mode="user")
        >>> envs.reset()["gains"].shape
        (8, 3, 8)
    """

    def __init__(
        self, num_envs: int = 1, scenario: str | AnyScenario = "paper", **options: Any
    ) -> None:
        if not options.get("copy", True):
            raise InputError("SB3 stores an observation after the next step; leave copy=False out")
        if "autoreset_mode" in options:
            raise InputError("a VecEnv always resets on the same step; leave autoreset_mode out")
        env_id = get_scenario(scenario).env_id
        self.env = make_vector(
            env_id, num_envs, scenario, autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)
        self._created = time.monotonic()
        self._returns, self._length = np.zeros(num_envs), 0

    def reset(self) -> VecEnvObs:
        observations, info = self.env.reset(seed=self._seeds[0], options=self._batched_options())
        self.reset_infos = _per_copy(info)
        self._returns, self._length = np.zeros(self.num_envs), 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        if isinstance(actions, Sequence) and actions and isinstance(actions[0], dict):
            actions = _columns("action", actions)
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        final_obs, final_info = info.pop("final_obs", None), info.pop("final_info", None)
        self._returns += rewards
        self._length += 1
        if final_info is not None:
            self.reset_infos = _per_copy(info)
            info = {
                **final_info,
                "terminal_observation": final_obs,
                "episode": self._end_episodes(),
            }
        infos = _per_copy(info | {"TimeLimit.truncated": truncated})
        return observations, rewards.astype(np.float32), terminated | truncated, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[Array | None]:
        if self.render_mode != "rgb_array":
            raise InputError("images need an environment made with render_mode='rgb_array'")
        return self.env.render()

    def has_attr(self, attr_name: str) -> bool:
        return attr_name in (*self.env.per_copy, *_WRAPPER_METHODS) or hasattr(self.env, attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if callable(getattr(type(self.env), attr_name, None)):
            return [
                functools.partial(self._call_one, attr_name, index)
                for index in self._get_indices(indices)
            ]
        if attr_name in (*self.env.per_copy, "observation_space", "action_space"):
            return self._select(self.env.call(attr_name), indices)
        return self._select([getattr(self.env, attr_name)] * self.num_envs, indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise InputError("the copies are one object: set an attribute without indices")
        setattr(self.env, attr_name, value)
        self.render_mode = self.env.render_mode

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name in _WRAPPER_METHODS:
            return getattr(self, f"_{method_name}")(indices, *args, **kwargs)
        return self._select(self.env.call(method_name, *args, **kwargs), indices)

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _end_episodes(self) -> Array:
        """Each copy's "episode" info. The count starts again."""
        shared = {"l": self._length, "t": round(time.monotonic() - self._created, 6)}
        episodes = np.array([{"r": total, **shared} for total in self._returns.round(6).tolist()])
        self._returns, self._length = np.zeros(self.num_envs), 0
        return episodes

    def _get_wrapper_attr(self, indices: VecEnvIndices, name: str) -> list[Any]:
        return self.get_attr(name, indices)

    def _has_wrapper_attr(self, indices: VecEnvIndices, name: str) -> list[bool]:
        return [self.has_attr(name) for _ in self._get_indices(indices)]

    def _set_wrapper_attr(
        self, indices: VecEnvIndices, name: str, value: Any, *, force: bool = True
    ) -> list[bool]:
        if is_set := force or self.has_attr(name):
            self.set_attr(name, value, indices)
        return [is_set for _ in self._get_indices(indices)]

    def _call_one(self, name: str, index: int, *args: Any, **kwargs: Any) -> Any:
        return self.env_method(name, *args, indices=index, **kwargs)[0]

    def _select(self, values: Sequence[Any], indices: VecEnvIndices) -> list[Any]:
        return [values[index] for index in self._get_indices(indices)]

    def _batched_options(self) -> dict[str, Any] | None:
        return _columns("reset option", self._options) if any(self._options) else None


def _columns(what: str, rows: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    if any(row.keys() != rows[0].keys() for row in rows):
        raise InputError(f"the copies move together, so each {what} is needed for every copy")
    return {key: [row[key] for row in rows] for key in rows[0]}


def _per_copy(info: dict[str, Any]) -> list[dict[str, Any]]:
    columns = {key: value for key, value in info.items() if not key.startswith("_")}
    return unstack({key: v.tolist() if v.ndim == 1 else v for key, v in columns.items()})
