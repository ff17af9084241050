"""The public solvers: each takes one problem or a batch."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ofdm_gym.allocation.problem import Allocation, Problem, as_batch
from ofdm_gym.allocation.solvers import baselines
from ofdm_gym.allocation.solvers.batch import (
    Results,
    Workspace,
    allocate_batch,
    run_expert,
    store_optimal,
)
from ofdm_gym.allocation.solvers.bound import MAX_STEPS, relaxation_bound
from ofdm_gym.allocation.solvers.exact import branch_and_bound
from ofdm_gym.allocation.solvers.instance import NOBODY, Batch, load
from ofdm_gym.allocation.solvers.plan import copy_array, recount
from ofdm_gym.allocation.solvers.rounding import round_and_search
from ofdm_gym.common.checks import Array, as_indices, check_choice, check_count, check_flag
from ofdm_gym.common.jit import kernel
from ofdm_gym.common.seeding import Seed, as_generator

EXPERT = "zhao-wang"


def allocate(problem: Problem, method: str = EXPERT, **options: Any) -> Allocation:
    """Assign subchannels and power with one of `METHODS`.

    Options:
        zhao-wang: `partial_assignment`, owners to keep, with -1 for each free subchannel.
        dual: `max_passes`, the work limit of its local search.
        exact: `tolerance`, the relative gap to prove, and `max_nodes`, the work limit. It
            returns a `CertifiedAllocation`.
        random: `seed`.
    """
    check_choice("method", method, METHODS)
    solver = _SOLVERS[method]
    for name in options:
        check_choice(f"{method} option", name, list(inspect.signature(solver).parameters)[1:])
    problems = as_batch(problem)
    if options.get("partial_assignment") is not None:
        partial = options["partial_assignment"]
        options["partial_assignment"] = _owners("partial_assignment", partial, problem, NOBODY)
    result = solver(problems, **options)
    return result if problem.is_batch else result[0]


def distribute_power(problem: Problem, assignment: ArrayLike) -> Allocation:
    """Section 3.3: the power that maximises the sum rate of `assignment` and keeps the minimums."""
    problems = as_batch(problem)
    result = _expert(problems, partial_assignment=_owners("assignment", assignment, problem, 0))
    return result if problem.is_batch else result[0]


def upper_bound(problem: Problem, *, max_steps: int = MAX_STEPS, tight: bool = False) -> Any:
    """The optimum of problem (4), in which users may share subchannels; 0 where it is infeasible.

    No allocation has a higher sum rate. Fewer `max_steps` give a looser bound, never a wrong one.

    `tight` also requires the shares of each user with a minimum to add up to one subchannel. That
    bound is never higher, and is much lower where users are nearly as many as subchannels.
    """
    tight = check_flag("tight", tight)
    steps = min(check_count("max_steps", max_steps, 0), 2**31)
    bounds = relaxation_bound(as_batch(problem), steps, tight)
    return bounds if problem.is_batch else float(bounds[0])


def _owners(name: str, values: ArrayLike, problem: Problem, lowest: int) -> Array:
    shape = (*problem.gains.shape[:-2], problem.num_subchannels)
    return as_indices(name, values, shape, lowest, problem.num_users).reshape(-1, shape[-1])


def _expert(problems: Problem, *, partial_assignment: Array | None = None) -> Allocation:
    if partial_assignment is None:
        partial_assignment = np.full((len(problems), problems.num_subchannels), NOBODY)
    return allocate_batch(_complete, problems, partial_assignment)


def _random(problems: Problem, *, seed: Seed = 0) -> Allocation:
    shape = len(problems), problems.num_subchannels
    return distribute_power(problems, as_generator(seed).integers(problems.num_users, size=shape))


@kernel
def _complete(batch: Batch, workspace: Workspace, results: Results, owners: Array) -> None:
    instance, plan, _, _ = workspace
    for index in range(len(batch.gains)):
        load(instance, batch, index)
        copy_array(owners[index], plan.owner)
        recount(instance, plan)
        run_expert(workspace)
        store_optimal(batch, index, workspace, results)


_SOLVERS: dict[str, Callable[..., Allocation]] = {
    EXPERT: _expert,
    "dual": round_and_search,
    "exact": branch_and_bound,
    "qos-increment": baselines.qos_increment,
    "deficit-first": baselines.deficit_first,
    "reallocation": baselines.reallocation,
    "max-snr": baselines.max_snr,
    "random": _random,
}
METHODS = tuple(_SOLVERS)
