"""The compiled dynamics. Episode i runs on trace `i // copies`."""

from typing import Any

from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, kernel, routine
from ofdm_gym.scheduling.model.decoders import decode_picks, decode_weights
from ofdm_gym.scheduling.model.feedback import hear_ack, hear_reports, rate_mean
from ofdm_gym.scheduling.model.link import block_bits, block_error_probability, sinrs_of
from ofdm_gym.scheduling.model.queues import arrive, expire, send
from ofdm_gym.scheduling.model.state import Cell, Grants, Rules, Work
from ofdm_gym.scheduling.simulation.observation import LOWEST_DB, observe

ACTION_MODES = ("weights", "picks", "grants")
WEIGHTS, PICKS, GRANTS = range(3)

Fields = tuple[Any, ...]  # a named tuple's fields; see state.py


@kernel
def begin(
    state: Fields, traces: Fields, rules: Fields, view: Fields, start: int, stop: int
) -> None:
    """Receive the reports that come before slot 0, and start that slot. `state` must be new."""
    gains, arrivals, deadlines, _ = traces
    copies, warmup = len(state[0]) // len(gains), gains.shape[1] - arrivals.shape[1]
    for index in range(start, stop):
        cell, trace = _cell_at(state, index), index // copies
        for user in range(len(cell.users)):
            cell.users[user].deadline = deadlines[trace, user]
            cell.users[user].mean_db = LOWEST_DB
            cell.reports[0, user][:] = LOWEST_DB
            cell.reports[1, user][:] = LOWEST_DB
            for slot in range(arrivals.shape[1]):
                cell.tallies[user].offered += arrivals[trace, slot, user]
        for row in range(warmup):
            hear_reports(cell, Rules(*rules), gains[trace], row)
        _open_slot(cell, Rules(*rules), gains[trace], arrivals[trace], 0, view, index)


@kernel
def advance(
    state: Fields,
    traces: Fields,
    rules: Fields,
    view: Fields,
    start: int,
    stop: int,
    slot: int,
    actions: Fields,
    work: Fields,
    out: Fields,
) -> None:
    """Run `slot`, and start the next. Weights and picks are first decoded into grants."""
    gains, arrivals, _, luck = traces
    mode, known_db, weights, owner, power, mcs = actions
    delivered, lost, failed, lost_shares = out
    copies, row = len(state[0]) // len(gains), gains.shape[1] - arrivals.shape[1] + slot
    symbols, scratch = Rules(*rules).symbols, Work(*work)
    for index in range(start, stop):
        cell, trace = _cell_at(state, index), index // copies
        grants = Grants(owner[index], power[index], mcs[index])
        if mode == WEIGHTS:
            decode_weights(cell, known_db[index, 0], symbols, weights[index], grants, scratch)
        elif mode == PICKS:
            decode_picks(cell, known_db[index, 0], symbols, grants, scratch)
        _receive(grants, gains[trace, row], scratch)
        lost_shares[index] = 0.0
        for user in range(len(cell.users)):
            tally = cell.tallies[user]
            delivered[index, user], failed[index, user] = _transmit(
                cell, user, slot, symbols, grants, luck[trace, slot, user], scratch
            )
            lost[index, user] = expire(cell, user, slot)
            tally.delivered += delivered[index, user]
            if lost[index, user]:
                tally.lost += lost[index, user]
                lost_shares[index] += lost[index, user] / tally.offered
        _open_slot(cell, Rules(*rules), gains[trace], arrivals[trace], slot + 1, view, index)


@inline
def _cell_at(state: Fields, index: int) -> Cell:
    users, tallies, reports, packets, blocks, pieces, delays = state
    return Cell(
        users[index],
        tallies[index],
        reports[index],
        packets[index],
        blocks[index],
        pieces[index],
        delays[index],
    )


@routine
def _open_slot(
    cell: Cell, rules: Rules, gains: Array, arrivals: Array, slot: int, view: Any, index: int
) -> None:
    """Packets, ACKs and reports arrive. The slot after the last has no packets."""
    row, turn = len(gains) - len(arrivals) + slot, slot % rules.ack_delay
    for user in range(len(cell.users)):
        bits = arrivals[slot, user] if slot < len(arrivals) else 0.0
        if bits > 0.0:
            arrive(cell, user, slot, bits)
        cell.users[user].arrival_bits = rate_mean(cell.users[user].arrival_bits, bits, slot)
        hear_ack(cell, user, slot, turn)
    hear_reports(cell, rules, gains, row)
    observe(cell, rules, slot, row, view, index)


@inline
def _receive(grants: Grants, gains: Array, work: Work) -> None:
    """Each subchannel's true SINR, with the powers scaled down to the budget if they exceed it."""
    users, budget, total = len(gains), len(grants.owner), 0.0
    for user in range(users):
        work.bids[user].held = 0
    for subchannel, user in enumerate(grants.owner):
        total += grants.power[subchannel] if user < users else 0.0
    fit = budget / total if total > budget else 1.0
    for subchannel, user in enumerate(grants.owner):
        if user < users:
            work.sinrs[subchannel] = fit * grants.power[subchannel] * gains[user, subchannel]
            work.bids[user].held += 1


@inline
def _transmit(
    cell: Cell, user: int, slot: int, symbols: float, grants: Grants, luck: float, work: Work
) -> tuple[float, bool]:
    """Send the user's block, if it has one. Returns the bits delivered, and whether it failed."""
    if work.bids[user].held == 0 or cell.users[user].queue == 0.0:
        return 0.0, False
    sinrs, mcs = sinrs_of(user, grants.owner, work.sinrs, work.gathered), grants.mcs[user]
    is_decoded = luck >= block_error_probability(sinrs, mcs)
    cell.tallies[user].blocks += 1
    cell.tallies[user].failed_blocks += not is_decoded
    room, turn = block_bits(mcs, symbols, len(sinrs)), slot % len(cell.blocks)
    return send(cell, user, slot, turn, room, is_decoded), not is_decoded
