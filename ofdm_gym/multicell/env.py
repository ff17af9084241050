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
    """Control C cells that share N subchannels, each with K users, one slot a step.

    An owner's rate is `log2(1 + min(SINR, 1000))`, with the other cells' signals as noise. Power is
    in units of P / N. A cell's powers are scaled down if they add up to more than N.

    Action, by `action_mode`:
        picks: `MultiDiscrete([K + 1] * (C * N))`, each subchannel's owner, cell by cell, with K for
            nobody. The power is 1.
        grants: `Dict` of `owner` and `power`, each (C, N).
        weights: `Box(-1, 1, (C, K + N))`. A cell's first K values a give its users the weights
            `exp(3 a)`, and the rest give its subchannels the powers `(1 + a) ** 3`. The highest
            weighted rate, under the other cells' last powers, owns a subchannel.

    Observation (float32). Each field has a leading axis of C, and a cell's slice holds only what
    that cell can know. Values in dB are relative to the noise, and -100 stands for none.
        gain_db (K, N), neighbour_gain_db (K, M, N): its users' gains in the coming slot, from
            itself and from its M neighbours.
        other_interference_db (K, N): from the remaining cells, at their last powers.
        min_rates, mean_rates (K,): bits/symbol. The mean is over the slots so far.
        backlog (K,): the slots so far, less the slots' worth of its minimum that a user has had.
            It stops at `-slots_left`, where the minimum is met or there is none.
        slots_left (1,): the coming slot included.
        power (N,): its own, in the last slot.
        neighbours (M,): the cells that its users heard best before the first slot, strongest first.
            If there are too few, -1 marks the rest, which are silent.
        neighbour_power (M, N): in the last slot.
        neighbour_signal_db, neighbour_interference_db, neighbour_backlog (M, N): of the user whom
            the neighbour served in the last slot.
        leakage_db (M, N): this cell's gain to that user, in the last slot.

    Reward. The score is the mean rate of a cell's subchannel, less `shortfall_price` times the
    users' mean of `max(0, 1 - mean rate / minimum)`:
        score: the slot's mean rate, less the price of the growth of the backlogs. The return is T
            times the score.
        gain: that, less what the paper's algorithm earns in this slot of the same trace.

    With `objective`, a function from the `MultiCellOutcome` so far to (B,) values, each slot earns
    the change in that function in place of the score.

    Info (the same keys at reset and at each step):
        rates (C, K): bits/symbol in the slot just sent.

    An episode is truncated after T slots, and never terminates. `reset(options={"trace": t})` runs
    `t`, of any length. Further keywords override the attributes of the `MultiCellScenario`.
    Assigning `scenario`, one of its attributes or `reward` applies at the next reset; C, K, M and N
    cannot change.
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
        """The current episode, with all that the cells are not told."""
        return self._simulator.episodes.traces[0]


class OFDMMultiCellVectorEnv(BatchedEnv):
    """`num_envs` copies of `OFDMMultiCellEnv`; `BatchedEnv` explains the seeds and `copy`.

    `reset(options={"trace": t})` takes a batch of `num_envs` traces, or one trace for all.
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
        return self._simulator.episodes.traces
