"""The schemes that Zhao and Wang compare with, after their short descriptions of them.

Each chooses owners as if every subchannel carried P / N. docs/solvers.md states the rules.
"""

import math

from ofdm_gym.allocation.problem import Allocation, Problem
from ofdm_gym.allocation.solvers.batch import (
    Results,
    Workspace,
    allocate_batch,
    is_cancelled,
    store,
    store_optimal,
)
from ofdm_gym.allocation.solvers.instance import NOBODY, Batch, Instance, load
from ofdm_gym.allocation.solvers.plan import (
    Plan,
    best_free,
    clear,
    copy_array,
    give,
    give_rest_to_strongest,
    recount,
)
from ofdm_gym.allocation.solvers.waterfilling import Water, fill, sum_nats
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, kernel, plain_bool, plain_int, routine

_QOS_INCREMENT, _DEFICIT_FIRST, _REALLOCATION, _MAX_SNR = range(4)
_ROUNDING = 1e-12


def qos_increment(problems: Problem) -> Allocation:
    return allocate_batch(_solve, problems, _QOS_INCREMENT)


def deficit_first(problems: Problem) -> Allocation:
    return allocate_batch(_solve, problems, _DEFICIT_FIRST)


def reallocation(problems: Problem) -> Allocation:
    return allocate_batch(_solve, problems, _REALLOCATION)


def max_snr(problems: Problem) -> Allocation:
    return allocate_batch(_solve, problems, _MAX_SNR)


@kernel
def _solve(batch: Batch, workspace: Workspace, results: Results, rule: int) -> None:
    instance, plan, water, _ = workspace
    for index in range(len(batch.gains)):
        load(instance, batch, index)
        clear(instance, plan)
        deficits = water.nats
        copy_array(instance.min_nats, deficits)
        if rule == _QOS_INCREMENT:
            _serve_in_turn(workspace, deficits)
        elif rule == _DEFICIT_FIRST:
            _serve_largest_deficit(workspace, deficits)
        elif rule == _REALLOCATION:
            _reallocate(workspace, deficits)
        give_rest_to_strongest(instance, plan)

        if rule in (_DEFICIT_FIRST, _REALLOCATION):
            store_optimal(batch, index, workspace, results)
            continue
        if rule == _MAX_SNR:
            fill(instance, plan, water, plain_bool(False))
            nats = sum_nats(instance, plan, water)
        else:
            nats = _equal_power(instance, plan, water)
        feasible = plain_bool(True)
        for user, minimum in enumerate(instance.min_nats):
            feasible &= water.nats[user] >= minimum * (1.0 - _ROUNDING)
        store(batch, index, workspace, results, nats, feasible)


@inline
def _equal_power_nats(instance: Instance, user: int, subchannel: int) -> float:
    return math.log1p(instance.gains[user, subchannel] / instance.gains.shape[1])


@routine
def _equal_power(instance: Instance, plan: Plan, water: Water) -> float:
    water.power[:] = 1.0 / len(plan.owner)
    water.nats[:] = 0.0
    total = 0.0
    for subchannel, owner in enumerate(plan.owner):
        nats = _equal_power_nats(instance, owner, subchannel)
        water.nats[owner] += nats
        total += nats
    return total


@inline
def _has_deficit(instance: Instance, deficits: Array, user: int) -> bool:
    return deficits[user] > _ROUNDING * instance.min_nats[user]


@routine
def _take_best_free(instance: Instance, plan: Plan, deficits: Array, user: int) -> bool:
    subchannel = best_free(instance, plan, user)
    if subchannel == NOBODY:
        return False
    give(instance, plan, user, subchannel)
    deficits[user] -= _equal_power_nats(instance, user, subchannel)
    return True


@routine
def _serve_in_turn(workspace: Workspace, deficits: Array) -> None:
    """The user with the lowest peak gain goes first, so that the users' labels do not matter."""
    instance, plan, _, _ = workspace
    while not is_cancelled(workspace):
        weakest, lowest = plain_int(NOBODY), math.inf
        for user, peak in enumerate(instance.peaks):
            if peak < lowest and _has_deficit(instance, deficits, user):
                weakest, lowest = user, peak
        if weakest == NOBODY or not _take_best_free(instance, plan, deficits, weakest):
            return


@routine
def _serve_largest_deficit(workspace: Workspace, deficits: Array) -> None:
    instance, plan, _, _ = workspace
    while not is_cancelled(workspace):
        furthest = plain_int(0)
        for user, deficit in enumerate(deficits):
            furthest = user if deficit > deficits[furthest] else furthest
        if not _has_deficit(instance, deficits, furthest):
            return
        if not _take_best_free(instance, plan, deficits, furthest):
            return


@routine
def _reallocate(workspace: Workspace, deficits: Array) -> None:
    instance, plan, _, _ = workspace
    for subchannel, owner in enumerate(instance.strongest):
        plan.owner[subchannel] = owner
        deficits[owner] -= _equal_power_nats(instance, owner, subchannel)
    while True:
        receiver, subchannel = _cheapest_move(instance, plan, deficits)
        if receiver == NOBODY or is_cancelled(workspace):
            recount(instance, plan)
            return
        donor = plan.owner[subchannel]
        deficits[donor] += _equal_power_nats(instance, donor, subchannel)
        deficits[receiver] -= _equal_power_nats(instance, receiver, subchannel)
        plan.owner[subchannel] = receiver


@routine
def _cheapest_move(instance: Instance, plan: Plan, deficits: Array) -> tuple[int, int]:
    """The move that loses least rate per bit of deficit filled, and creates no new deficit."""
    receiver, moved, lowest_cost = NOBODY, NOBODY, math.inf
    for subchannel, owner in enumerate(plan.owner):
        lost = _equal_power_nats(instance, owner, subchannel)
        if deficits[owner] + lost > _ROUNDING * lost:
            continue
        for user in range(len(deficits)):
            if _has_deficit(instance, deficits, user):
                gained = _equal_power_nats(instance, user, subchannel)
                if gained > 0.0 and (lost - gained) / gained < lowest_cost:
                    receiver, moved, lowest_cost = user, subchannel, (lost - gained) / gained
    return receiver, moved
