"""One projected Newton direction for the dual, whose variables have lower limits."""

from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.solvers.dual_function import Dual
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, merged, routine

_NEGLIGIBLE = 1e-28  # a squared correlation between two variables that is lost in rounding


class Newton(NamedTuple):
    limits: Array  # (2 K + 1,) the least value of each variable
    radii: Array  # (2 K + 1,) how far a variable with no curvature should move
    direction: Array  # (2 K + 1,)
    moving: Array  # (2 K + 1,) work: the variables that are not held at their limit
    factor: Array  # (2 K + 1, 2 K + 1) work: the eliminated system, upper triangle
    solution: Array  # (2 K + 1,) work


def new_newton(users: int) -> Newton:
    size = 2 * users + 1
    limits, radii, direction, solution = np.zeros((4, size))
    limits[:users] = 1.0
    return Newton(
        limits, radii, direction, np.empty(size, np.int64), np.empty((size, size)), solution
    )


@routine
def find_direction(dual: Dual, newton: Newton, point: Array, cancelled: Array) -> float:
    """Fill `newton.direction`, and return the decrease that it predicts to first order."""
    count, price = 0, len(dual.levels)
    for variable in range(len(point)):
        is_free = point[variable] > newton.limits[variable] or dual.gradient[variable] < 0.0
        if is_free and variable != price:
            newton.moving[count] = variable
            count += 1
    newton.moving[count] = price  # Last, since it is coupled to all and would leave no zeros.
    count += 1
    while True:
        _solve(dual, newton, count)
        kept = 0
        for position in range(count):
            variable = newton.moving[position]
            if point[variable] > newton.limits[variable] or newton.solution[position] >= 0.0:
                newton.moving[kept] = variable
                kept += 1
        if kept == count or cancelled[0]:
            break
        count = kept

    newton.direction[:] = 0.0
    decrease = 0.0
    for position in range(count):
        newton.direction[newton.moving[position]] = newton.solution[position]
        decrease -= dual.gradient[newton.moving[position]] * newton.solution[position]
    return decrease


@merged
def _solve(dual: Dual, newton: Newton, count: int) -> None:
    """Solve (Hessian + damping) x = -gradient over the moving variables, by elimination.

    A user with no share of any subchannel has no curvature. The damping, which vanishes at the
    optimum, limits its step to its radius. LAPACK is no option here: it would allocate, and its
    call alone costs more than a system of the usual size. Nor would it skip the zeros: once the
    smoothing is cool, most users share no subchannel with each other.
    """
    factor, solution, moving = newton.factor, newton.solution, newton.moving
    for row in range(count):
        solution[row] = -dual.gradient[moving[row]]
        for column in range(row, count):
            pair = moving[row], moving[column]
            factor[row, column] = dual.hessian[max(pair), min(pair)]
    for row in range(count):
        variable, entries = moving[row], factor[row, row:count]
        pivot = max(entries[0], 1e-15 * dual.hessian[variable, variable] + 1e-300)
        entries[0] = pivot = pivot + abs(dual.gradient[variable]) / newton.radii[variable]
        for offset in range(1, len(entries)):
            below, ratio = factor[row + offset, row + offset : count], entries[offset] / pivot
            if ratio * entries[offset] > _NEGLIGIBLE * below[0]:
                _subtract(ratio, entries[offset:], below)
            solution[row + offset] -= ratio * solution[row]
    for row in range(count - 1, -1, -1):
        for later in range(row + 1, count):
            solution[row] -= factor[row, later] * solution[later]
        solution[row] /= factor[row, row]


@inline
def _subtract(ratio: float, source: Array, target: Array) -> None:
    for index in range(len(target)):
        target[index] -= ratio * source[index]
