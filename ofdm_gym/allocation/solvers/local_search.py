"""Improve a complete plan by moving and swapping subchannels.

An infeasible plan is first repaired by lowering its total need. By weak duality no change gains
more than the surpluses at the current water levels say, so few candidates need water-filling.
"""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym._checks import Array
from ofdm_gym._compile import merged, routine
from ofdm_gym.allocation.solvers.batch import Workspace
from ofdm_gym.allocation.solvers.instance import NOBODY
from ofdm_gym.allocation.solvers.plan import Plan, copy_plan, is_feasible, new_plan, refill
from ofdm_gym.allocation.solvers.waterfilling import fill, optimal_nats, surplus

_UNSERVED = 1e9  # the need charged for a user whom no power can serve


class Search(NamedTuple):
    trial: Plan
    worth: Array  # (N, K) each pair's surplus, in the score's unit


def new_search(users: int, subchannels: int) -> Search:
    return Search(new_plan(users, subchannels), np.empty((subchannels, users)))


@routine
def score(workspace: Workspace, plan: Plan) -> float:
    """The sum rate in nats if the plan is feasible, otherwise minus its total need."""
    if is_feasible(plan):
        return optimal_nats(workspace.instance, plan, workspace.water)
    need = 0.0
    for user in range(len(plan.users)):
        need += min(plan.users[user].need, _UNSERVED)
    return -need


@routine
def improve(workspace: Workspace, search: Search) -> float:
    """Apply the best change to the workspace's plan until none helps; return the final score."""
    plan = workspace.plan
    current = score(workspace, plan)
    while True:
        _appraise(workspace, search.worth)
        taker, moved, returned, reached = _best_change(workspace, search, current)
        if taker == NOBODY:
            return current
        _change(workspace, plan, taker, moved, returned)
        current = reached


@routine
def _appraise(workspace: Workspace, worth: Array) -> None:
    instance, plan, water = workspace
    feasible = is_feasible(plan)
    common_level = fill(instance, plan, water, True) if feasible else 0.0
    price = 1.0 / common_level if feasible else 1.0
    for user in range(len(plan.users)):
        record = plan.users[user]
        level = max(common_level, record.floor + min(record.depth, _UNSERVED))
        log_level = np.log(level)
        for subchannel in range(len(plan.owner)):
            if common_level == math.inf:  # The plan holds only dead subchannels.
                worth[subchannel, user] = instance.gains[user, subchannel]
            else:
                log_snr = log_level + instance.log_gains[user, subchannel]
                floor = instance.floors[user, subchannel]
                worth[subchannel, user] = price * surplus(log_snr, level, floor)[0]


@merged
def _best_change(
    workspace: Workspace, search: Search, current: float
) -> tuple[int, int, int, float]:
    """(taker, subchannel it gets, subchannel it returns or NOBODY, new score)."""
    owner, worth = workspace.plan.owner, search.worth
    best = (NOBODY, NOBODY, NOBODY, current + 1e-12 * abs(current))
    for moved, giver in enumerate(owner):
        for taker in range(worth.shape[1]):
            if current + worth[moved, taker] - worth[moved, giver] > best[3]:
                reached = _try(workspace, search.trial, taker, moved, NOBODY)
                if reached > best[3]:
                    best = (taker, moved, NOBODY, reached)
    for moved, giver in enumerate(owner):
        for returned in range(moved):
            taker = int(owner[returned])
            hope = worth[moved, taker] - worth[moved, giver]
            hope += worth[returned, giver] - worth[returned, taker]
            if current + hope > best[3]:
                reached = _try(workspace, search.trial, taker, moved, returned)
                if reached > best[3]:
                    best = (taker, moved, returned, reached)
    return best


@merged
def _try(workspace: Workspace, trial: Plan, taker: int, moved: int, returned: int) -> float:
    copy_plan(workspace.plan, trial)
    _change(workspace, trial, taker, moved, returned)
    return score(workspace, trial)


@routine
def _change(workspace: Workspace, plan: Plan, taker: int, moved: int, returned: int) -> None:
    giver = int(plan.owner[moved])
    plan.owner[moved] = taker
    if returned != NOBODY:
        plan.owner[returned] = giver
    refill(workspace.instance, plan, taker)
    refill(workspace.instance, plan, giver)
