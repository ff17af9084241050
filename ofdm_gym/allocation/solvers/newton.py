"""One projected Newton direction for the dual, whose weights must stay at or above 1."""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym._checks import Array
from ofdm_gym._compile import routine
from ofdm_gym.allocation.solvers.dual_function import Dual


class Newton(NamedTuple):
    direction: Array  # (K + 1,)
    moving: Array  # (K + 1,) work: the variables that are not held at their limit
    factor: Array  # (K + 1, K + 1) work: Cholesky's L
    solution: Array  # (K + 1,) work


def new_newton(users: int) -> Newton:
    size = users + 1
    return Newton(np.empty(size), np.empty(size, np.int64), np.empty((size, size)), np.empty(size))


@routine
def find_direction(dual: Dual, newton: Newton, point: Array) -> float:
    """Fill `newton.direction`, and return the decrease that it promises to first order."""
    price = len(point) - 1
    count = 0
    for variable in range(len(point)):
        if variable == price or point[variable] > 1.0 or dual.gradient[variable] < 0.0:
            newton.moving[count] = variable
            count += 1
    while True:
        _solve(dual, newton, point, count)
        kept = 0
        for position in range(count):
            variable = newton.moving[position]
            if variable == price or point[variable] > 1.0 or newton.solution[position] >= 0.0:
                newton.moving[kept] = variable
                kept += 1
        if kept == count:
            break
        count = kept

    newton.direction[:] = 0.0
    promise = 0.0
    for position in range(count):
        newton.direction[newton.moving[position]] = newton.solution[position]
        promise -= dual.gradient[newton.moving[position]] * newton.solution[position]
    return promise


@routine
def _solve(dual: Dual, newton: Newton, point: Array, count: int) -> None:
    """Solve (Hessian + damping) x = -gradient over the moving variables, by Cholesky.

    A user with no share of any subchannel has no curvature. The damping, which vanishes at the
    optimum, limits its step to the size of its weight. LAPACK is no option here: it would
    allocate, and its call alone costs more than a system of this size.
    """
    factor, solution, moving = newton.factor, newton.solution, newton.moving
    for row in range(count):
        variable = moving[row]
        for column in range(row + 1):
            entry = dual.hessian[variable, moving[column]]
            for inner in range(column):
                entry -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = entry / factor[column, column]
            else:
                damping = abs(dual.gradient[variable]) / point[variable]
                rounding = 1e-15 * dual.hessian[variable, variable] + 1e-300
                factor[row, row] = math.sqrt(max(entry, rounding) + damping)
        entry = -dual.gradient[variable]
        for column in range(row):
            entry -= factor[row, column] * solution[column]
        solution[row] = entry / factor[row, row]
    for row in range(count - 1, -1, -1):
        for later in range(row + 1, count):
            solution[row] -= factor[later, row] * solution[later]
        solution[row] /= factor[row, row]
