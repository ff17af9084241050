"""The allocation problem and its solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ofdm_gym.common.checks import Array, InputError, as_numbers, checked_gains, frozen
from ofdm_gym.common.instances import Index, Instance

# With `MAX_GAIN`, this keeps every product of a gain and a power far from overflow.
BUDGET_RANGE = (1e-40, 1e40)


@dataclass(frozen=True, eq=False, init=False)
class Problem(Instance):
    """One allocation problem with K users and N subchannels, or a batch of B problems.

    Each subchannel goes to one user and gets a power p, which gives that user a rate of
    `log2(1 + p * gain)` bits/symbol. The aim is the highest sum of rates such that every user
    reaches its minimum rate and the powers add up to at most the budget.

    The arguments become read-only attributes of the same names. A batch has a length, and you can
    index it, slice it and loop over it.

    Args:
        gains: (K, N), or (B, K, N) for a batch. Each is the linear signal-to-noise ratio (SNR) at a
            power of one watt, already divided by any SNR gap.
        min_rates: (K,) or (B, K) minimum rates in bits/symbol, with 0 for no minimum. One number is
            repeated for all users, and one row for all problems.
        power_budget: the total power in watts. It is one number, or (B,) for a batch.

    Raises:
        InputError: if the shapes do not match, or a value is negative or not finite.

    Example:
        >>> import ofdm_gym
        >>> problem = ofdm_gym.Problem([[40, 10, 25], [5, 30, 8]], min_rates=2, power_budget=1.0)
        >>> problem.num_users, problem.num_subchannels, problem.min_rates.tolist()
        (2, 3, [2.0, 2.0])
        >>> ofdm_gym.Problem.stack([problem, problem]).gains.shape
        (2, 2, 3)
    """

    env_id: ClassVar[str] = "OFDM-v0"
    gains_ndim: ClassVar[int] = 2

    gains: Array
    min_rates: Array
    power_budget: Any

    def __init__(self, gains: ArrayLike, min_rates: ArrayLike, power_budget: ArrayLike) -> None:
        gains = checked_gains(gains)
        object.__setattr__(self, "gains", gains)
        object.__setattr__(self, "min_rates", checked_min_rates(min_rates, gains.shape[:-1]))
        object.__setattr__(self, "power_budget", checked_budget(power_budget, gains.shape[:-2]))

    @classmethod
    def stack(cls, instances: Sequence[Problem]) -> Problem:
        """Join `instances`, a list of single problems of the same size, into a batch."""
        budgets = [problem.power_budget for problem in instances]
        return Problem(
            [problem.gains for problem in instances],
            [problem.min_rates for problem in instances],
            budgets if len(set(budgets)) > 1 else budgets[0],
        )

    def __getitem__(self, index: Index) -> Problem:
        budgets = np.broadcast_to(self.power_budget, len(self))
        budget = budgets[index] if np.ndim(self.power_budget) else self.power_budget
        return Problem(self.gains[index], self.min_rates[index], budget)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.gains, self.min_rates, self.power_budget)


@dataclass(frozen=True, eq=False)
class Allocation:
    """A solution to a `Problem` with K users and N subchannels, as `allocate` returns it.

    For a batch of B problems, every field has a leading axis B, and `allocation[i]` is the solution
    to problem i. An allocation that misses a minimum rate is called an outage.

    Attributes:
        assignment: (N,) the user who owns each subchannel.
        power: (N,) the power on each subchannel, in watts. A method that sets power optimally gives
            all zeros in an outage.
        rates: (K,) the rate that this power gives each user, in bits/symbol.
        sum_rate: the sum of `rates`, or 0 in an outage.
        feasible: whether every minimum rate is met within the power budget.
        required_power: the least total power, in watts, that meets the minimums with this
            assignment. It is infinite if no power is enough.
    """

    assignment: Array
    power: Array
    rates: Array
    sum_rate: Any
    feasible: Any
    required_power: Any

    def __getitem__(self, index: Index) -> Self:
        if self.assignment.ndim == 1:
            raise TypeError("this is one allocation, not a batch")
        parts = (getattr(self, field.name)[index] for field in fields(self))
        return type(self)(*(part if part.ndim else part.item() for part in parts))


@dataclass(frozen=True, eq=False)
class CertifiedAllocation(Allocation):
    """An `Allocation` with a proof of its quality, as `allocate(problem, "exact")` returns it.

    It has all the fields of `Allocation`, and these as well.

    Attributes:
        bound: a sum rate, in bits/symbol, that no allocation can exceed.
        gap: `(bound - sum_rate) / bound`, or 0 if the problem is proved infeasible.
        optimal: whether the gap is within the tolerance that you asked for.
        nodes: how many nodes the branch-and-bound search solved.
    """

    bound: Any
    gap: Any
    optimal: Any
    nodes: Any


def as_batch(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, got {type(problem).__name__}; "
            "build one with Problem(gains, min_rates, power_budget)"
        )
    return problem.as_batch()


def concatenate(batches: Sequence[Problem], rows: Sequence[Array] | None = None) -> Problem:
    """Join batches that have the same size and the same scalar budget.

    `rows` selects which problems of each batch to keep. The batches were checked when they were
    made, so their gains are copied once and not checked again.
    """
    rows = [np.arange(len(batch)) for batch in batches] if rows is None else rows
    if len(batches) == 1 and len(rows[0]) == len(batches[0]):
        return batches[0]
    joined, cuts = batches[0][:0], np.cumsum([len(kept) for kept in rows])
    for name in ("gains", "min_rates"):
        whole = np.empty((cuts[-1], *getattr(joined, name).shape[1:]))
        for batch, kept, part in zip(batches, rows, np.split(whole, cuts[:-1]), strict=True):
            getattr(batch, name).take(kept, axis=0, out=part, mode="clip")  # "raise" would copy.
        whole.flags.writeable = False
        object.__setattr__(joined, name, whole)
    return joined


def checked_min_rates(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    rates = as_numbers("min_rates", values)
    if rates.shape not in ((), (1,), shape[-1:], shape):
        raise InputError(
            f"min_rates has shape {rates.shape} but there are {shape[-1]} users; "
            "give one value for all, or one for each user"
        )
    if rates.dtype.kind == "c" or not ((rates >= 0) & (rates < np.inf)).all():
        raise InputError("min_rates must be finite and not negative; use 0 for no minimum")
    return frozen(np.full(shape, rates))


def checked_budget(values: ArrayLike, shape: tuple[int, ...]) -> Any:
    budget = as_numbers("power_budget", values)
    if budget.shape not in ((), shape):
        raise InputError(
            f"power_budget must be one number, or one for each problem; got shape {budget.shape}"
        )
    low, high = np.array(BUDGET_RANGE)
    if budget.dtype.kind == "c" or not ((budget >= low) & (budget <= high)).all():
        raise InputError(
            f"power_budget must be positive watts (not dBm), from {low:g} to {high:g}; got {budget}"
        )
    return frozen(budget) if budget.ndim else float(budget)
