"""Table I of Zhao and Wang, as a rule that picks the next subchannel from any partial plan.

The rule keeps no memory. The paper's set B* needs none: a user leaves it when its best free
subchannel is above its water level, and from then on levels only fall and free gains only weaken.
"""

import math

from ofdm_gym.allocation.solvers.instance import NOBODY, Instance
from ofdm_gym.allocation.solvers.plan import (
    Plan,
    best_free,
    give,
    give_rest_to_strongest,
    is_feasible,
    would_help,
)
from ofdm_gym.common.jit import inline, merged, plain_int, routine


@routine
def next_user(instance: Instance, plan: Plan) -> int:
    """Who takes its best free subchannel next. At least one subchannel must be free."""
    user = _urgent_user(instance, plan)
    return user if user != NOBODY else _strongest_user(instance, plan)


@merged
def finish(instance: Instance, plan: Plan) -> None:
    """Complete the plan: the same as following `next_user`, with step 3 done all at once."""
    serve_urgent_users(instance, plan, len(plan.owner))
    give_rest_to_strongest(instance, plan)


@merged
def serve_urgent_users(instance: Instance, plan: Plan, max_picks: int) -> bool:
    """Steps 1 and 2, for at most `max_picks` picks. Returns whether the steps are over."""
    free = len(plan.owner)
    for user in range(len(plan.users)):
        free -= plan.users[user].held
    for _ in range(min(free, max_picks)):
        user = _urgent_user(instance, plan)
        if user == NOBODY:
            return True
        give(instance, plan, user, best_free(instance, plan, user))
    return free <= max_picks


@inline
def _urgent_user(instance: Instance, plan: Plan) -> int:
    user = _weakest_unserved_user(instance, plan)
    if user == NOBODY and not is_feasible(plan):
        return _neediest_user(instance, plan)
    return user


@merged
def _weakest_unserved_user(instance: Instance, plan: Plan) -> int:
    """Step 1: of the users with a minimum and no subchannel, the one whose peak gain is lowest."""
    chosen, lowest = NOBODY, math.inf
    for user in range(len(plan.users)):
        unserved = plan.users[user].held == 0 and instance.min_nats[user] > 0.0
        if unserved and instance.peaks[user] < lowest:
            chosen, lowest = user, instance.peaks[user]
    return chosen


@merged
def _neediest_user(instance: Instance, plan: Plan) -> int:
    """Step 2: of the users whom a free subchannel would help, the one who needs most power."""
    chosen = plain_int(NOBODY)
    for user in range(len(plan.users)):
        is_needier = chosen == NOBODY or _needs_more(plan, user, chosen)
        if is_needier and would_help(instance, plan, user, best_free(instance, plan, user)):
            chosen = user
    return chosen


@inline
def _needs_more(plan: Plan, user: int, other: int) -> bool:
    first, second = plan.users[user], plan.users[other]
    if first.need == second.need == math.inf:  # Both overflow; there P_k is N_k L_k.
        return first.log_level + math.log(first.held) > second.log_level + math.log(second.held)
    return first.need > second.need


@merged
def _strongest_user(instance: Instance, plan: Plan) -> int:
    """Step 3: the user of the strongest free pair."""
    chosen, highest = NOBODY, -1.0
    for user in range(len(plan.users)):
        gain = instance.gains[user, best_free(instance, plan, user)]
        if gain > highest:
            chosen, highest = user, gain
    return chosen
