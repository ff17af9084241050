"""Improve a complete plan by moving and swapping subchannels.

An infeasible plan is first repaired by lowering its total need. A table holds, for each two users,
the most that one change between them can gain. The search water-fills only for the table's best
entry, and after a change it rescans only the two users' rows.
"""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.solvers.batch import Workspace, is_cancelled
from ofdm_gym.allocation.solvers.instance import NOBODY
from ofdm_gym.allocation.solvers.plan import is_feasible, refill
from ofdm_gym.allocation.solvers.scans import highest
from ofdm_gym.allocation.solvers.valuation import (
    UNSERVED,
    Valuation,
    new_valuation,
    revalue,
    value_change,
    worth,
)
from ofdm_gym.allocation.solvers.waterfilling import fill, optimal_nats
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, merged, plain_bool, plain_int, routine

_LEAST_GAIN = 1e-12  # relative to the score; anything less may be rounding
_LEVEL_DRIFT = 1.2  # the whole table is rescanned once the common level has moved by this factor
_FILL_PASSES = 4  # what one water-filling costs, in passes over the subchannels

_STATE = np.dtype([("score", "f8"), ("level", "f8"), ("visits_left", "f8")])


class Search(NamedTuple):
    valuation: Valuation
    gains: Array  # (K, K) below the diagonal, in the unit of the values
    margins: Array  # (N + K,) work: each holding's worth to the other user, less that to its owner
    state: Array  # (1,) the plan's score and common level, and the work that is left


def new_search(users: int, subchannels: int) -> Search:
    gains, margins = np.zeros((users, users)), np.empty(subchannels + users)
    return Search(new_valuation(users, subchannels), gains, margins, np.empty(1, _STATE))


@merged
def score(workspace: Workspace) -> float:
    """The sum rate in nats if the plan is feasible, otherwise minus its total need."""
    if is_feasible(workspace.plan):
        return optimal_nats(workspace.instance, workspace.plan, workspace.water)
    return _score_and_level(workspace)[0]


@routine
def _score_and_level(workspace: Workspace) -> tuple[float, float]:
    """`score` to within rounding, in a time that does not grow with K N, and the common level."""
    instance, plan, water, _ = workspace
    total = 0.0
    if not is_feasible(plan):
        for user in range(len(plan.users)):
            total -= min(plan.users[user].need, UNSERVED)
        return total, 0.0
    level = fill(instance, plan, water, plain_bool(True))
    for subchannel, owner in enumerate(plan.owner):
        total += math.log1p(water.power[subchannel] * instance.gains[owner, subchannel])
    return total, level


@routine
def improve(workspace: Workspace, search: Search, max_passes: int) -> None:
    """Change the plan until nothing helps, or until `max_passes` K (K + N) visits are spent."""
    state, users = search.state[0], len(search.gains)
    state.visits_left = float(max_passes) * users * len(search.margins)
    first = second = NOBODY  # the users of the last change
    table_level = math.nan
    while _has_budget(workspace, search):
        state.score, state.level = _score_and_level(workspace)
        revalue(workspace.instance, workspace.plan, search.valuation, state.level)
        state.visits_left -= 2 * _FILL_PASSES * len(search.margins)
        near = table_level / _LEVEL_DRIFT <= state.level <= table_level * _LEVEL_DRIFT
        is_fresh = first == NOBODY or not near
        table_level = state.level if is_fresh else table_level
        for user in range(users):
            for other in range(user):
                if is_fresh or user in (first, second) or other in (first, second):
                    change = _best_change(workspace, search, user, other, plain_bool(False))
                    search.gains[user, other] = change[0]
        first, second = _make_best_change(workspace, search)
        if first == NOBODY and is_fresh:
            return


@inline
def _has_budget(workspace: Workspace, search: Search) -> bool:
    return search.state[0].visits_left > 0.0 and not is_cancelled(workspace)


@merged
def _make_best_change(workspace: Workspace, search: Search) -> tuple[int, int]:
    """Go down the table until a change really gains. Returns its users, or NOBODY twice."""
    while _has_budget(workspace, search):
        user = other = plain_int(NOBODY)
        top = 0.0
        for row in range(len(search.gains)):
            gain = highest(search.gains[row, :row])
            if gain > top:
                user, top = row, gain
        search.state[0].visits_left -= search.gains.size / 16  # Half the table, 8 entries a time.
        if user == NOBODY:
            break
        for column in range(user):
            other = column if search.gains[user, column] == top else other
        search.gains[user, other] = 0.0
        gain, given, taken = _best_change(workspace, search, user, other, plain_bool(True))
        if gain > 0.0:
            _trade(workspace, user, other, given, taken)
            return user, other
    return NOBODY, NOBODY


@routine
def _best_change(
    workspace: Workspace, search: Search, user: int, other: int, water_fill: bool
) -> tuple[float, int, int]:
    """The gain, 0 if none, and what `user` gives and takes; either may be NOBODY.

    Three bounds on the gain filter the changes, each tighter and costlier than the last: the
    subchannels' surpluses, the users' values, and with `water_fill` the gain itself.
    """
    instance, valuation, state = workspace.instance, search.valuation, search.state[0]
    own, others = valuation.users[user], valuation.users[other]
    _fill_margins(workspace, search, user, other)
    best_margin = _fill_margins(workspace, search, other, user)
    unit = state.level if state.level > 0.0 else 1.0
    least = _LEAST_GAIN * abs(state.score) * unit
    best, best_given, best_taken = least, NOBODY, NOBODY
    for position in range(own.start, own.stop):
        if search.margins[position] + best_margin <= best:
            continue
        state.visits_left -= others.stop - others.start
        for other_position in range(others.start, others.stop):
            if search.margins[position] + search.margins[other_position] <= best:
                continue
            if not _has_budget(workspace, search):
                break
            given, taken = valuation.holdings[position], valuation.holdings[other_position]
            gain = 0.0
            for trader, lost, won in ((user, given, taken), (other, taken, given)):
                change, visits = value_change(instance, valuation, state.level, trader, lost, won)
                gain += change
                state.visits_left -= _FILL_PASSES * visits
            if gain > best and water_fill:
                _trade(workspace, user, other, given, taken)
                gain = (_score_and_level(workspace)[0] - state.score) * unit
                _trade(workspace, other, user, given, taken)
                state.visits_left -= 2 * _FILL_PASSES * len(search.margins)
            if gain > best:
                best, best_given, best_taken = gain, given, taken
    return best if best > least else 0.0, best_given, best_taken


@inline
def _fill_margins(workspace: Workspace, search: Search, owner: int, other: int) -> float:
    """Write the margins of one user's holdings, and return the highest."""
    instance, valuation, top = workspace.instance, search.valuation, 0.0
    record = valuation.users[owner]
    for position in range(record.start, record.stop):
        subchannel = valuation.holdings[position]
        margin = worth(instance, valuation, other, subchannel)[0]
        margin -= worth(instance, valuation, owner, subchannel)[0]
        search.margins[position], top = margin, max(top, margin)
    search.state[0].visits_left -= record.stop - record.start
    return top


@routine
def _trade(workspace: Workspace, user: int, other: int, given: int, taken: int) -> None:
    plan = workspace.plan
    if given != NOBODY:
        plan.owner[given] = other
    if taken != NOBODY:
        plan.owner[taken] = user
    refill(workspace.instance, plan, user)
    refill(workspace.instance, plan, other)
