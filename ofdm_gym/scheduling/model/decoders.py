"""Turn "weights" and "picks" actions into grants: owners, powers and coding schemes.

The decoders use only what the base station knows.
"""

import math

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, kernel, routine
from ofdm_gym.scheduling.model.link import (
    NATS_PER_DB,
    choose_mcs,
    is_supported,
    lowest_carrying,
    rate_of,
    sinrs_of,
)
from ofdm_gym.scheduling.model.state import Cell, Grants, Work
from ofdm_gym.scheduling.model.tables import NUM_MCS

# A user's four weights, each in [-1, 1], stand for `centre + span * weight`.
NUM_WEIGHTS = 4
PRIORITY_SPAN, PACKET_PRIORITY = 8.0, 3.0  # Of ln(priority): the span, and packet users' centre.
BOOST_SPAN_DB = 10.0
MARGIN_CENTRE_DB, MARGIN_SPAN_DB = -3.0, 15.0
TRUST_CENTRE = TRUST_SPAN = 0.75

_NO_BID = -1.0  # The value of a user who does not bid.


@routine
def decode_weights(
    cell: Cell, known_db: Array, symbols: float, weights: Array, grants: Grants, work: Work
) -> None:
    """Fill `grants` by auction: the highest bidder takes its best free subchannel, repeatedly.

    `known_db` is (K, N). It holds the last reports, or the forecast if there is one.
    """
    users, owner, bids = len(cell.users), grants.owner, work.bids
    owner[:] = users
    for user in range(users):
        _open_bid(cell, user, known_db[user], weights[NUM_WEIGHTS * user :], owner, bids)
    for remaining in range(len(owner) - 1, -1, -1):
        winner, highest = 0, _NO_BID
        for user in range(users):
            winner = user if bids[user].value > highest else winner
            highest = max(highest, bids[user].value)
        if highest == _NO_BID:
            break
        bid = bids[winner]
        taken = bid.subchannel
        owner[taken], work.sinrs[taken] = winner, bid.sinr
        bid.held += 1
        mcs = lowest_carrying(cell.users[winner].queue, symbols, bid.held)
        if mcs < NUM_MCS and is_supported(sinrs_of(winner, owner, work.sinrs, work.gathered), mcs):
            bid.value = _NO_BID
        for user in range(users if remaining else 0):
            if (bids[user].value != _NO_BID) & (bids[user].subchannel == taken):
                _bid(bids[user], known_db[user], cell.users[user].mean_db, owner, users)
    _share_power(cell, grants, work)
    for user in range(users):
        grants.mcs[user] = _mcs(cell, user, symbols, owner, work) if bids[user].held else 0


@routine
def decode_picks(cell: Cell, known_db: Array, symbols: float, grants: Grants, work: Work) -> None:
    """Equal power on the owners in `grants`, and the MCS from each report and its OLLA offset."""
    grants.power[:] = 1.0
    for subchannel, user in enumerate(grants.owner):
        estimate_db = known_db[user, subchannel] + cell.users[user].olla_db
        work.sinrs[subchannel] = math.exp(NATS_PER_DB * estimate_db)
    for user in range(len(cell.users)):
        grants.mcs[user] = _mcs(cell, user, symbols, grants.owner, work)


@kernel
def choose_mcs_batch(owner: Array, sinrs: Array, loads: Array, gathered: Array, mcs: Array) -> None:
    """Fill `mcs` (B, K) for given owners and SINRs (B, N). `loads` are in the unit of `queue`."""
    symbols = (1 - 1e-6) / owner.shape[1]  # Slightly low, as float32 may have rounded a load down.
    for index in range(len(mcs)):
        for user in range(mcs.shape[1]):
            own = sinrs_of(user, owner[index], sinrs[index], gathered)
            mcs[index, user] = choose_mcs(own, loads[index, user], symbols) if len(own) else 0


@inline
def _mcs(cell: Cell, user: int, symbols: float, owner: Array, work: Work) -> int:
    sinrs = sinrs_of(user, owner, work.sinrs, work.gathered)
    return choose_mcs(sinrs, cell.users[user].queue, symbols) if len(sinrs) else 0


@inline
def _open_bid(
    cell: Cell, user: int, report: Array, weights: Array, owner: Array, bids: Array
) -> None:
    record, bid = cell.users[user], bids[user]
    bid.held, bid.value = 0, _NO_BID
    if record.queue > 0.0:
        has_packets = record.deadline > 0
        bid.priority = math.exp(PACKET_PRIORITY * has_packets + PRIORITY_SPAN * weights[0])
        bid.boost = math.exp(NATS_PER_DB * BOOST_SPAN_DB * weights[1]) if has_packets else 1.0
        bid.margin_db = MARGIN_CENTRE_DB + MARGIN_SPAN_DB * weights[2]
        bid.trust = TRUST_CENTRE + TRUST_SPAN * weights[3]
        bid.report_db = math.nan
        _bid(bid, report, record.mean_db, owner, len(bids))


@inline
def _bid(bid: np.record, report: Array, mean_db: float, owner: Array, nobody: int) -> None:
    """Bid for the user's best free subchannel. A tie goes to the lowest index."""
    best, best_db = 0, -math.inf
    for subchannel in range(len(owner)):
        free_db = report[subchannel] if owner[subchannel] == nobody else -math.inf
        best = subchannel if free_db > best_db else best
        best_db = max(best_db, free_db)
    bid.subchannel = best
    if best_db != bid.report_db:
        bid.report_db = best_db
        estimate_db = mean_db + bid.trust * (best_db - mean_db) + bid.margin_db
        bid.sinr = bid.boost * math.exp(NATS_PER_DB * estimate_db)
        bid.value = bid.priority * rate_of(bid.sinr)


@inline
def _share_power(cell: Cell, grants: Grants, work: Work) -> None:
    """Give packet users their boosts, within the budget. Best-effort users share the rest."""
    users, budget = len(cell.users), len(grants.owner)
    boosts, best_effort = 0.0, 0
    for user in range(users):
        bid = work.bids[user]
        if cell.users[user].deadline == 0:
            best_effort += bid.held
        elif bid.held:
            boosts += bid.held * bid.boost
    fit, share = min(1.0, budget / boosts), (budget - boosts) / max(best_effort, 1)
    for subchannel, user in enumerate(grants.owner):
        factor = 0.0 if user == users else fit if cell.users[user].deadline else share
        if factor > 0.0:
            grants.power[subchannel] = factor * work.bids[user].boost
            work.sinrs[subchannel] *= factor
        else:
            grants.owner[subchannel], grants.power[subchannel] = users, 0.0
