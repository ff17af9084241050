"""The paper's algorithm, run in each slot on the reports."""

import math
from typing import ClassVar

import numpy as np

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.solvers.methods import allocate
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.model.decoders import choose_mcs_batch
from ofdm_gym.scheduling.model.link import NATS_PER_DB
from ofdm_gym.scheduling.schedulers.outer_loop import OuterLoopRule, estimate_db
from ofdm_gym.scheduling.schedulers.rule import Constant, Constants, Observed


class ZhaoWang(OuterLoopRule):
    """A user's minimum rate clears its queue in time. The budget is N, in units of equal power.

    `priority` is the logarithm of a factor on the minimums. Each packet should be out
    `spare_slots` early, to leave time for a retry. `snr_gap_db` is the paper's gap.
    """

    action_mode = "grants"
    tunable: ClassVar[dict[str, Constant]] = {
        "priority": Constant(0.2, 0.25, -3.0, 4.0),
        "spare_slots": Constant(4.0, 1.5, 0.0, 30.0),
        "snr_gap_db": Constant(2.4, 1.0, -6.0, 12.0),
        **OuterLoopRule.tunable,
    }

    def act(self, obs: Observed, constants: Constants) -> dict[str, Array]:
        count, users, subchannels = obs.report_db.shape
        has_data = (obs.deadline == 0) | (obs.queue > 0)
        estimates_db = estimate_db(obs, obs.report_db, *self.adapt_link(obs, constants))
        sinrs = np.exp(NATS_PER_DB * estimates_db.astype(float)) * has_data[..., None]
        gains = sinrs / np.exp(NATS_PER_DB * np.reshape(constants.snr_gap_db, (-1, 1, 1)))

        def required_rate(load: Array, slots: Array) -> Array:
            return subchannels * load / np.maximum(slots - constants.spare_slots, 1)

        min_rates = np.exp(constants.priority) * np.maximum(
            required_rate(obs.oldest_packet, obs.slots_left), required_rate(obs.queue, obs.deadline)
        )
        owner, power = _solve(gains, min_rates)
        power = power.astype(np.float32)
        received = power * np.take_along_axis(sinrs, owner[:, None], axis=1)[:, 0]
        owner[received == 0] = users

        loads = np.where(obs.deadline > 0, obs.queue, math.inf).astype(float)
        mcs = np.empty((count, users), np.int64)
        choose_mcs_batch(owner, received, loads, np.empty(subchannels), mcs)
        return {"mcs": mcs, "owner": owner, "power": power}


def _solve(gains: Array, min_rates: Array) -> tuple[Array, Array]:
    """In an outage, drop the minimum that would take most subchannels, until it is feasible."""
    budget = gains.shape[2]
    result = allocate(Problem(gains, min_rates, budget))
    owner, power, rows = result.assignment, result.power, np.flatnonzero(~result.feasible)
    while len(rows):
        mean_rates = np.log2(1 + gains[rows]).mean(axis=2)
        min_rates[rows, (min_rates[rows] / (mean_rates + 1e-9)).argmax(axis=1)] = 0.0
        result = allocate(Problem(gains[rows], min_rates[rows], budget))
        owner[rows], power[rows] = result.assignment, result.power
        rows = rows[~result.feasible]
    return owner, power
