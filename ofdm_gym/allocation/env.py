"""The Gymnasium environment `OFDM-v0`."""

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
    """`OFDM-v0`: give N subchannels to K users, one subchannel in each step.

    The aim is the highest sum rate that meets every user's minimum rate within the power budget P.
    Power is not an action: it is set optimally for the final assignment. An episode terminates
    after exactly N steps. "The expert" below is Zhao and Wang's algorithm.

    Action:
        - With `action_mode="pair"`, the action `k * N + n` gives subchannel n to user k. If n is
          taken, k gets its best free subchannel and `info["invalid_action"]` is set.
        - With `action_mode="user"`, the action k gives user k its best free subchannel.

    Observation:
        A dictionary of float32 arrays. A "log ratio" is a ratio in dB, divided by 50 and clipped to
        [-3, 3].

        - `gains` (K, N): the log ratio of the signal-to-noise ratio (SNR) at a power of P / N.
        - `min_rates` (K,): the minimum rate divided by N, in bit/s/Hz, and at most 64.
        - `assignment` (K, N): 1 where the user holds the subchannel, and otherwise 0.
        - `power_need` (K,): the least power that meets the user's minimum on the subchannels that
          it holds, as a log ratio to P. It is 3 if the user holds none, and -3 if it has no
          minimum.
        - `water_level` (K,): the water level at that power, as a log ratio to P / N. It has the
          same two special values.

    Reward:
        In bit/s/Hz. Let V(s) be the sum rate if the expert finishes the episode from state s.

        - "dense": `(V(s') - V(s)) / N` for a step from s to s'. The return is the gain over the
          expert.
        - "sparse": that same gain, all in the last step.
        - "sum-rate": the sum rate divided by N, in the last step.

    Info:
        The keys are the same at reset and at each step.

        - `action_mask`: an int8 array with 1 for each legal action.
        - `invalid_action`: whether the last action named a subchannel that was taken.
        - `expert_sum_rate`: what the expert reaches on this problem, in bits/symbol.
        - `sum_rate`: in bits/symbol. It is 0 until the last step, and if a minimum is missed.
        - `is_success`: whether every minimum is met. It is False until the last step.

    `reset(options={"problem": p})` starts an episode on your own `Problem`. You may assign
    `scenario`, one of its attributes, `reward`, `objective` or `skip_hopeless` later. The change
    applies from the next reset, and cannot alter K or N.

    Args:
        scenario: a name in `SCENARIOS`, or a `Scenario`, from which problems are drawn.
        action_mode: "pair" or "user".
        reward: "dense", "sparse" or "sum-rate".
        skip_hopeless: whether to draw again when a problem is provably infeasible.
        objective: your own function from an `AllocationOutcome` of B episodes to (B,) values. It
            replaces the sum rate in V(s), and is not divided by N. Power is still set by
            water-filling.
        render_mode: "rgb_array" for a picture, "ansi" for text, "human" for a window, or None.
        **overrides: attributes of the `Scenario` to replace, such as `num_users=8`.

    Example:
        >>> import gymnasium
        >>> env = gymnasium.make("ofdm_gym:OFDM-v0", scenario="tiny")
        >>> observation, info = env.reset(seed=0)
        >>> observation["gains"].shape
        (3, 8)
        >>> action = env.unwrapped.expert_action()
        >>> observation, reward, terminated, truncated, info = env.step(action)
        >>> reward  # The expert's own action gains nothing over the expert.
        0.0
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
        """The `Problem` of the current episode."""
        return self._simulator.episodes.problems[0]

    @property
    def assignment(self) -> Array:
        """The (N,) owners of the subchannels so far, with -1 for each free one."""
        return self._simulator.episodes.assignment[0]

    def expert_action(self) -> int:
        """Return the action that Zhao and Wang's algorithm would take now."""
        return self._simulator.episodes.expert_actions().item()

    def action_masks(self) -> Array:
        """Return one boolean for each action, True if it is legal. sb3-contrib calls this."""
        return self._simulator.episodes.action_masks()[0]
