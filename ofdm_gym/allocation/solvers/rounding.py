"""The `dual` method: round the relaxation, repair it, and search locally."""

import math
from typing import NamedTuple

from ofdm_gym.allocation.solvers.batch import (
    Workspace,
    run_expert,
)
from ofdm_gym.allocation.solvers.bound import MAX_STEPS, relax
from ofdm_gym.allocation.solvers.descent import Relaxation, Stop, new_relaxation
from ofdm_gym.allocation.solvers.dual_function import Dual
from ofdm_gym.allocation.solvers.local_search import Search, improve, new_search, score
from ofdm_gym.allocation.solvers.plan import Plan, clear, copy_plan, new_plan, recount
from ofdm_gym.common.jit import merged, routine

MAX_PASSES = 1000
_PRECISION = 1e-4  # ample for reading off the shares
_CLOSE_ENOUGH = 0.995
_SMALL = 2**13  # pairs; beyond this a second search costs much and seldom wins


class Rounding(NamedTuple):
    relaxation: Relaxation
    search: Search
    best: Plan


def new_rounding(users: int, subchannels: int) -> Rounding:
    size = users, subchannels
    return Rounding(new_relaxation(*size), new_search(*size), new_plan(*size))


@merged
def find_good_plan(workspace: Workspace, work: Rounding, max_passes: int) -> tuple[float, float]:
    """Leave a local optimum in `work.best`, and return its score and the tight bound.

    A second search starts from the expert's plan where the first ends in an outage, below the
    expert, or on a small problem far from the bound. So it is never worse than the expert.
    """
    bound = relax(workspace, work.relaxation, Stop(_PRECISION, MAX_STEPS, 0.0, 0.0), True)
    best = -math.inf
    if bound > 0.0:
        round_shares(workspace, work.relaxation.dual)
        improve(workspace, work.search, max_passes)
        best = keep_if_better(workspace, work.best, best)

    clear(workspace.instance, workspace.plan)
    run_expert(workspace)
    rounded, best = best, keep_if_better(workspace, work.best, best)
    is_small = workspace.instance.gains.size <= _SMALL
    if bound > 0.0 and rounded < max(best, _CLOSE_ENOUGH * bound if is_small else 0.0):
        improve(workspace, work.search, max_passes)
        best = keep_if_better(workspace, work.best, best)
    return best, bound


@routine
def keep_if_better(workspace: Workspace, kept: Plan, best: float) -> float:
    """Copy the plan to `kept` if its score is above `best`, and return the higher score."""
    reached = score(workspace)
    if reached > best:
        copy_plan(workspace.plan, kept)
    return max(reached, best)


@routine
def round_shares(workspace: Workspace, dual: Dual) -> None:
    """Give each subchannel to its largest share, carrying over what each user is owed.

    The carry splits a run of tied subchannels, as in flat fading, in the right proportions.
    """
    instance, plan, water, _ = workspace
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
