"""Depth-first branch and bound on problem (4).

A node bars some users from some subchannels. Its first child gives a shared subchannel to one
user, and its second bars that user from it.

The search starts from the `dual` method's plan. That method is therefore a search of no nodes, and
the two share one kernel, which would take several seconds to compile twice.
"""

import functools
from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.problem import Allocation, CertifiedAllocation, Problem
from ofdm_gym.allocation.solvers.batch import (
    HEAVY_WORK,
    Results,
    Workspace,
    allocate_batch,
    is_cancelled,
    store_optimal,
)
from ofdm_gym.allocation.solvers.bound import PRECISION
from ofdm_gym.allocation.solvers.descent import Stop, minimise
from ofdm_gym.allocation.solvers.dual_function import Dual, evaluate
from ofdm_gym.allocation.solvers.instance import LN2, NOBODY, Batch, load
from ofdm_gym.allocation.solvers.plan import copy_array, copy_plan, recount
from ofdm_gym.allocation.solvers.rounding import (
    MAX_PASSES,
    Rounding,
    find_good_plan,
    keep_if_better,
    new_rounding,
    round_shares,
)
from ofdm_gym.common.checks import Array, check_count, check_number
from ofdm_gym.common.jit import inline, kernel, merged, plain_int, routine

# The default limit on nodes is this over K x N, so that the worst time barely depends on size.
WORK_LIMIT = 5_000_000
_OPEN = np.iinfo(np.int64).max
_NODE_STEPS = 100
_NODE_SLACK = 0.1

_BRANCH = np.dtype([("user", "i8"), ("subchannel", "i8"), ("second", "i8"), ("bound", "f8")])


class Tree(NamedTuple):
    rounding: Rounding
    barred_at: Array  # (N, K) the depth at which a pair was barred, or _OPEN
    branches: Array  # (depth,) the path from the root
    points: Array  # (depth, 2 K + 1) the dual point of each node on the path


def round_and_search(problems: Problem, *, max_passes: int = MAX_PASSES) -> Allocation:
    passes = min(check_count("max_passes", max_passes, 0), 2**31)
    bounds, nodes = np.empty(len(problems)), np.empty(len(problems), np.int64)
    tolerance, max_nodes = 0.0, 0
    return allocate_batch(
        _solve,
        problems,
        bounds,
        nodes,
        passes,
        tolerance,
        max_nodes,
        pairs=HEAVY_WORK,
        new_work=functools.partial(_new_tree, max_nodes),
        open_ended=passes > MAX_PASSES,
    )


