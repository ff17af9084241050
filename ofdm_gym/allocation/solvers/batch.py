"""What every batched solver shares: work arrays, threads, and results in users' units."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ofdm_gym._checks import Array
from ofdm_gym._compile import routine
from ofdm_gym._threads import for_each_range
from ofdm_gym.allocation.problem import Allocation, Problem
from ofdm_gym.allocation.solvers.instance import LN2, Batch, Instance, batch_of, new_instance
from ofdm_gym.allocation.solvers.plan import Plan, copy_array, is_feasible, new_plan, total_need
from ofdm_gym.allocation.solvers.waterfilling import Water, new_water, optimal_nats

# (user, subchannel) pairs in the piece of a batch that a thread takes at a time.
LIGHT_WORK = 2**16
HEAVY_WORK = 2**11


class Workspace(NamedTuple):
    """One thread's work arrays."""

    instance: Instance
    plan: Plan
    water: Water


class Results(NamedTuple):
    """The fields of a batched `Allocation`, in its order."""

    assignment: Array
    power: Array
    rates: Array
    sum_rate: Array
    feasible: Array
    required_power: Array


def run_batch(
    solver: Callable[..., None],
    problems: Problem,
    *arguments: Any,
    pairs: int = LIGHT_WORK,
    new_work: Callable[[int, int], Any] | None = None,
) -> None:
    """Call `solver(batch, workspace, [work,] *arguments)` on pieces of the batch, in threads.

    Arrays among the arguments have one row a problem, and are cut into the same pieces.
    """
    size = problems.num_users, problems.num_subchannels

    def solve(start: int, stop: int) -> None:
        workspace = Workspace(new_instance(*size), new_plan(*size), new_water(*size))
        work = () if new_work is None else (new_work(*size),)
        pieces = (_cut(argument, start, stop) for argument in arguments)
        solver(batch_of(problems, start, stop), workspace, *work, *pieces)

    for_each_range(solve, len(problems), max(1, pairs // (size[0] * size[1])))


def _cut(argument: Any, start: int, stop: int) -> Any:
    if isinstance(argument, Results):
        return Results(*(field[start:stop] for field in argument))
    return argument[start:stop] if isinstance(argument, np.ndarray) else argument


def allocate_batch(
    solver: Callable[..., None], problems: Problem, *arguments: Any, **options: Any
) -> Allocation:
    """`run_batch` for a solver whose first argument after the work arrays is `Results`."""
    count, users, subchannels = problems.gains.shape
    results = Results(
        assignment=np.empty((count, subchannels), np.int64),
        power=np.empty((count, subchannels)),
        rates=np.empty((count, users)),
        sum_rate=np.empty(count),
        feasible=np.empty(count, np.bool_),
        required_power=np.empty(count),
    )
    run_batch(solver, problems, results, *arguments, **options)
    return Allocation(*results)


@routine
def store_optimal(batch: Batch, index: int, workspace: Workspace, results: Results) -> None:
    """Store the workspace's plan with its optimal power."""
    nats = optimal_nats(workspace.instance, workspace.plan, workspace.water)
    store(batch, index, workspace, results, nats, is_feasible(workspace.plan))


@routine
def store(
    batch: Batch, index: int, workspace: Workspace, results: Results, nats: float, feasible: bool
) -> None:
    budget = batch.budgets[index]
    copy_array(workspace.plan.owner, results.assignment[index])
    for subchannel, share in enumerate(workspace.water.power):
        results.power[index, subchannel] = share * budget
    for user, user_nats in enumerate(workspace.water.nats):
        results.rates[index, user] = user_nats / LN2
    results.sum_rate[index] = nats / LN2 if feasible else 0.0
    results.feasible[index] = feasible
    results.required_power[index] = total_need(workspace.plan) * budget
