"""`OFDM-v0`."""

import operator
from typing import Any

import gymnasium
import numpy as np

from ofdm_gym._checks import Array, InputError
from ofdm_gym.allocation.game import METADATA, Game
from ofdm_gym.allocation.observation import Observation
from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.scenarios import Scenario


class OFDMEnv(gymnasium.Env[Observation, Any]):
    """Give N subchannels to K users, one a step. Power is then set optimally.

    Action:
        With `action_mode="pair"`, `k * N + n` gives subchannel n to user k; if n is taken, k gets
        its best free subchannel and `info["invalid_action"]` is set. With `"user"`, action k gives
        user k its best free subchannel.

    Observation (float32; a "log ratio" is dB / 50, clipped to [-3, 3]):
        gains (K, N): log ratio of the SNR at power P / N.
        min_rates (K,): minimum rate / N, in bit/s/Hz, at most 64.
        assignment (K, N): 1 where the user holds the subchannel.
        power_need (K,): log ratio to P of the least power that meets the user's minimum with the
            subchannels that it holds; 3 if it holds none, and -3 if it has no minimum.
        water_level (K,): log ratio to P / N of the water level at that power; the same limits.

    Reward (bit/s/Hz), with V(s) the sum rate if the paper's algorithm finishes from s:
        dense: `(V(s') - V(s)) / N`. The return is the gain over the expert.
        sparse: that same total, at the last step.
        sum-rate: the sum rate / N, at the last step.

    Info (the same keys at reset and at each step):
        action_mask (int8), invalid_action, expert_sum_rate, and sum_rate and is_success, which
        are 0 and False until the last step.

    An episode terminates after exactly N steps. `reset(options={"problem": p})` plays `p`. Other
    resets redraw provably infeasible problems, unless `skip_hopeless` is off. Further keywords
    override the attributes of the `Scenario`.
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: str | Scenario = "paper",
        *,
        action_mode: str = "pair",
        reward: str = "dense",
        skip_hopeless: bool = True,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        self._game = Game(1, scenario, action_mode, reward, skip_hopeless, render_mode, overrides)
        self.scenario = self._game.scenario
        self.observation_space = self._game.observation_space
        self.action_space = self._game.action_space
        self.render_mode = render_mode

    @property
    def problem(self) -> Problem:
        return self._game.episodes.problems[0]

    @property
    def assignment(self) -> Array:
        """(N,) the owner of each subchannel, or -1 while it is free."""
        return self._game.episodes.assignment[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        return self._report(*self._game.reset(self.np_random, options).observe())

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episodes = self._game.episodes
        try:
            pick = operator.index(action)
        except TypeError:
            raise InputError(f"an action must be one integer, got {action!r}") from None
        if not 0 <= pick < episodes.num_actions:
            raise InputError(f"actions lie between 0 and {episodes.num_actions - 1}, got {pick}")
        observations, masks, rewards = episodes.step_checked(np.array([pick], np.int64))
        observation, info = self._report(observations, masks)
        return observation, rewards.item(), episodes.steps_left == 0, False, info

    def expert_action(self) -> int:
        """What the paper's algorithm would pick now."""
        return self._game.episodes.expert_actions().item()

    def action_masks(self) -> Array:
        """Booleans, True for each legal action, as sb3-contrib expects."""
        return self._game.episodes.action_masks()[0]

    def render(self) -> Any:
        return self._game.render(0)

    def close(self) -> None:
        self._game.viewer.close()

    def _report(
        self, observations: Observation, masks: Array
    ) -> tuple[Observation, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        info = self._game.episodes.info(masks)
        return (
            {key: value[0] for key, value in observations.items()},
            {key: value[0] if value.ndim > 1 else value.item() for key, value in info.items()},
        )
