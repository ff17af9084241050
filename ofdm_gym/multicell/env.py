"""`OFDMMultiCell-v0`, for `gymnasium.make` and `gymnasium.make_vec`."""

from typing import Any

from gymnasium.vector import AutoresetMode

from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.single_env import SingleEnv
from ofdm_gym.envs.vector_env import BatchedEnv, vector_metadata
from ofdm_gym.envs.viewer import RENDER_MODES
from ofdm_gym.multicell.scenarios import MultiCellScenario
from ofdm_gym.multicell.simulator import MultiCellSimulator
from ofdm_gym.multicell.trace import MultiCellTrace


class OFDMMultiCellEnv(SingleEnv):
    """`OFDMMultiCell-v0`: control C cells that share N subchannels, one time slot in each step.

    Each cell has K users, and gives each subchannel an owner and a power. The owner's rate is
    `log2(1 + min(SINR, 1000))` bits/symbol, where the signal to interference and noise ratio (SINR)
    counts the other cells' signals as noise. A power of 1 is an equal share of the cell's budget.
    If a cell's powers add up to more than N, they are scaled down.

    Action:
        - "picks": `MultiDiscrete([K + 1] * (C * N))`, the owner of each subchannel, cell by cell.
          The owner K means nobody. Every power is 1.
        - "grants": a `Dict` of `owner` and `power`, each (C, N).
        - "weights": `Box(-1, 1, (C, K + N))`. Each of a cell's first K values a gives a user the
          weight `exp(3 * a)`. Each of the rest gives a subchannel the power `(1 + a) ** 3`. A
          subchannel goes to the user with the highest weighted rate, assuming that the other cells
          keep their last powers.

    Observation:
        A dictionary of float32 arrays. Each has a leading axis C, before the shape given here, and
        a cell's slice holds only what that cell can know. Values in dB are relative to the noise,
        and -100 means no signal. Each cell has M neighbours.

        - `gain_db` (K, N): the gains from the cell to its users in the coming slot.
        - `neighbour_gain_db` (K, M, N): the gains from its neighbours to its users in that slot.
        - `other_interference_db` (K, N): the interference from all other cells, at their last
          powers.
        - `min_rates` (K,): the minimum rates, in bits/symbol.
        - `mean_rates` (K,): the mean rates over the slots so far, in bits/symbol.
        - `backlog` (K,): how many slots a user is behind its minimum rate. It goes no lower than
          `-slots_left`, which means that the minimum is met or that there is none.
        - `slots_left` (1,): the slots that remain, including the coming one.
        - `power` (N,): the cell's own powers in the last slot.
        - `neighbours` (M,): the cells that its users heard best before the first slot, strongest
          first. If there are too few cells, the rest are -1 and send nothing.
        - `neighbour_power` (M, N): the neighbours' powers in the last slot.
        - `neighbour_signal_db`, `neighbour_interference_db`, `neighbour_backlog` (M, N): these
          values for the user whom the neighbour served in the last slot.
        - `leakage_db` (M, N): this cell's gain to that user in the last slot.

    Reward:
        An episode's score is the mean rate of a cell's subchannel, minus `shortfall_price` times
        the users' mean shortfall. A user's shortfall is `max(0, 1 - mean rate / minimum)`.

        - "score": this slot's mean rate, minus a penalty for the growth of the backlogs. The return
          over T slots is T times the score.
        - "gain": the same, minus what Zhao and Wang's algorithm earns in this slot of the same
          episode.

    Info:
        - `rates` (C, K): each user's rate in the last slot, in bits/symbol.

    An episode is truncated after T slots, and never terminates. `reset(options={"trace": t})`
    starts an episode on your own `MultiCellTrace`, of any length. You may assign `scenario`, one of
    its attributes, `reward` or `objective` later. The change applies from the next reset, and
    cannot alter C, K, M or N.

    Args:
        scenario: a name in `MULTICELL_SCENARIOS`, or a `MultiCellScenario`.
        action_mode: "picks", "grants" or "weights".
        reward: "score" or "gain".
        objective: your own function from the `MultiCellOutcome` of B episodes to (B,) values. Each
            slot then earns the change in that function, in place of its part of the score.
        render_mode: "rgb_array" for a picture, "ansi" for text, "human" for a window, or None.
        **overrides: attributes of the `MultiCellScenario` to replace, such as `num_cells=3`.

    Example:
        >>> import gymnasium
        >>> env = gymnasium.make("ofdm_gym:OFDMMultiCell-v0", num_cells=3)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
        >>> observation["gain_db"].shape, info["rates"].shape
        ((3, 4, 8), (3, 4))
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012
    simulator_type = MultiCellSimulator

    def __init__(
        self,
        scenario: str | MultiCellScenario = "small-cells",
        *,
        action_mode: str = "picks",
        reward: str = "score",
        objective: Objective | None = None,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        super().__init__(
            overrides,
            scenario=scenario,
            action_mode=action_mode,
            reward=reward,
            objective=objective,
            render_mode=render_mode,
        )

    @property
    def trace(self) -> MultiCellTrace:
        """The `MultiCellTrace` of the current episode, which includes what no cell can observe."""
        return self._simulator.episodes.traces[0]


class OFDMMultiCellVectorEnv(BatchedEnv):
    """B copies of `OFDMMultiCellEnv` that step together, as `gymnasium.make_vec` builds them.

    Actions, observations, rewards and infos are those of `OFDMMultiCellEnv`, with a leading axis B.
    `reset(options={"trace": t})` takes a batch of B traces, or one trace for all copies. The other
    methods work as in `OFDMVectorEnv`.

    Args:
        num_envs: the number of copies, B.
        scenario: a name in `MULTICELL_SCENARIOS`, or a `MultiCellScenario`.
        action_mode: "picks", "grants" or "weights", as in `OFDMMultiCellEnv`.
        reward: "score" or "gain", as in `OFDMMultiCellEnv`.
        objective: your own function of the outcome, as in `OFDMMultiCellEnv`.
        render_mode: "rgb_array", "ansi" or None.
        autoreset_mode: "NextStep", "SameStep" or "Disabled", as in `OFDMVectorEnv`.
        copy: whether each step must return new observation arrays. With False, the next step or
            reset may overwrite them.
        **overrides: attributes of the `MultiCellScenario` to replace.
    """

    metadata = vector_metadata(OFDMMultiCellEnv.metadata)
    simulator_type = MultiCellSimulator
    per_copy = ("trace",)

    def __init__(
        self,
        num_envs: int = 1,
        scenario: str | MultiCellScenario = "small-cells",
        *,
        action_mode: str = "picks",
        reward: str = "score",
        objective: Objective | None = None,
        render_mode: str | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        copy: bool = True,
        **overrides: Any,
    ) -> None:
        super().__init__(
            num_envs,
            autoreset_mode,
            copy,
            overrides,
            scenario=scenario,
            action_mode=action_mode,
            reward=reward,
            objective=objective,
            render_mode=render_mode,
        )

    @property
    def trace(self) -> MultiCellTrace:
        """The current episodes, as a `MultiCellTrace` that is a batch of B."""
        return self._simulator.episodes.traces
