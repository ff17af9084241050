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
from ofdm_gym.allocation.solvers.exact import branch_and_bound, round_and_search
from ofdm_gym.allocation.solvers.instance import NOBODY, Batch, load
from ofdm_gym.allocation.solvers.plan import copy_array, recount
from ofdm_gym.common.checks import Array, as_indices, check_choice, check_count, check_flag
from ofdm_gym.common.jit import kernel
from ofdm_gym.common.seeding import Seed, as_generator

EXPERT = "zhao-wang"


def allocate(problem: Problem, method: str = EXPERT, **options: Any) -> Allocation:
    """Assign N subchannels to K users, and share out the power, with one of `METHODS`.

    Args:
        problem: one `Problem`, or a batch of B, which is solved on all cores.
        method: a name in `METHODS`. The default is Zhao and Wang's algorithm.
        **options: the method's own keywords.

            - "zhao-wang" takes `partial_assignment`, of shape (N,) or (B, N): the owners to keep,
              with -1 for each free subchannel.
            - "dual" takes `max_passes`, the work limit of its local search.
            - "exact" takes `tolerance`, the relative gap to the optimum that it must prove, and
              `max_nodes`, the work limit of its search.
            - "random" takes `seed`.

    Returns:
        An `Allocation`, with the (N,) owners, the (N,) power in watts and the (K,) rates in
        bits/symbol. A batch adds a leading axis B to each field. If the method does not meet every
        minimum rate, `feasible` is False and `sum_rate` is 0. "exact" returns a
        `CertifiedAllocation`, which also has the bound and the gap that it proved.

    Raises:
        InputError: if the method or an option is unknown, or an option's value is not valid.

    Example:
        >>> import ofdm_gym
        >>> problem = ofdm_gym.Problem([[3, 1], [1, 3]], min_rates=1, power_budget=2)
        >>> allocation = ofdm_gym.allocate(problem)
        >>> allocation.assignment.tolist(), round(allocation.sum_rate, 3)
        ([0, 1], 4.0)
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
    """Find the power that maximises an assignment's sum rate and meets every minimum rate.

    Each user first gets the least power that meets its minimum. The rest of the budget is then
    water-filled over all subchannels, as in Section 3.3 of Zhao and Wang's paper.

    Args:
        problem: one `Problem` with K users and N subchannels, or a batch of B.
        assignment: the user who owns each subchannel, from 0 to K - 1. Its shape is (N,), or
            (B, N) for a batch.

    Returns:
        An `Allocation`, with the (N,) power in watts and the (K,) rates in bits/symbol. A batch
        adds a leading axis B to each field. If the budget cannot meet the minimums, `feasible` is
        False, the power and the rates are 0, and `required_power` says how many watts would.

    Raises:
        InputError: if `assignment` has the wrong shape, or names a user who does not exist.

    Example:
        >>> import ofdm_gym
        >>> problem = ofdm_gym.Problem([[3, 1], [1, 3]], min_rates=1, power_budget=2)
        >>> ofdm_gym.distribute_power(problem, [0, 1]).power.round(3).tolist()
        [1.0, 1.0]
    """
    problems = as_batch(problem)
    result = _expert(problems, partial_assignment=_owners("assignment", assignment, problem, 0))
    return result if problem.is_batch else result[0]


def upper_bound(problem: Problem, *, max_steps: int = MAX_STEPS, tight: bool = False) -> Any:
    """Compute a sum rate that no allocation can exceed.

    The bound is the optimum when users may share a subchannel in time, which is problem (4) of
    Zhao and Wang's paper.

    Args:
        problem: one `Problem`, or a batch of B.
        max_steps: the limit on Newton steps. Fewer steps give a looser bound, never a wrong one.
        tight: also require the time shares of each user with a minimum rate to add up to at least
            one subchannel. This bound is never higher, and is much lower where there are nearly
            as many users as subchannels.

    Returns:
        The bound in bits/symbol, as a float, or as an array of shape (B,) for a batch. It is 0
        where even time sharing cannot meet the minimum rates.

    Example:
        >>> import ofdm_gym
        >>> problem = ofdm_gym.Problem([[3, 1], [1, 3]], min_rates=1, power_budget=2)
        >>> round(ofdm_gym.upper_bound(problem), 3)
        4.0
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
"""The names of the methods that `allocate` and the benchmark accept.

- "zhao-wang": the greedy algorithm of Zhao and Wang's Table I.
- "dual": rounds the time-sharing optimum and improves it by local search. It is never worse than
  "zhao-wang".
- "exact": branch and bound, which proves how far its answer can be from the optimum.
- "qos-increment": the users, weakest first, take subchannels until they reach their minimum rates.
- "deficit-first": the user who is furthest below its minimum rate takes the next subchannel.
- "reallocation": starts from "max-snr", and moves subchannels to users below their minimum rates.
- "max-snr": gives each subchannel to the user with the highest signal-to-noise ratio, whatever the
  minimum rates.
- "random": draws each subchannel's owner uniformly.
"""
