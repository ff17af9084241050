"""The `dual` method: round the relaxation, repair it, and search locally."""

import math
from typing import NamedTuple

from ofdm_gym._compile import kernel, merged, routine
from ofdm_gym.allocation.problem import Allocation, Problem
from ofdm_gym.allocation.solvers.batch import (
    HEAVY_WORK,
    Results,
    Workspace,
    allocate_batch,
    store_optimal,
)
from ofdm_gym.allocation.solvers.bound import MAX_STEPS, Relaxation, Stop, new_relaxation, relax
from ofdm_gym.allocation.solvers.dual_function import Dual
from ofdm_gym.allocation.solvers.expert import finish
from ofdm_gym.allocation.solvers.instance import Batch, load
from ofdm_gym.allocation.solvers.local_search import Search, improve, new_search, score
from ofdm_gym.allocation.solvers.plan import Plan, clear, copy_plan, new_plan, recount

_PRECISION = 1e-5  # ample for reading off the shares
_CLOSE_ENOUGH = 0.99


class Rounding(NamedTuple):
    relaxation: Relaxation
    search: Search
    best: Plan


def new_rounding(users: int, subchannels: int) -> Rounding:
    size = users, subchannels
    return Rounding(new_relaxation(*size), new_search(*size), new_plan(*size))


def round_and_search(problems: Problem) -> Allocation:
    return allocate_batch(_solve, problems, pairs=HEAVY_WORK, new_work=new_rounding)


@kernel
def _solve(batch: Batch, workspace: Workspace, work: Rounding, results: Results) -> None:
    for index in range(len(batch.gains)):
        load(workspace.instance, batch, index)
        find_good_plan(workspace, work)
        copy_plan(work.best, workspace.plan)
        store_optimal(batch, index, workspace, results)


@merged
def find_good_plan(workspace: Workspace, work: Rounding) -> tuple[float, float]:
    """Leave a local optimum in `work.best`, and return its score and the bound.

    A second search starts from the expert's plan where the first ends far from the bound, or
    below the expert. So the result is never worse than the expert's.
    """
    instance, plan, _ = workspace
    bound = relax(workspace, work.relaxation, Stop(_PRECISION, MAX_STEPS, 0.0, 0.0))
    best = -math.inf
    if bound > 0.0:
        round_shares(workspace, work.relaxation.dual)
        best = improve(workspace, work.search)
        copy_plan(plan, work.best)

    clear(instance, plan)
    finish(instance, plan)
    reached = score(workspace, plan)
    if bound > 0.0 and best < max(reached, _CLOSE_ENOUGH * bound):
        reached = improve(workspace, work.search)
    if reached > best:
        copy_plan(plan, work.best)
    return max(best, reached), bound


@routine
def round_shares(workspace: Workspace, dual: Dual) -> None:
    """Give each subchannel to its largest share, carrying over what each user is owed.

    The carry splits a run of tied subchannels, as in flat fading, in the right proportions.
    """
    instance, plan, water = workspace
    owed = water.nats
    owed[:] = 0.0
    for subchannel in range(len(plan.owner)):
        chosen, largest = 0, -math.inf
        for user, share in enumerate(dual.shares[subchannel]):
            owed[user] += share
            if share * len(owed) > 0.1 and owed[user] > largest:
                chosen, largest = user, owed[user]
        plan.owner[subchannel] = chosen
        owed[chosen] -= 1.0
    recount(instance, plan)
