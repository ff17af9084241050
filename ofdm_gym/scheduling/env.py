"""`OFDMScheduler-v0`."""

from typing import Any

from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.single_env import SingleEnv
from ofdm_gym.envs.viewer import RENDER_MODES
from ofdm_gym.scheduling.scenarios import SchedulingScenario
from ofdm_gym.scheduling.simulation.simulator import SchedulingSimulator
from ofdm_gym.scheduling.trace import Trace


class OFDMSchedulerEnv(SingleEnv):
    """Schedule K users on N subchannels, one slot a step, from late and coarse reports.

    Action, by `action_mode`:
        weights: `Box(-1, 1, (K * 4,))`, each user's priority, power boost, margin and trust. The
            user with the highest priority x estimated rate takes its best free subchannel, until
            the queues are covered. The zero action is a sensible scheduler.
        picks: `MultiDiscrete([K] * N)`, each subchannel's owner, with equal power and OLLA's MCS.
        grants: `Dict` of `owner` (N,), with K for nobody; `power` (N,), in units of P / N and
            scaled down if it adds up to more than N; and `mcs` (K,).

    Observation (float32, and (K,) unless stated; a "load" is bits over the band's symbols a slot):
        report_db, previous_report_db (K, N): the SINRs that the last two reports stand for.
        report_age: slots since the channel that the last report describes.
        mean_report_db, report_change_db2: running means of the reports and their squared change.
        ack: 1 if an ACK came in this slot, -1 if a NACK did, and otherwise 0.
        nack_rate: the recent share of NACKs.
        in_flight: blocks whose ACK or NACK is still to come.
        olla_db: the outer loop's offset to the reports, which aims at 10% block errors.
        served_rate, arrival_rate: running means of the load served and arriving in a slot.
        queue, oldest_packet: the load waiting to be sent, in all and of the oldest packet.
        slots_left: until that packet is lost.
        deadline: in slots; 0 marks a best-effort user, who always has data.
        report_period, ack_delay: the scenario's, in slots.
        forecast_db (K, 4, N): only with `forecaster=`, the 10, 30, 50 and 80% quantiles of this
            slot's SINR. The weights and the picks then use the 30% quantile in place of the report.

    Reward (bit/s/Hz). The score is the throughput, less `loss_price` times the packet users' mean
    share of lost bits:
        score: the slot's part of it. The return is T times the score.
        gain: that, less what the paper's algorithm earns in this slot of the same trace.

    With `objective`, a function from the `Totals` so far to (B,) values, each slot earns the change
    in that function in place of the score.

    Info (the same keys at reset and at each step):
        delivered_bits, lost_bits (K,): in the last slot.

    An episode is truncated after T slots, and never terminates; open packets are then neither
    delivered nor lost. `reset(options={"trace": t})` runs `t`, of any length, by the scenario's
    delays and price. Further keywords override the attributes of the `SchedulingScenario`.
    Assigning `scenario`, one of its attributes or `reward` applies at the next reset; K and N
    cannot change.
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
        """The episode in progress, with all that the scheduler cannot observe."""
        return self._simulator.episodes.traces[0]
