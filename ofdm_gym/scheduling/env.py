"""The Gymnasium environment `OFDMScheduler-v0`."""

from typing import Any

from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.single_env import SingleEnv
from ofdm_gym.envs.viewer import RENDER_MODES
from ofdm_gym.scheduling.scenarios import SchedulingScenario
from ofdm_gym.scheduling.simulation.simulator import SchedulingSimulator
from ofdm_gym.scheduling.trace import Trace


class OFDMSchedulerEnv(SingleEnv):
    """`OFDMScheduler-v0`: schedule K users on N subchannels, one time slot in each step.

    The scheduler never sees the true channel. It gets late and coarse reports of the signal to
    interference and noise ratio (SINR). In each slot it sends a user one block, at a modulation and
    coding scheme (MCS) that sets the rate. The block may fail, and an acknowledgement (ACK) or a
    negative one (NACK) says so some slots later. A packet is lost if it misses its deadline. A
    best-effort user has no packets or deadlines, and always has data.

    Action:
        - "weights": `Box(-1, 1, (K * 4,))`, with each user's priority, power boost, SINR margin and
          trust in its last report. The user with the highest priority times estimated rate takes
          its best free subchannel, and this repeats until the queues are covered. The action of all
          zeros is a sensible scheduler.
        - "picks": `MultiDiscrete([K] * N)`, the owner of each subchannel. Power is equal, and
          outer-loop link adaptation (OLLA) chooses the MCS.
        - "grants": a `Dict` of `owner` (N,), `power` (N,) and `mcs` (K,). The owner K means nobody.
          A power of 1 is an equal share of the budget, and powers that add up to more than N are
          scaled down.

    Observation:
        A dictionary of float32 arrays, of shape (K,) unless stated. A "load" is a number of bits
        divided by the number of symbols that the whole band carries in one slot.

        - `report_db`, `previous_report_db` (K, N): the SINRs in the last two reports, in dB.
        - `report_age`: the slots since the last report was measured.
        - `mean_report_db`: a running mean of the reports.
        - `report_change_db2`: a running mean of the squared change between reports.
        - `ack`: 1 if an ACK came in this slot, -1 if a NACK did, and otherwise 0.
        - `nack_rate`: the recent share of NACKs.
        - `in_flight`: the number of blocks whose ACK or NACK is still to come.
        - `olla_db`: the offset that OLLA adds to the reports, aiming at 10% block errors.
        - `served_rate`, `arrival_rate`: running means of the load that is served, and that arrives,
          in a slot.
        - `queue`: the load that waits to be sent.
        - `oldest_packet`: the part of that load which belongs to the oldest packet.
        - `slots_left`: the slots until that packet is lost.
        - `deadline`: the user's deadline in slots, or 0 for a best-effort user.
        - `report_period`, `ack_delay`: the scenario's values, in slots.
        - `forecast_db` (K, 4, N): only with `forecaster=`, the 10, 30, 50 and 80% quantiles of this
          slot's SINR. The modes "weights" and "picks" then use the 30% quantile in place of the
          report.

    Reward:
        In bit/s/Hz. An episode's score is its throughput, minus `loss_price` times the share of
        bits lost. That share is a mean over the users who have packets.

        - "score": this slot's part of the score. The return over T slots is T times the score.
        - "gain": the same, minus what Zhao and Wang's algorithm earns in this slot of the same
          episode.

    Info:
        - `delivered_bits`, `lost_bits` (K,): each user's bits in the last slot.

    An episode is truncated after T slots, and never terminates. Packets that are still queued then
    count as neither delivered nor lost. `reset(options={"trace": t})` starts an episode on your own
    `Trace`, of any length, with the scenario's delays and `loss_price`. You may assign `scenario`,
    one of its attributes, `reward` or `objective` later. The change applies from the next reset,
    and cannot alter K or N.

    Args:
        scenario: a name in `SCHEDULING_SCENARIOS`, or a `SchedulingScenario`.
        action_mode: "weights", "picks" or "grants".
        reward: "score" or "gain".
        objective: your own function from the `Totals` of B episodes to (B,) values. Each slot then
            earns the change in that function, in place of its part of the score.
        render_mode: "rgb_array" for a picture, "ansi" for text, "human" for a window, or None.
        **overrides: attributes of the `SchedulingScenario` to replace, such as `num_slots=1000`.

    Example:
        >>> import gymnasium
        >>> import numpy as np
        >>> env = gymnasium.make("ofdm_gym:OFDMScheduler-v0", scenario="rush")
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(np.zeros(12 * 4))
        >>> observation["report_db"].shape, info["delivered_bits"].shape
        ((12, 13), (12,))
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 20}  # noqa: RUF012
    simulator_type = SchedulingSimulator

    def __init__(
        self,
        scenario: str | SchedulingScenario = "rush",
        *,
        action_mode: str = "weights",
        reward: str = "score",
        objective: Objective | None = None,
        render_mode: str | None = None,
        **overrides: Any,
    ) -> None:
        settings = {"action_mode": action_mode, "reward": reward, "render_mode": render_mode}
        super().__init__(overrides, scenario=scenario, objective=objective, **settings)

    @property
    def trace(self) -> Trace:
        """The `Trace` of the current episode, which includes what the scheduler cannot observe."""
        return self._simulator.episodes.traces[0]
