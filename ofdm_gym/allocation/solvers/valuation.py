"""What its subchannels are worth to each user, at the plan's common water level L.

A user's value is the most that L * nats - power can be while it meets its minimum. By weak duality
a change to the plan raises L * (sum rate) by no more than it raises the values of the users whom it
touches, and those take no pass over anybody else's subchannels. An infeasible plan has L = 0, so a
value is then minus the user's need.
"""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.solvers.instance import NOBODY, Instance
from ofdm_gym.allocation.solvers.plan import Plan
from ofdm_gym.allocation.solvers.scans import sum_below
from ofdm_gym.allocation.solvers.waterfilling import surplus
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, plain_int, routine

UNSERVED = 1e9  # the need charged for a user whom no power can serve

_USER = np.dtype(
    [
        ("start", "i8"),  # its part of `holdings`
        ("stop", "i8"),
        ("level", "f8"),  # L, or its own level where that is higher
        ("log_level", "f8"),
        ("spare_nats", "f8"),  # its rate at L, less its minimum
        ("value", "f8"),
    ]
)


class Valuation(NamedTuple):
    holdings: Array  # (N + K,) each user's subchannels, followed by NOBODY
    users: Array  # (K,) records
    log_floors: Array  # (N,) work


def new_valuation(users: int, subchannels: int) -> Valuation:
    holdings = np.empty(subchannels + users, np.int64)
    return Valuation(holdings, np.empty(users, _USER), np.empty(subchannels))


@routine
def revalue(instance: Instance, plan: Plan, valuation: Valuation, common_level: float) -> None:
    """Bring the valuation in line with a complete plan."""
    start, log_common = 0, np.log(common_level)
    for user in range(len(plan.users)):
        record, own = valuation.users[user], plan.users[user]
        record.start = record.stop = start
        record.level = max(common_level, own.floor + min(own.depth, UNSERVED))
        record.log_level = np.log(record.level)
        record.spare_nats = -instance.min_nats[user] if instance.min_nats[user] else math.inf
        start += own.held + 1
    for subchannel, owner in enumerate(plan.owner):
        record = valuation.users[owner]
        valuation.holdings[record.stop] = subchannel
        record.stop += 1
        record.spare_nats += max(0.0, log_common + instance.log_gains[owner, subchannel])
    for user in range(len(plan.users)):
        record = valuation.users[user]
        valuation.holdings[record.stop] = nothing = plain_int(NOBODY)
        record.stop += 1
        record.value = _value(instance, valuation, common_level, user, nothing, nothing)


@inline
def worth(
    instance: Instance, valuation: Valuation, user: int, subchannel: int
) -> tuple[float, float]:
    """A subchannel's surplus and nats at the user's level: its value to first order, or more."""
    if subchannel == NOBODY:
        return 0.0, 0.0
    record = valuation.users[user]
    nats = max(0.0, record.log_level + instance.log_gains[user, subchannel])
    return surplus(nats, record.level, instance.floors[user, subchannel])[0], nats


@inline
def value_change(
    instance: Instance, valuation: Valuation, common_level: float, user: int, lost: int, won: int
) -> tuple[float, int]:
    """What the user gains by trading `lost` for `won`, and how many subchannels that visited."""
    record = valuation.users[user]
    if record.spare_nats > 0.0:
        lost_worth, lost_nats = worth(instance, valuation, user, lost)
        won_worth, won_nats = worth(instance, valuation, user, won)
        if record.spare_nats + won_nats >= lost_nats:
            return won_worth - lost_worth, 2
    value = _value(instance, valuation, common_level, user, lost, won)
    return value - record.value, record.stop - record.start


@routine
def _value(
    instance: Instance, valuation: Valuation, common_level: float, user: int, lost: int, won: int
) -> float:
    record, min_nats = valuation.users[user], instance.min_nats[user]
    holdings, held = valuation.holdings[record.start : record.stop], 0
    for owned in holdings:
        subchannel = won if owned == NOBODY else owned
        if subchannel not in (NOBODY, lost):
            valuation.log_floors[held] = -instance.log_gains[user, subchannel]
            held += 1
    log_level = _log_level_for(valuation.log_floors[:held], min_nats) if min_nats else -math.inf
    level = math.exp(log_level)
    if level < common_level:
        level, log_level = common_level, math.log(common_level)
    value = (common_level - level) * min_nats
    for owned in holdings:
        subchannel = won if owned == NOBODY else owned
        if subchannel not in (NOBODY, lost):
            log_snr = log_level + instance.log_gains[user, subchannel]
            value += surplus(log_snr, level, instance.floors[user, subchannel])[0]
    return value if value > -UNSERVED else -UNSERVED  # An infinite level gives NaN.


@inline
def _log_level_for(log_floors: Array, nats: float) -> float:
    """Equation (13): lower the level until no wet subchannel turns dry."""
    log_level, was_wet = math.inf, len(log_floors) + 1
    while True:
        wet, total = sum_below(log_floors, log_level)
        if wet == 0 or wet >= was_wet:
            return log_level
        log_level, was_wet = (total + nats) / wet, wet
