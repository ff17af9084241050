"""The compiled dynamics and reward."""

from typing import Any

from ofdm_gym.allocation.simulation.observation import View, observe, observe_pick, show_gains
from ofdm_gym.allocation.simulation.prefetch import prefetch, prefetch_row
from ofdm_gym.allocation.simulation.state import State
from ofdm_gym.allocation.solvers.expert import finish, next_user
from ofdm_gym.allocation.solvers.instance import LN2, NOBODY, Batch, Instance, instance_at, load
from ofdm_gym.allocation.solvers.plan import (
    Plan,
    best_free,
    clear,
    copy_plan,
    give,
    is_feasible,
    new_plan,
    plan_at,
    refill,
    would_help,
)
from ofdm_gym.allocation.solvers.waterfilling import Water, new_water, optimal_nats
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import kernel, merged, plain_int, routine

REWARDS = ("dense", "sparse", "sum-rate")
DENSE, SPARSE, SUM_RATE = range(3)
_PREFETCHED = 4  # how many episodes ahead of the one that is stepped


Fields = tuple[Any, ...]  # of a named tuple, as a plain one; see state.py


def new_lookahead(users: int, subchannels: int) -> Fields:
    """One thread's work arrays: a `Plan` to try a pick on, and `Water` to score a plan."""
    return tuple(new_plan(users, subchannels)), tuple(new_water(users, subchannels))


@kernel
def begin(fields: Fields, start: int, stop: int, ahead: Fields, problems: Fields) -> None:
    state, batch = State(*fields), Batch(*problems)
    for index in range(start, stop):
        instance, plan = instance_at(state.instances, index), plan_at(state.plans, index)
        score = state.scores[index]
        load(instance, batch, index - start)
        show_gains(instance, state.shown_gains[index])
        clear(instance, plan)
        finished = plan_at(state.finished, index)
        _finish_copy(instance, plan, finished)
        _rescore(instance, finished, ahead, score)
        score.expert = score.value


@kernel
def show(fields: Fields, start: int, stop: int, by_user: bool, view: Fields) -> None:
    state = State(*fields)
    for index in range(start, stop):
        observe(state, index, by_user, View(*view))


@kernel
def advance(
    fields: Fields, start: int, stop: int, ahead: Fields, rules: Fields, actions: Array, out: Fields
) -> None:
    state = State(*fields)
    by_user, reward, is_last, in_place = rules
    view, rewards, invalid = out
    for index in range(start, stop):
        later = min(index + _PREFETCHED, stop - 1)
        _prefetch_pick(state, later, actions[later], by_user, View(*view))
        instance, plan = instance_at(state.instances, index), plan_at(state.plans, index)
        score = state.scores[index]
        user, subchannel, invalid[index] = _decode(instance, plan, actions[index], by_user)

        only_step_3_left = reward == DENSE and is_feasible(plan)
        value_may_move = is_last or (
            reward == DENSE and not _keeps_value(instance, plan, user, subchannel)
        )
        give(instance, plan, user, subchannel)
        before, finished = score.value, plan_at(state.finished, index)
        if value_may_move:
            if only_step_3_left and not is_last:
                _reassign(instance, finished, user, subchannel)
            else:
                _finish_copy(instance, plan, finished)
            _rescore(instance, finished, ahead, score)

        # With the sparse reward `before` is still the expert's own sum rate.
        baseline = 0.0 if reward == SUM_RATE and is_last else before
        rewards[index] = (score.value - baseline) / len(plan.owner)
        if in_place:
            observe_pick(plan, index, user, subchannel, by_user, is_last, View(*view))
        else:
            observe(state, index, by_user, View(*view))


@kernel
def pick_as_expert(fields: Fields, by_user: bool, actions: Array) -> None:
    state = State(*fields)
    for index in range(len(actions)):
        instance, plan = instance_at(state.instances, index), plan_at(state.plans, index)
        user = next_user(instance, plan)
        pair = user * len(plan.owner) + best_free(instance, plan, user)
        actions[index] = user if by_user else pair


@kernel
def mark_recoverable(
    fields: Fields, ahead: Fields, by_user: bool, actions: Array, recoverable: Array
) -> None:
    """Whether the expert could still meet every minimum after each action."""
    state, trial = State(*fields), Plan(*ahead[0])
    for index in range(len(actions)):
        instance = instance_at(state.instances, index)
        copy_plan(plan_at(state.plans, index), trial)
        user, subchannel, _ = _decode(instance, trial, actions[index], by_user)
        give(instance, trial, user, subchannel)
        if not is_feasible(trial):
            finish(instance, trial)
        recoverable[index] = is_feasible(trial)


@merged
def _decode(instance: Instance, plan: Plan, action: int, by_user: bool) -> tuple[int, int, bool]:
    """(user, subchannel, whether the action named a taken subchannel)."""
    if by_user:
        return action, best_free(instance, plan, action), False
    user, subchannel = divmod(action, len(plan.owner))
    taken = plan.owner[subchannel] != NOBODY
    return user, best_free(instance, plan, user) if taken else subchannel, taken


@merged
def _prefetch_pick(state: State, index: int, action: int, by_user: bool, view: View) -> None:
    instance, plan = instance_at(state.instances, index), plan_at(state.plans, index)
    user, subchannel = (action, 0) if by_user else divmod(action, len(plan.owner))
    prefetch(plan.users, user)
    prefetch(view.assignment[index, user], subchannel)
    prefetch_row(plan.owner)
    prefetch_row(instance.gains[user])
    prefetch_row(instance.log_gains[user])
    prefetch_row(instance.floors[user])


@merged
def _keeps_value(instance: Instance, plan: Plan, user: int, subchannel: int) -> bool:
    """Whether the expert would finish with the same assignment after this pick as before it."""
    if is_feasible(plan):  # Only step 3 is left, and its order does not matter.
        return user == instance.strongest[subchannel]
    return subchannel == best_free(instance, plan, user) and user == next_user(instance, plan)


@routine
def _finish_copy(instance: Instance, plan: Plan, finished: Plan) -> None:
    copy_plan(plan, finished)
    finish(instance, finished)


@merged
def _reassign(instance: Instance, finished: Plan, user: int, subchannel: int) -> None:
    """Step 3 gives each subchannel away by itself, so a pick changes only that one's owner."""
    loser = plain_int(finished.owner[subchannel])
    give(instance, finished, user, subchannel)
    record = finished.users[loser]
    record.held -= 1
    if record.top == subchannel or would_help(instance, finished, loser, subchannel):
        refill(instance, finished, loser)


@routine
def _rescore(instance: Instance, finished: Plan, ahead: Fields, score: Any) -> None:
    score.value = optimal_nats(instance, finished, Water(*ahead[1])) / LN2
    score.feasible = is_feasible(finished)
