"""Minimise the dual function by damped Newton steps, annealing the temperature of its smoothing."""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.solvers.batch import Workspace, is_cancelled
from ofdm_gym.allocation.solvers.dual_function import Dual, Value, evaluate, new_dual
from ofdm_gym.allocation.solvers.instance import NOBODY
from ofdm_gym.allocation.solvers.newton import Newton, find_direction, new_newton
from ofdm_gym.allocation.solvers.plan import copy_array, is_feasible, refill
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, merged, routine

INFEASIBLE = -1.0
_COOLING = 0.2
_STEPS_PER_STAGE = 200
_FIRST_RADIUS = 5.0  # in temperatures
_ROUND_UP = 1.0 + 1e-10  # keeps a bound that is reached above the optimum despite rounding


class Relaxation(NamedTuple):
    dual: Dual
    newton: Newton
    point: Array  # (2 K + 1,)
    trial: Array  # (2 K + 1,) work
    previous: Array  # (2 K + 1,) work: the minimum at the temperature before
    least_levels: Array  # (K,) each user's water level if it held all its allowed subchannels


class Stop(NamedTuple):
    """When `minimise` may return."""

    precision: float  # relative to the bound
    max_steps: int
    cutoff: float  # a bound this low is good enough
    slack: float  # the share of the distance to the cutoff that may stay unresolved


def new_relaxation(users: int, subchannels: int) -> Relaxation:
    point, trial, previous = np.empty((3, 2 * users + 1))
    dual = new_dual(users, subchannels)
    return Relaxation(dual, new_newton(users), point, trial, previous, np.empty(users))


@routine
def minimise(workspace: Workspace, work: Relaxation, temperature: float, stop: Stop) -> float:
    """The lowest bound found, starting from `work.point`, in nats, or INFEASIBLE.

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
    radius = _FIRST_RADIUS * temperature

    for _ in range(stop.max_steps):
        if best < least_feasible or best <= stop.cutoff or is_cancelled(workspace):
            break
        enough = max(stop.precision * best, stop.slack * (best - stop.cutoff))
        loss, mean_bid = value.smoothing_loss, best / len(work.dual.bids)
        last_stage = loss <= enough
        small = 0.1 * enough if last_stage else max(0.05 * min(temperature, loss), 0.01 * loss)
        _set_radii(workspace.instance.peaks, work, radius)
        decrease = find_direction(work.dual, work.newton, work.point, workspace.cancelled)
        if decrease > small and stage_steps < _STEPS_PER_STAGE:
            value, length = _line_search(workspace, work, temperature, value, decrease)
            stage_steps = stage_steps + 1 if length > 0.0 else _STEPS_PER_STAGE
            radius = max(temperature, 2.0 * length * radius)
        elif not last_stage:
            temperature *= _COOLING
            value = _follow_path(min_nats, work, temperature, stage)
            stage, stage_steps, radius = stage + 1, 0, _FIRST_RADIUS * temperature
        elif radius < mean_bid and stage_steps < _STEPS_PER_STAGE:
            radius = 2.0 * mean_bid  # The radius may be all that keeps the decrease small.
        else:
            break
        best = min(best, value.bound * _ROUND_UP)
    return INFEASIBLE if best < least_feasible else best


@merged
def _find_least_levels(workspace: Workspace, work: Relaxation) -> bool:
    """Give each user in turn all its allowed subchannels. False if even that is infeasible."""
    plan = workspace.plan
    for user in range(len(plan.users)):
        for subchannel in range(len(plan.owner)):
            plan.owner[subchannel] = user if work.dual.allowed[subchannel, user] else NOBODY
        refill(workspace.instance, plan, user)
        work.least_levels[user] = plan.users[user].floor + plan.users[user].depth
    return is_feasible(plan)


@inline
def _project(work: Relaxation, point: Array) -> None:
    """Enforce the limits, and each user's least level, below which the dual only grows."""
    users = len(work.least_levels)
    for user, level in enumerate(work.least_levels):
        point[user] = max(point[user], 1.0, level * point[users])
        point[users + 1 + user] = max(point[users + 1 + user], 0.0)


@inline
def _set_radii(peaks: Array, work: Relaxation, radius: float) -> None:
    """A trust region: no variable moves a bid by over `radius`, or far past its limit."""
    point, radii, users = work.point, work.newton.radii, len(work.least_levels)
    for user, peak in enumerate(peaks):
        most_nats = math.log1p(work.dual.levels[user] * peak)
        radii[user] = min(point[user], radius / most_nats)
        radii[users + 1 + user] = radius
    radii[users] = point[users]
    for variable in range(len(point)):
        room = point[variable] - work.newton.limits[variable]
        if work.dual.gradient[variable] > 0.0 and room > 0.0:
            radii[variable] = min(radii[variable], 2.0 * room)


@merged
def _line_search(
    workspace: Workspace, work: Relaxation, temperature: float, value: Value, decrease: float
) -> tuple[Value, float]:
    """Move along Newton's direction. Returns the value and the step's length, 0 if none helps."""
    point, trial, direction = work.point, work.trial, work.newton.direction
    min_nats = workspace.instance.min_nats
    price = len(min_nats)
    length = min(1.0, 0.8 * point[price] / -direction[price]) if direction[price] < 0.0 else 1.0
    for _ in range(40):
        for variable in range(len(point)):
            trial[variable] = point[variable] + length * direction[variable]
        _project(work, trial)
        tried = evaluate(min_nats, work.dual, trial, temperature)
        change = tried.smoothed - value.smoothed
        if change < -1e-4 * length * decrease or is_cancelled(workspace):
            copy_array(trial, point)
            return tried, length
        parabola_minimum = 0.5 * length * decrease / (change + length * decrease)
        length *= min(0.5, max(0.1, parabola_minimum))
    return evaluate(min_nats, work.dual, point, temperature), 0.0


@merged
def _follow_path(min_nats: Array, work: Relaxation, temperature: float, stage: int) -> Value:
    """Warm-start the next temperature by extrapolating the last two minima."""
    point = work.point
    for variable in range(len(point)):
        here = point[variable]
        if stage > 0:
            point[variable] = max(0.5 * here, here + _COOLING * (here - work.previous[variable]))
        work.previous[variable] = here
    _project(work, point)
    return evaluate(min_nats, work.dual, point, temperature)
