"""Section 3.3: the optimal power for a given assignment."""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.solvers.instance import Instance
from ofdm_gym.allocation.solvers.plan import Plan, is_feasible, total_need
from ofdm_gym.allocation.solvers.scans import lowest, sum_below, sum_wet
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, merged, plain_bool, routine


class Water(NamedTuple):
    power: Array  # (N,)
    nats: Array  # (K,) each user's rate
    walls: Array  # (N,) work: the height at which a subchannel starts to take spare power


def new_water(users: int, subchannels: int) -> Water:
    return Water(np.empty(subchannels), np.empty(users), np.empty(subchannels))


@merged
def optimal_nats(instance: Instance, plan: Plan, water: Water) -> float:
    """Solve problem (15) for a complete plan into `water`; return the sum rate, 0 on an outage."""
    if not is_feasible(plan):
        water.power[:] = 0.0
        water.nats[:] = 0.0
        return 0.0
    fill(instance, plan, water, plain_bool(True))
    return sum_nats(instance, plan, water)


@routine
def fill(instance: Instance, plan: Plan, water: Water, keep_minimums: bool) -> float:
    """Equations (24) and (25): each user's own need, then the margin up to one common level.

    Returns that level, L. With `keep_minimums` off this is plain water-filling.
    """
    power, walls = water.power, water.walls
    for subchannel in range(len(walls)):
        walls[subchannel] = instance.floors[plan.owner[subchannel], subchannel]
    base = lowest(walls)
    if base == math.inf:
        power[:] = 0.0
        return math.inf

    for subchannel, owner in enumerate(plan.owner):
        record, floor = plan.users[owner], walls[subchannel]
        power[subchannel] = max(0.0, record.depth - (floor - record.floor)) if keep_minimums else 0
        walls[subchannel] = floor - base + power[subchannel]
    height = _water_level(walls, max(0.0, 1.0 - total_need(plan)) if keep_minimums else 1.0)
    for subchannel in range(len(power)):
        power[subchannel] += max(0.0, height - walls[subchannel])
    return base + height


@merged
def _water_level(walls: Array, volume: float) -> float:
    """The water level for `volume` over `walls`: lower it until the active set stops shrinking."""
    height = lowest(walls) + volume
    was_wet = len(walls) + 1
    while True:
        wet, total = sum_below(walls, height)
        if wet == 0 or wet >= was_wet:
            return height
        height, was_wet = (total + volume) / wet, wet


@routine
def sum_nats(instance: Instance, plan: Plan, water: Water) -> float:
    """Equation (2) after `fill`. A user's SNRs follow from its water level: one logarithm each."""
    total = 0.0
    for user in range(len(plan.users)):
        record, nats = plan.users[user], 0.0
        depth = water.power[record.top] if record.held else 0.0
        if depth > 0.0 and depth == record.depth:
            nats = instance.min_nats[user]
        elif depth > 0.0:
            log_gains, floors = instance.log_gains[user], instance.floors[user]
            top = log_gains[record.top], floors[record.top]
            log_depth = math.log1p(depth * instance.gains[user, record.top])
            wet, log_steps, _, _ = sum_wet(log_gains, floors, plan.owner, user, top, log_depth)
            nats = wet * log_depth - log_steps
        water.nats[user] = nats
        total += nats
    return total


@inline
def surplus(log_snr: float, level: float, floor: float) -> tuple[float, float]:
    """The most that `level * nats - power` can be on a subchannel, and the power that gets it.

    `log_snr` is ln(level / floor). The surplus is what the subchannel is worth, as power, to a
    user at that water level.
    """
    if log_snr <= 0.0:
        return 0.0, 0.0
    if log_snr > 1e-3:
        return level * log_snr - (level - floor), level - floor
    # Close to the floor the differences above cancel, so use their series.
    share = log_snr * log_snr * (1 / 2 - log_snr * (1 / 6 - log_snr * (1 / 24 - log_snr / 120)))
    return level * share, level * (log_snr - share)
