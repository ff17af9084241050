"""The render modes, and the text form of an allocation."""

import dataclasses
import logging
from typing import Any

import numpy as np

from ofdm_gym._checks import Array, InputError, check_choice
from ofdm_gym.allocation.problem import Allocation, Problem
from ofdm_gym.allocation.solvers.methods import distribute_power

RENDER_MODES = ("human", "rgb_array", "ansi")


class Viewer:
    def __init__(self, mode: str | None, fps: int) -> None:
        if mode is not None:
            check_choice("render_mode", mode, RENDER_MODES)
        self._mode, self._fps = mode, fps
        self._window: Any = None

    def render(self, problem: Problem, assignment: Array) -> Array | str | None:
        if self._mode is None:
            raise InputError(f"to render, make the environment with a render_mode: {RENDER_MODES}")
        allocation = allocation_so_far(problem, assignment)
        if self._mode == "ansi":
            return as_text(problem, allocation)

        from ofdm_gym.allocation import (
            picture,  # Importing matplotlib takes as long as all the rest.
        )

        if self._mode == "rgb_array":
            return picture.as_pixels(
                picture.draw(problem, allocation, verdict(problem, allocation))
            )
        import matplotlib.pyplot as plt

        if self._window is None:
            self._window = plt.figure("ofdm-gym", **picture.PAGE)
            if not self._window.canvas.required_interactive_framework:
                logging.getLogger("ofdm_gym").warning("no display; use render_mode='rgb_array'")
        if self._window.canvas.required_interactive_framework:
            picture.draw(problem, allocation, verdict(problem, allocation), self._window)
            plt.pause(1 / self._fps)
        return None

    def close(self) -> None:
        if self._window is not None:
            import matplotlib.pyplot as plt

            plt.close(self._window)
            self._window = None


def allocation_so_far(problem: Problem, assignment: Array) -> Allocation:
    """Optimal power on the assigned subchannels; -1 marks the free ones.

    While no power meets the minimums it is plain water-filling, which shows who falls short.
    """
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


def _ranges(numbers: Array) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else []
    return (
        " ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs) or "none"
    )
