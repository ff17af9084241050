"""A partial assignment, and the least power with which each user meets its minimum under it."""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.solvers.instance import NOBODY, Instance
from ofdm_gym.allocation.solvers.scans import count_owned, strongest_of, sum_wet
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, merged, plain_int, routine

# A need of exactly the budget must stay feasible after rounding.
_ROUNDING = 1e-12
BUDGET = 1.0 + _ROUNDING

# The water level L_k is `floor + depth`, kept apart so that low SNRs lose no digits.
_USER = np.dtype(
    [
        ("held", "i8"),  # subchannels owned
        ("top", "i8"),  # the strongest of them
        ("best_free", "i8"),  # remembered until somebody takes it; NOBODY if not looked up
        ("need", "f8"),  # P_k
        ("floor", "f8"),  # 1 / H of the top subchannel
        ("depth", "f8"),  # the power that the minimum rate puts on that subchannel
        ("log_level", "f8"),  # ln L_k, finite even where L_k overflows
    ]
)


class Plan(NamedTuple):
    owner: Array  # (N,) a user, or NOBODY
    users: Array  # (K,) records


def new_plan(users: int, subchannels: int, *batch: int) -> Plan:
    return Plan(np.empty((*batch, subchannels), np.int32), np.empty((*batch, users), _USER))


@inline
def plan_at(plans: tuple[Array, ...], index: int) -> Plan:
    return Plan(plans[0][index], plans[1][index])


@inline
def copy_array(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inline
def copy_plan(source: Plan, target: Plan) -> None:
    copy_array(source.owner, target.owner)
    copy_array(source.users, target.users)


@merged
def clear(instance: Instance, plan: Plan) -> None:
    plan.owner[:] = NOBODY
    recount(instance, plan)


@merged
def recount(instance: Instance, plan: Plan) -> None:
    """Bring the users' records in line with `plan.owner`."""
    for user in range(len(plan.users)):
        plan.users[user].best_free = NOBODY
        refill(instance, plan, user)


@routine
def refill(instance: Instance, plan: Plan, user: int) -> None:
    """Recompute one user's record, after any change to what it holds."""
    record = plan.users[user]
    record.log_level = math.inf
    _update_user(instance, plan, user, count_owned(plan.owner, user))


@merged
def _update_user(instance: Instance, plan: Plan, user: int, held: int) -> None:
    """Update the record of a user who now holds `held` subchannels and has lost none."""
    record = plan.users[user]
    record.held = held
    record.top = strongest_of(instance.gains[user], plan.owner, user) if held else NOBODY
    _solve_min_power(instance, plan, user)


@inline
def give(instance: Instance, plan: Plan, user: int, subchannel: int) -> None:
    record = plan.users[user]
    plan.owner[subchannel] = user
    record.held += 1
    if record.top == NOBODY or instance.gains[user, subchannel] > instance.gains[user, record.top]:
        record.top = subchannel
    if would_help(instance, plan, user, subchannel):
        _solve_min_power(instance, plan, user)


@inline
def would_help(instance: Instance, plan: Plan, user: int, subchannel: int) -> bool:
    """Whether the subchannel lies below the user's water level."""
    return plan.users[user].log_level > -instance.log_gains[user, subchannel]


@routine
def _solve_min_power(instance: Instance, plan: Plan, user: int) -> None:
    """Solve problem (5), starting from the record's water level, which must not be too low.

    Apply equations (13) and (14) to the subchannels under water, drop those that the new level
    leaves dry, and repeat. The result depends on what the user holds, never on the order of picks.
    """
    record, min_nats = plan.users[user], instance.min_nats[user]
    log_gains, floors = instance.log_gains[user], instance.floors[user]
    if min_nats == 0.0:
        record.need = record.depth = record.floor = 0.0
        record.log_level = -math.inf
        return
    if record.top == NOBODY or floors[record.top] == math.inf:
        record.floor = 0.0
        record.need = record.depth = record.log_level = math.inf
        return
    top = log_gains[record.top], floors[record.top]
    log_depth, was_wet = max(record.log_level + top[0], 0.0) + _ROUNDING, record.held + 1
    while True:
        wet, log_steps, steps, last = sum_wet(log_gains, floors, plan.owner, user, top, log_depth)
        log_depth = (min_nats + max(log_steps, 0.0)) / wet
        if last <= log_depth or wet >= was_wet:
            break
        was_wet = wet
    record.floor, record.log_level = top[1], log_depth - top[0]
    record.depth = math.expm1(log_depth) * record.floor
    record.need = wet * record.depth - steps


@merged
def refill_alone(instance: Instance, scratch: Plan, user: int) -> None:
    """Set the user's record as if it held every subchannel: no assignment can need less."""
    scratch.owner[:] = user
    refill(instance, scratch, user)


@inline
def best_free(instance: Instance, plan: Plan, user: int) -> int:
    """The user's strongest free subchannel, lowest index on ties; NOBODY if none is free."""
    record = plan.users[user]
    if record.best_free == NOBODY or plan.owner[record.best_free] != NOBODY:
        found = strongest_of(instance.gains[user], plan.owner, plain_int(NOBODY))
        record.best_free = found if found < len(plan.owner) else NOBODY
    return record.best_free


@inline
def total_need(plan: Plan) -> float:
    total = 0.0
    for user in range(len(plan.users)):
        total += plan.users[user].need
    return total


@inline
def is_feasible(plan: Plan) -> bool:
    return total_need(plan) <= BUDGET


@routine
def give_rest_to_strongest(instance: Instance, plan: Plan) -> None:
    owner, strongest = plan.owner, instance.strongest
    for subchannel in range(len(owner)):
        current, default = owner[subchannel], strongest[subchannel]
        owner[subchannel] = default if current == NOBODY else current
    for user in range(len(plan.users)):
        held = count_owned(owner, user)
        if held != plan.users[user].held:
            _update_user(instance, plan, user, held)
