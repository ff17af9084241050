"""`OFDM-v0`."""

from typing import Any

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.scenarios import Scenario
from ofdm_gym.allocation.simulation.simulator import AllocationSimulator
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.settings import Setting
from ofdm_gym.envs.single_env import SingleEnv
from ofdm_gym.envs.viewer import RENDER_MODES


class OFDMEnv(SingleEnv):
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

    With `objective`, a function from an `AllocationOutcome` to (B,) values, V(s) is that function
    in place of the sum rate, and is not divided by N. Power is still set by water-filling.

    Info (the same keys at reset and at each step):
        action_mask (int8), invalid_action, expert_sum_rate, and sum_rate and is_success, which
        are 0 and False until the last step.

    An episode terminates after exactly N steps. `reset(options={"problem": p})` runs `p`. Other
    resets redraw provably infeasible problems, unless `skip_hopeless` is off. Further keywords
    override the attributes of the `Scenario`. Assigning `scenario`, one of its attributes, `reward`
    or `skip_hopeless` applies at the next reset; K and N cannot change.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012
    simulator_type = AllocationSimulator
    skip_hopeless = Setting()

    def __init__(
        self,
        scenario: str | Scenario = "paper",
        *,
        action_mode: str = "pair",
        reward: str = "dense",
        skip_hopeless: bool = True,
        objective: Objective | None = None,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        settings = {"action_mode": action_mode, "reward": reward, "render_mode": render_mode}
        super().__init__(
            overrides,
            scenario=scenario,
            objective=objective,
            skip_hopeless=skip_hopeless,
            **settings,
        )

    @property
    def problem(self) -> Problem:
        return self._simulator.episodes.problems[0]

    @property
    def assignment(self) -> Array:
        """(N,) the owner of each subchannel, or -1 while it is free."""
        return self._simulator.episodes.assignment[0]

    def expert_action(self) -> int:
        """What the paper's algorithm would pick now."""
        return self._simulator.episodes.expert_actions().item()

    def action_masks(self) -> Array:
        """Booleans, True for each legal action, as sb3-contrib expects."""
        return self._simulator.episodes.action_masks()[0]
