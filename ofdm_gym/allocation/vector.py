"""`OFDM-v0` for `gymnasium.make_vec`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ofdm_gym._checks import Array, InputError, check_choice, check_count
from ofdm_gym.allocation.game import METADATA, Game
from ofdm_gym.allocation.observation import Observation
from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.scenarios import Scenario

_AUTORESET_MODES = (AutoresetMode.NEXT_STEP.value, AutoresetMode.SAME_STEP.value)


class OFDMVectorEnv(VectorEnv[Observation, Array, Array]):
    """`num_envs` copies of `OFDMEnv`, stepped by one compiled call.

    All copies end on the same step and draw from one generator. `autoreset_mode` is Gymnasium's
    next-step or same-step mode. `reset(options={"problem": p})` takes a batch of `num_envs`
    problems, or one problem for all.
    """

    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: str | Scenario = "paper",
        *,
        action_mode: str = "pair",
        reward: str = "dense",
        skip_hopeless: bool = True,
        render_mode: str | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        **overrides: Any,
    ) -> None:
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        check_choice("autoreset_mode", mode, _AUTORESET_MODES)
        if render_mode == "human":
            raise InputError("a vector environment has no window; use render_mode='rgb_array'")
        self.metadata = {**METADATA, "autoreset_mode": AutoresetMode(mode)}
        self.num_envs = check_count("num_envs", num_envs)
        self._game = Game(
            self.num_envs, scenario, action_mode, reward, skip_hopeless, render_mode, overrides
        )
        self._resets_at_once = AutoresetMode(mode) == AutoresetMode.SAME_STEP
        self.scenario = self._game.scenario
        self.render_mode = render_mode
        self.single_observation_space = self._game.observation_space
        self.single_action_space = self._game.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def problem(self) -> Problem:
        return self._game.episodes.problems

    @property
    def assignment(self) -> Array:
        return self._game.episodes.assignment

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if isinstance(seed, list | tuple):
            raise InputError("the copies share one generator: pass one seed, not a list")
        super().reset(seed=seed)
        observations, masks = self._game.reset(self.np_random, options).observe()
        return observations, self._info(masks)

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        episodes = self._game.episodes
        if episodes.steps_left == 0:
            observations, info = self.reset()
            rewards = np.zeros(self.num_envs)
            return observations, rewards, self._flags(False), self._flags(False), info

        observations, masks, rewards = episodes.step(actions)
        info, terminated = self._info(masks), episodes.steps_left == 0
        if terminated and self._resets_at_once:
            final_obs = np.array(unstack(observations), dtype=object)
            final = self._with_flags({"final_obs": final_obs, "final_info": info})
            observations, info = self.reset()
            info.update(final)
        return observations, rewards, self._flags(terminated), self._flags(False), info

    def expert_action(self) -> Array:
        """The expert's pick in each copy; zeros on the step that next-step autoreset ignores."""
        episodes = self._game.episodes
        return episodes.expert_actions() if episodes.steps_left else np.zeros(self.num_envs, int)

    def action_masks(self) -> Array:
        return self._game.episodes.action_masks()

    def render(self) -> Any:
        return tuple(self._game.render(index) for index in range(self.num_envs))

    def _flags(self, value: bool) -> Array:
        return np.full(self.num_envs, value)

    def _info(self, masks: Array) -> dict[str, Any]:
        return self._with_flags(self._game.episodes.info(masks))

    def _with_flags(self, info: dict[str, Any]) -> dict[str, Any]:
        return info | {f"_{key}": self._flags(True) for key in info}


def unstack(batch: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn a dictionary of batches into one dictionary for each environment."""
    return [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]