def branch_and_bound(
    problems: Problem, *, tolerance: float = 1e-6, max_nodes: int | None = None
) -> CertifiedAllocation:
    tolerance = check_number("tolerance", tolerance, 1e-9, 1.0)
    if max_nodes is None:
        max_nodes = max(1, WORK_LIMIT // (problems.num_users * problems.num_subchannels))
    max_nodes = min(check_count("max_nodes", max_nodes), _OPEN)
    bounds, nodes = np.empty(len(problems)), np.empty(len(problems), np.int64)
    new_tree = functools.partial(_new_tree, max_nodes)
    best = allocate_batch(
        _solve,
        problems,
        bounds,
        nodes,
        MAX_PASSES,
        tolerance,
        max_nodes,
        pairs=1,
        new_work=new_tree,
        open_ended=True,
    )
    gap = np.divide(bounds - best.sum_rate, bounds, out=np.zeros_like(bounds), where=bounds > 0)
    return CertifiedAllocation(
        **vars(best), bound=bounds, gap=gap, optimal=gap <= tolerance, nodes=nodes
    )


def _new_tree(max_nodes: int, users: int, subchannels: int) -> Tree:
    depth = min(max_nodes, users * subchannels) + 1
    return Tree(
        rounding=new_rounding(users, subchannels),
        barred_at=np.empty((subchannels, users), np.int64),
        branches=np.empty(depth, _BRANCH),
        points=np.empty((depth, 2 * users + 1)),
    )


@kernel
def _solve(
    batch: Batch,
    workspace: Workspace,
    tree: Tree,
    results: Results,
    bounds: Array,
    nodes: Array,
    max_passes: int,
    tolerance: float,
    max_nodes: int,
) -> None:
    for index in range(len(batch.gains)):
        load(workspace.instance, batch, index)
        bound, nodes[index] = _search(workspace, tree, max_passes, tolerance, max_nodes)
        copy_plan(tree.rounding.best, workspace.plan)
        store_optimal(batch, index, workspace, results)
        bounds[index] = max(bound / LN2, results.sum_rate[index])


@merged
def _search(
    workspace: Workspace, tree: Tree, max_passes: int, tolerance: float, max_nodes: int
) -> tuple[float, int]:
    """Leave the best plan found in `tree.rounding.best`; return the proved bound and the nodes."""
    relaxation, branches = tree.rounding.relaxation, tree.branches
    dual = relaxation.dual
    incumbent, parent_bound = find_good_plan(workspace, tree.rounding, max_passes)
    if parent_bound <= 0.0:
        return 0.0, 1
    if max_nodes == 0:
        return parent_bound, 0
    tree.barred_at[:] = _OPEN

    depth = plain_int(0)
    discarded = 0.0  # the highest bound of anything pruned
    for node in range(1, max_nodes + 1):
        if is_cancelled(workspace):
            break
        cutoff = max(0.0, incumbent * (1.0 + tolerance))
        temperature = max(parent_bound - cutoff, PRECISION * parent_bound)
        temperature = min(temperature, 0.1 * parent_bound / len(tree.barred_at))
        _apply_bars(tree, dual)
        stop = Stop(0.1 * tolerance, _NODE_STEPS, cutoff, _NODE_SLACK if cutoff > 0.0 else 1e-3)
        bound = min(parent_bound, minimise(workspace, relaxation, temperature, stop))

        subchannel = NOBODY
        if bound > cutoff:
            round_shares(workspace, dual)
            incumbent = keep_if_better(workspace, tree.rounding.best, incumbent)
            cutoff = max(0.0, incumbent * (1.0 + tolerance))
        if bound <= cutoff:
            discarded = max(discarded, bound)
        else:
            user, subchannel = _most_contested(workspace, tree, dual)
            if subchannel == NOBODY:  # Every owner is settled.
                incumbent = keep_if_better(workspace, tree.rounding.best, incumbent)
            else:
                discarded = max(discarded, _bar_poor_bids(workspace, tree, depth, cutoff))
                branch = branches[depth]
                branch.user, branch.subchannel, branch.second = user, subchannel, 0
                branch.bound = bound
                copy_array(relaxation.point, tree.points[depth])
                depth += 1
        if subchannel == NOBODY:
            while depth > 0 and branches[depth - 1].second:
                depth -= 1
            if depth == 0:
                return discarded, node
            branches[depth - 1].second = 1
        _enter_child(tree, depth)
        parent_bound = branches[depth - 1].bound

    for level in range(depth):
        if level == depth - 1 or not branches[level].second:
            discarded = max(discarded, branches[level].bound)
    return discarded, max_nodes


@inline
def _apply_bars(tree: Tree, dual: Dual) -> None:
    for subchannel in range(len(tree.barred_at)):
        for user, depth in enumerate(tree.barred_at[subchannel]):
            dual.allowed[subchannel, user] = depth == _OPEN


@routine
def _enter_child(tree: Tree, depth: int) -> None:
    """Lift the bars of the nodes left behind, and set those of the child at `depth`."""
    barred_at, branch = tree.barred_at, tree.branches[depth - 1]
    for subchannel in range(len(barred_at)):
        for user in range(barred_at.shape[1]):
            if barred_at[subchannel, user] >= depth:
                barred_at[subchannel, user] = _OPEN
    for user in range(barred_at.shape[1]):
        if (user == branch.user) == bool(branch.second):
            barred_at[branch.subchannel, user] = min(barred_at[branch.subchannel, user], depth)
    copy_array(tree.points[depth - 1], tree.rounding.relaxation.point)


@routine
def _most_contested(workspace: Workspace, tree: Tree, dual: Dual) -> tuple[int, int]:
    """The pair to branch on. Where none is left, the plan becomes the node's only one."""
    chosen, widest = (NOBODY, NOBODY), -1.0
    for subchannel in range(len(tree.barred_at)):
        leader, candidates = 0, 0
        for user, depth in enumerate(tree.barred_at[subchannel]):
            if depth == _OPEN:
                if (
                    candidates == 0
                    or dual.shares[subchannel, user] > dual.shares[subchannel, leader]
                ):
                    leader = user
                candidates += 1
        workspace.plan.owner[subchannel] = leader
        ambiguity = (1.0 - dual.shares[subchannel, leader]) * dual.bids[subchannel, leader]
        if candidates > 1 and ambiguity > widest:
            chosen, widest = (leader, subchannel), ambiguity
    if chosen[1] == NOBODY:
        recount(workspace.instance, workspace.plan)
    return chosen


@routine
def _bar_poor_bids(workspace: Workspace, tree: Tree, depth: int, cutoff: float) -> float:
    """Bar each pair whose bid is so far behind that using it would pull the bound to the cutoff.

    Returns the highest bound so discarded.
    """
    relaxation = tree.rounding.relaxation
    bids = relaxation.dual.bids
    bound = evaluate(workspace.instance.min_nats, relaxation.dual, relaxation.point, 1e-300).bound
    discarded = 0.0
    for subchannel in range(len(bids)):
        top = 0.0
        for bid in bids[subchannel]:
            top = max(top, bid)
        for user, bid in enumerate(bids[subchannel]):
            forced = bound - (top - bid)
            if bid < top and forced <= cutoff and tree.barred_at[subchannel, user] == _OPEN:
                tree.barred_at[subchannel, user] = depth
                discarded = max(discarded, forced if cutoff > 0.0 else 0.0)
    return discarded
