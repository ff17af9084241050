"""Problem (4), the time-sharing relaxation, and its tight form.

In the tight form the shares of each user with a minimum add up to at least one subchannel, as they
do in any allocation that serves it.
"""

import math

import numpy as np

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.solvers.batch import HEAVY_WORK, Workspace, run_batch
from ofdm_gym.allocation.solvers.descent import (
    INFEASIBLE,
    Relaxation,
    Stop,
    minimise,
    new_relaxation,
)
from ofdm_gym.allocation.solvers.dual_function import Dual, load_dual
from ofdm_gym.allocation.solvers.instance import LN2, Batch, load
from ofdm_gym.allocation.solvers.plan import clear, copy_array, give_rest_to_strongest, is_feasible
from ofdm_gym.allocation.solvers.waterfilling import fill, sum_nats
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, kernel, merged, plain_bool

MAX_STEPS = 2000
PRECISION = 1e-8


def relaxation_bound(problems: Problem, max_steps: int, tight: bool) -> Array:
    bounds = np.empty(len(problems))
    run_batch(
        _solve, problems, bounds, max_steps, tight, pairs=4 * HEAVY_WORK, new_work=new_relaxation
    )
    return bounds


@kernel
def _solve(
    batch: Batch, workspace: Workspace, work: Relaxation, bounds: Array, steps: int, tight: bool
) -> None:
    stop = Stop(PRECISION, steps, 0.0, 0.0)
    for index in range(len(batch.gains)):
        load(workspace.instance, batch, index)
        bound = math.inf
        for whole_subchannels in (False, True):
            bound = min(bound, relax(workspace, work, stop, whole_subchannels))
            if not tight or bound <= 0.0 or _has_whole_subchannels(workspace, work.dual):
                break
        bounds[index] = max(bound, 0.0) / LN2


@inline
def _has_whole_subchannels(workspace: Workspace, dual: Dual) -> bool:
    """Whether the shares of problem (4) already satisfy the tight form."""
    total_shares = dual.gradient[len(dual.levels) + 1 :]
    for user, nats in enumerate(workspace.instance.min_nats):
        if nats > 0.0 and total_shares[user] < 1.0 - PRECISION:
            return False
    return True


@merged
def relax(workspace: Workspace, work: Relaxation, stop: Stop, tight: bool) -> float:
    """Solve the instance from scratch, starting at the optimum without minimum rates."""
    instance, plan, water, _ = workspace
    load_dual(instance, work.dual)
    users, spare = len(plan.users), len(plan.owner)
    for user in range(users):
        if tight and instance.min_nats[user] > 0.0:
            work.dual.least_shares[user] = 1.0
            spare -= 1
    if spare < 0:
        return INFEASIBLE
    clear(instance, plan)
    give_rest_to_strongest(instance, plan)
    level = fill(instance, plan, water, plain_bool(False))
    if level == math.inf:  # Every gain is zero.
        return 0.0 if is_feasible(plan) else INFEASIBLE
    copy_array(work.newton.limits, work.point)
    work.point[users] = 1.0 / level
    temperature = 0.05 * sum_nats(instance, plan, water) / len(plan.owner)
    return minimise(workspace, work, temperature, stop)
