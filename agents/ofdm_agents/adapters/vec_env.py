"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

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

from ofdm_gym import InputError, Problem
from ofdm_gym._checks import Array
from ofdm_gym.allocation.vector import OFDMVectorEnv, unstack

_PER_COPY = ("problem", "assignment", "action_masks", "expert_action")


class OFDMVecEnv(VecEnv):
    """`num_envs` copies of `OFDM-v0` for SB3, with action masks. Takes the environment's keywords.

    The copies are one object, so `set_attr` sets an attribute for all of them.
    """

    def __init__(self, num_envs: int = 1, scenario: Any = "paper", **options: Any) -> None:
        self.env = OFDMVectorEnv(
            num_envs, scenario, autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)

    def reset(self) -> VecEnvObs:
        observations, info = self.env.reset(seed=self._seeds[0], options=self._batched_options())
        self.reset_infos = _per_copy(info)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, _, info = self.env.step(self._actions)
        final_obs, final_info = info.pop("final_obs", None), info.pop("final_info", None)
        extra = {"TimeLimit.truncated": np.zeros(self.num_envs, np.bool_)}
        if final_info is not None:
            self.reset_infos = _per_copy(info)
            info = {**final_info, "terminal_observation": final_obs}
        return observations, rewards.astype(np.float32), dones, _per_copy(info | extra)

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[Array | None]:
        return self.env.render()

    def has_attr(self, attr_name: str) -> bool:
        return attr_name in _PER_COPY or hasattr(self.env, attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        is_space = attr_name in ("observation_space", "action_space")
        value = getattr(self if is_space else self.env, attr_name)
        return self._spread(value, attr_name in _PER_COPY and not callable(value), indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise InputError("the copies are one object: call set_attr without indices")
        setattr(self.env, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name in ("reset", "step"):
            raise InputError(f"the copies move together: call {method_name}() on the VecEnv itself")
        result = getattr(self.env, method_name)(*args, **kwargs)
        return self._spread(result, method_name in (*_PER_COPY, "render"), indices)

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return self._spread(False, False, indices)

    def _spread(self, value: Any, per_copy: bool, indices: VecEnvIndices) -> list[Any]:
        return [value[index] if per_copy else value for index in self._get_indices(indices)]

    def _batched_options(self) -> dict[str, Any] | None:
        if not any(self._options):
            return None
        problems: list[Any] = [options.get("problem") for options in self._options]
        if not all(isinstance(problem, Problem) and not problem.is_batch for problem in problems):
            raise InputError("set_options needs {'problem': one Problem} for every copy")
        gains, min_rates, budgets = zip(*(vars(p).values() for p in problems), strict=True)
        return {**self._options[0], "problem": Problem(gains, min_rates, budgets)}


def _per_copy(info: dict[str, Any]) -> list[dict[str, Any]]:
    columns = {key: value for key, value in info.items() if not key.startswith("_")}
    return unstack({key: v.tolist() if v.ndim == 1 else v for key, v in columns.items()})
