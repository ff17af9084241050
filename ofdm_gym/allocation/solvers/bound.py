"""Problem (4), the time-sharing relaxation: minimise its dual while the smoothing cools."""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym._checks import Array
from ofdm_gym._compile import inline, kernel, merged, routine
from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.solvers.batch import HEAVY_WORK, Workspace, run_batch
from ofdm_gym.allocation.solvers.dual_function import Dual, Value, evaluate, load_dual, new_dual
from ofdm_gym.allocation.solvers.instance import LN2, NOBODY, Batch, load
from ofdm_gym.allocation.solvers.newton import Newton, find_direction, new_newton
from ofdm_gym.allocation.solvers.plan import (
    clear,
    copy_array,
    give_rest_to_strongest,
    is_feasible,
    refill,
)
from ofdm_gym.allocation.solvers.waterfilling import fill, sum_nats

INFEASIBLE = -1.0
MAX_STEPS = 2000
PRECISION = 1e-8
_COOLING = 0.2
_STEPS_A_STAGE = 200
_ROUND_UP = 1.0 + 1e-10  # keeps a tight bound above the optimum despite rounding


class Relaxation(NamedTuple):
    dual: Dual
    newton: Newton
    point: Array  # (K + 1,)
    trial: Array  # (K + 1,) work
    previous: Array  # (K + 1,) work: the minimum at the temperature before
    least_levels: Array  # (K,) each user's water level if it had all that it may have


class Stop(NamedTuple):
    """When `minimise` may return."""

    precision: float  # relative to the bound
    max_steps: int
    cutoff: float  # a bound this low is good enough
    slack: float  # the share of the distance to the cutoff that may stay unresolved


def new_relaxation(users: int, subchannels: int) -> Relaxation:
    point, trial, previous = np.empty((3, users + 1))
    dual = new_dual(users, subchannels)
    return Relaxation(dual, new_newton(users), point, trial, previous, np.empty(users))


def relaxation_bound(problems: Problem, max_steps: int) -> Array:
    bounds = np.empty(len(problems))
    run_batch(_solve, problems, bounds, max_steps, pairs=4 * HEAVY_WORK, new_work=new_relaxation)
    return bounds


@kernel
def _solve(batch: Batch, workspace: Workspace, work: Relaxation, bounds: Array, steps: int) -> None:
    for index in range(len(batch.gains)):
        load(workspace.instance, batch, index)
        bound = relax(workspace, work, Stop(PRECISION, steps, 0.0, 0.0))
        bounds[index] = max(bound, 0.0) / LN2


@merged
def relax(workspace: Workspace, work: Relaxation, stop: Stop) -> float:
    """Solve the instance from scratch, starting at the optimum without minimum rates."""
    instance, plan, water = workspace
    load_dual(instance, work.dual)
    clear(instance, plan)
    give_rest_to_strongest(instance, plan)
    level = fill(instance, plan, water, False)
    if level == math.inf:  # Every gain is zero.
        work.dual.shares[:] = 1.0
        return 0.0 if is_feasible(plan) else INFEASIBLE
    work.point[:] = 1.0
    work.point[-1] = 1.0 / level
    temperature = 0.2 * sum_nats(instance, plan, water) / len(plan.owner)
    return minimise(workspace, work, temperature, stop)


@routine
def minimise(workspace: Workspace, work: Relaxation, temperature: float, stop: Stop) -> float:
    """The lowest bound met on the way from `work.point`, in nats, or INFEASIBLE.

    Every value of the unsmoothed dual is a bound, so stopping early loosens it but never breaks it.
    """
    if not _find_least_levels(workspace, work):
        return INFEASIBLE
    min_nats = workspace.instance.min_nats
    least_feasible = 0.0
    for nats in min_nats:
        least_feasible += nats
    _project(work, work.point)
    value = evaluate(min_nats, work.dual, work.point, temperature)
    best, stage, stage_steps = value.bound * _ROUND_UP, 0, 0

    for _ in range(stop.max_steps):
        if best < least_feasible or best <= stop.cutoff:
            break
        enough = max(stop.precision * best, stop.slack * (best - stop.cutoff))
        last_stage = value.blur <= enough
        promise = find_direction(work.dual, work.newton, work.point)
        settled = promise <= (0.1 * enough if last_stage else 0.05 * min(temperature, value.blur))
        if not settled and stage_steps < _STEPS_A_STAGE:
            value, moved = _line_search(min_nats, work, temperature, value, promise)
            stage_steps = stage_steps + 1 if moved else _STEPS_A_STAGE
        elif last_stage:
            break
        else:
            temperature *= _COOLING
            value = _follow_path(min_nats, work, temperature, stage)
            stage, stage_steps = stage + 1, 0
        best = min(best, value.bound * _ROUND_UP)
    return INFEASIBLE if best < least_feasible else best


@routine
def _find_least_levels(workspace: Workspace, work: Relaxation) -> bool:
    """Give each user in turn all that it may have. False if the budget is short even so."""
    instance, plan, _ = workspace
    for user in range(len(plan.users)):
        for subchannel in range(len(plan.owner)):
            barred = work.dual.log_gains[subchannel, user] == -math.inf
            plan.owner[subchannel] = NOBODY if barred else user
        refill(instance, plan, user)
        work.least_levels[user] = plan.users[user].floor + plan.users[user].depth
    return is_feasible(plan)


@inline
def _project(work: Relaxation, point: Array) -> None:
    """Raise each weight to 1 and to its least level, below which the dual only grows."""
    for user, level in enumerate(work.least_levels):
        point[user] = max(point[user], 1.0, level * point[-1])


@routine
def _line_search(
    min_nats: Array, work: Relaxation, temperature: float, value: Value, promise: float
) -> tuple[Value, bool]:
    point, trial, direction = work.point, work.trial, work.newton.direction
    length = min(1.0, 0.8 * point[-1] / abs(direction[-1])) if direction[-1] < 0.0 else 1.0
    for _ in range(40):
        for variable in range(len(point)):
            trial[variable] = point[variable] + length * direction[variable]
        _project(work, trial)
        tried = evaluate(min_nats, work.dual, trial, temperature)
        change = tried.smoothed - value.smoothed
        if change < -1e-4 * length * promise:
            copy_array(trial, point)
            return tried, True
        parabola_minimum = 0.5 * length * promise / (change + length * promise)
        length *= min(0.5, max(0.1, parabola_minimum))
    return evaluate(min_nats, work.dual, point, temperature), False


@routine
def _follow_path(min_nats: Array, work: Relaxation, temperature: float, stage: int) -> Value:
    """Start a cooler stage where the last two minima point: they move almost linearly."""
    point = work.point
    for variable in range(len(point)):
        here = point[variable]
        if stage > 0:
            point[variable] = max(0.5 * here, here + _COOLING * (here - work.previous[variable]))
        work.previous[variable] = here
    _project(work, point)
    return evaluate(min_nats, work.dual, point, temperature)
