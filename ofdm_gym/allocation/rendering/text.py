"""An allocation in progress, as text or as a picture."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ofdm_gym.allocation.problem import Allocation, Problem
from ofdm_gym.common.checks import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def allocation_so_far(problem: Problem, assignment: Array) -> Allocation:
    """Optimal power on the assigned subchannels; -1 marks the free ones.

    While no power meets the minimums it is plain water-filling, which shows who falls short.
    """
    from ofdm_gym.allocation.solvers.methods import distribute_power  # No step needs the solvers.

    gains, owners = problem.gains * (assignment >= 0), np.maximum(assignment, 0)
    result = distribute_power(Problem(gains, problem.min_rates, problem.power_budget), owners)
    if not result.feasible:
        plain = distribute_power(Problem(gains, 0.0, problem.power_budget), owners)
        result = dataclasses.replace(result, power=plain.power, rates=plain.rates)
    return dataclasses.replace(result, assignment=assignment)


def verdict(problem: Problem, allocation: Allocation) -> str:
    assigned, size = (allocation.assignment >= 0).sum(), problem.num_subchannels
    status = "outage" if assigned == size else "minimums not met yet"
    need, budget = allocation.required_power, problem.power_budget
    if allocation.feasible:
        status = f"sum rate {allocation.sum_rate:.2f} bits/symbol"
    elif need == np.inf:
        status += ": no power is enough, as a user lacks usable subchannels"
    elif need > budget:
        status += f": this assignment needs {need:.4g} W, and the budget is {budget:.4g} W"
    else:
        status += f": this power misses a minimum, though {need:.4g} W would meet them all"
    return status if assigned == size else f"{assigned} of {size} assigned, {status}"


def as_text(problem: Problem, allocation: Allocation) -> str:
    lines = [verdict(problem, allocation), "user   power (W)       rate    minimum  subchannels"]
    for user, (rate, minimum) in enumerate(zip(allocation.rates, problem.min_rates, strict=True)):
        held = np.flatnonzero(allocation.assignment == user)
        power = allocation.power[held].sum()
        lines.append(f"{user:4d}  {power:10.4g} {rate:10.2f} {minimum:10.2f}  {_ranges(held)}")
    return "\n".join(lines)


def picture_of(problem: Problem, allocation: Allocation) -> "Figure":
    """A Matplotlib figure of a finished allocation."""
    from ofdm_gym.allocation.rendering.picture import draw

    has_power = allocation.power.any()
    shown = allocation if has_power else allocation_so_far(problem, allocation.assignment)
    return draw(problem, shown, verdict(problem, allocation))


def _ranges(numbers: Array) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else []
    return (
        " ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs) or "none"
    )
