"""What every batched solver shares: work arrays, threads, and results in the public units."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from ofdm_gym.allocation.problem import Allocation, Problem
from ofdm_gym.allocation.solvers.expert import serve_urgent_users
from ofdm_gym.allocation.solvers.instance import LN2, Batch, Instance, batch_of, new_instance
from ofdm_gym.allocation.solvers.plan import (
    Plan,
    copy_array,
    give_rest_to_strongest,
    is_feasible,
    new_plan,
    total_need,
)
from ofdm_gym.allocation.solvers.waterfilling import Water, new_water, optimal_nats
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, routine
from ofdm_gym.common.threads import for_each_range

# The size of one thread's chunk of a batch, in (user, subchannel) pairs.
LIGHT_WORK = 2**16
HEAVY_WORK = 2**11
# Up to this K N max(K, N), a chunk takes at most about a second.
_QUICK_SIZE = 2**22
_PICKS_PER_CHECK = 32


class Workspace(NamedTuple):
    """One thread's work arrays."""

    instance: Instance
    plan: Plan
    water: Water
    cancelled: Array  # (1,) shared by the threads of one call; set by Ctrl-C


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
    *arguments: object,
    pairs: int = LIGHT_WORK,
    new_work: Callable[[int, int], object] | None = None,
    open_ended: bool = False,
) -> None:
    """Call `solver(batch, workspace, [work,] *arguments)` on chunks of the batch, in threads.

    Arrays among the arguments have one row per problem, and are split into the same chunks.
    `open_ended` says that the solver may take long even on a small problem.
    """
    size = problems.num_users, problems.num_subchannels
    cancelled = np.zeros(1, np.bool_)

    def solve(start: int, stop: int) -> None:
        if cancelled[0]:
            return
        workspace = Workspace(new_instance(*size), new_plan(*size), new_water(*size), cancelled)
        work = () if new_work is None else (new_work(*size),)
        chunks = (_slice(argument, start, stop) for argument in arguments)
        solver(batch_of(problems, start, stop), workspace, *work, *chunks)

    def solve_all() -> None:
        for_each_range(solve, len(problems), max(1, pairs // (size[0] * size[1])))

    if open_ended or size[0] * size[1] * max(size) > _QUICK_SIZE:
        solve(0, 0)  # Compile in this thread, where Ctrl-C can stop the compiler.
        _run_interruptibly(solve_all, cancelled)
    else:
        solve_all()


def _run_interruptibly(work: Callable[[], None], cancelled: Array) -> None:
    """Python handles no signal while its main thread is in a kernel, so leave that one waiting."""
    with ThreadPoolExecutor(1, thread_name_prefix="ofdm-gym") as pool:
        try:
            future = pool.submit(work)
            while not future.done():
                wait([future], timeout=0.1)  # On Windows no signal ends an endless wait.
            future.result()
        finally:
            cancelled[0] = True


@inline
def is_cancelled(workspace: Workspace) -> bool:
    """Every long loop checks this and stops early; the results are then discarded."""
    return workspace.cancelled[0]


def _slice(argument: object, start: int, stop: int) -> object:
    if isinstance(argument, Results):
        return Results(*(field[start:stop] for field in argument))
    return argument[start:stop] if isinstance(argument, np.ndarray) else argument


def allocate_batch(
    solver: Callable[..., None], problems: Problem, *arguments: object, **options: Any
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
def run_expert(workspace: Workspace) -> None:
    """`expert.finish`, a few picks at a time, so that Ctrl-C can interrupt it."""
    instance, plan, _, _ = workspace
    while not (serve_urgent_users(instance, plan, _PICKS_PER_CHECK) or is_cancelled(workspace)):
        pass
    give_rest_to_strongest(instance, plan)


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
