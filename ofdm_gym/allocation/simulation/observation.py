"""The observation: its space, its scale, and the kernel that writes it."""

import math
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ofdm_gym.allocation.simulation.state import State
from ofdm_gym.allocation.solvers.instance import LN2, NOBODY, Instance, instance_at
from ofdm_gym.allocation.solvers.plan import Plan, copy_array, plan_at
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, merged, routine

Observation = dict[str, Array]

# Ratios are shown in units of 50 dB, clipped to 150 dB either way.
NATS_PER_UNIT = 5 * math.log(10)
LOG_LIMIT = 3.0
MAX_SHOWN_RATE = 64.0


class View(NamedTuple):
    """A batch of observations, then the action masks."""

    assignment: Array
    gains: Array
    min_rates: Array
    power_need: Array
    water_level: Array
    action_mask: Array


KEYS = View._fields[:-1]


def observation_space(users: int, subchannels: int) -> spaces.Dict:
    boxes = {
        "assignment": (0.0, 1.0, (users, subchannels)),
        "gains": (-LOG_LIMIT, LOG_LIMIT, (users, subchannels)),
        "min_rates": (0.0, MAX_SHOWN_RATE, (users,)),
        "power_need": (-LOG_LIMIT, LOG_LIMIT, (users,)),
        "water_level": (-LOG_LIMIT, LOG_LIMIT, (users,)),
    }
    return spaces.Dict({key: spaces.Box(*box, np.float32) for key, box in boxes.items()})


def new_view(count: int, users: int, subchannels: int, actions: int) -> tuple[Array, ...]:
    """Room for the fields of a `View`."""
    per_pair, per_user = (count, users, subchannels), (count, users)
    return (
        np.empty(per_pair, np.float32),
        np.empty(per_pair, np.float32),
        np.empty(per_user, np.float32),
        np.empty(per_user, np.float32),
        np.empty(per_user, np.float32),
        np.empty((count, actions), np.int8),
    )


@routine
def show_gains(instance: Instance, shown: Array) -> None:
    log_subchannels = math.log(shown.shape[1])
    for user in range(len(shown)):
        source, row = instance.log_gains[user], shown[user]
        for subchannel in range(len(row)):
            row[subchannel] = _shown(source[subchannel] - log_subchannels)


@inline
def observe(state: State, index: int, by_user: bool, view: View) -> None:
    owner, records = plan_at(state.plans, index)
    subchannels = len(owner)
    log_subchannels = math.log(subchannels)
    mask = view.action_mask[index]
    free = subchannels
    for user in range(len(records)):
        record = records[user]
        free -= record.held
        copy_array(state.shown_gains[index, user], view.gains[index, user])
        held = view.assignment[index, user]
        for subchannel in range(subchannels):
            held[subchannel] = owner[subchannel] == user
        bits = instance_at(state.instances, index).min_nats[user] / LN2
        view.min_rates[index, user] = min(bits / subchannels, MAX_SHOWN_RATE)
        _show_need(record, log_subchannels, view, index, user)
        if not by_user:
            row = mask[user * subchannels : (user + 1) * subchannels]
            for subchannel in range(subchannels):
                row[subchannel] = owner[subchannel] == NOBODY
    if by_user:
        mask[:] = free > 0


@merged
def observe_pick(
    plan: Plan, index: int, user: int, subchannel: int, by_user: bool, is_last: bool, view: View
) -> None:
    """Bring a view of the state before a pick up to date: only this much can have changed."""
    subchannels = len(plan.owner)
    view.assignment[index, user, subchannel] = 1.0
    _show_need(plan.users[user], math.log(subchannels), view, index, user)
    for other in range(len(plan.users)):
        if by_user:
            view.action_mask[index, other] = not is_last
        else:
            view.action_mask[index, other * subchannels + subchannel] = 0


@inline
def _show_need(record: Any, log_subchannels: float, view: View, index: int, user: int) -> None:
    view.power_need[index, user] = _shown(np.log(record.need))
    view.water_level[index, user] = _shown(record.log_level + log_subchannels)


@inline
def _shown(log_ratio: float) -> float:
    return max(-LOG_LIMIT, min(log_ratio * (1 / NATS_PER_UNIT), LOG_LIMIT))
