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

# Up to this many (user, subchannel) pairs, overhead dominates: one call makes several tries.
_PAIRS_PER_CALL = 2**14
_MAX_TRIES = 6


class ZhaoWang(OuterLoopRule):
    """Runs the paper's algorithm in each slot, with minimum rates that clear each queue in time.

    The power budget is N, so that equal power is 1 on each subchannel. The constant `priority` is
    the logarithm of a factor on the minimum rates. Each packet should be sent `spare_slots` before
    its deadline, to leave time for a retransmission. `snr_gap_db` is the paper's SNR gap.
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
        estimates_db = estimate_db(obs, obs.known_db, *self.adapt_link(obs, constants))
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
    """Return owners and powers. In an outage, drop minimum rates until the rest can be met.

    The minimum that would need the most subchannels is dropped first.
    """
    subchannels = gains.shape[2]
    # Each minimum needs a subchannel, so more than N of them are an outage for certain.
    excess = np.maximum(np.count_nonzero(min_rates, axis=1) - subchannels, 0)
    if excess.any():
        return _solve_overloaded(gains, min_rates, excess)
    result = allocate(Problem(gains, min_rates, subchannels))
    owner, power, rows = result.assignment, result.power, np.flatnonzero(~result.feasible)
    if len(rows):
        owner[rows], power[rows] = _solve_overloaded(gains[rows], min_rates[rows], excess[rows] + 1)
    return owner, power


def _solve_overloaded(gains: Array, min_rates: Array, dropped: Array) -> tuple[Array, Array]:
    """Drop the fewest minimum rates that end the outage, starting with `dropped` (B,) of them.

    Dropping one more can bring an outage back, because the algorithm is a heuristic. The numbers
    are therefore tried in order, as bisection would change the result.
    """
    rank, rows = _drop_order(gains, min_rates), np.arange(len(gains))
    candidates = _candidates(gains, (min_rates > 0) & (rank >= dropped[:, None]))
    gains, min_rates, rank = (each[rows[:, None], candidates] for each in (gains, min_rates, rank))
    count, users, subchannels = gains.shape
    owner, power = np.empty((count, subchannels), np.int64), np.empty((count, subchannels))
    while len(rows):
        tries = min(max(_PAIRS_PER_CALL // (len(rows) * users * subchannels), 1), _MAX_TRIES)
        is_kept = rank[rows, None] >= (dropped[rows, None] + np.arange(tries))[..., None]
        kept = (min_rates[rows, None] * is_kept).reshape(-1, users)
        result = allocate(Problem(gains[rows.repeat(tries)], kept, subchannels))
        feasible = result.feasible.reshape(-1, tries)
        first = tries * np.arange(len(rows)) + feasible.argmax(axis=1)
        owner[rows], power[rows] = result.assignment[first], result.power[first]
        rows, dropped = rows[~feasible.any(axis=1)], dropped + tries
    return np.take_along_axis(candidates, owner, axis=1), power


def _candidates(gains: Array, has_minimum: Array) -> Array:
    """(B, at most 2 N) in order, the users with a minimum or a subchannel's highest gain.

    No other user can get a subchannel. Rows that have fewer are padded with such users.
    """
    strongest = (gains * gains.shape[2]).argmax(axis=1)  # Scaled as in the solver, to tie as there.
    is_candidate = has_minimum.copy()
    is_candidate[np.arange(len(gains))[:, None], strongest] = True
    width = is_candidate.sum(axis=1).max()
    return np.sort(np.argsort(~is_candidate, axis=1)[:, :width], axis=1)


def _drop_order(gains: Array, min_rates: Array) -> Array:
    """(B, K) each user's rank by the subchannels that its minimum would take, most first."""
    has_minimum, needed = min_rates > 0, np.zeros(min_rates.shape)
    mean_rates = np.log2(1 + gains[has_minimum]).mean(axis=1)
    needed[has_minimum] = min_rates[has_minimum] / (mean_rates + 1e-9)
    return np.argsort(-needed, axis=1, kind="stable").argsort(axis=1)
