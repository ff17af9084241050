"""One problem as kernels see it."""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.solvers.scans import highest
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, routine

NOBODY = -1
LN2 = math.log(2.0)


class Batch(NamedTuple):
    """A chunk of a batch of problems, in the public units."""

    gains: Array  # (B, K, N)
    log_gains: Array  # (B, K, N)
    min_rates: Array  # (B, K)
    budgets: Array  # (B,)


class Instance(NamedTuple):
    gains: Array  # (K, N) SNR if the subchannel had the whole budget
    log_gains: Array  # (K, N) -inf for a zero gain
    floors: Array  # (K, N) 1 / gain: the water level at which a subchannel starts to take power
    min_nats: Array  # (K,)
    peaks: Array  # (K,) each user's highest gain
    strongest: Array  # (N,) the user with the highest gain, lowest index on ties


def batch_of(problems: Problem, start: int, stop: int) -> Batch:
    gains, budget = problems.gains[start:stop], problems.power_budget
    with np.errstate(divide="ignore"):
        log_gains = np.log(gains)  # NumPy's vector logarithm is several times a kernel's speed.
    budgets = np.full(len(gains), budget if isinstance(budget, float) else budget[start:stop])
    return Batch(gains, log_gains, problems.min_rates[start:stop], budgets)


def new_instance(users: int, subchannels: int, *batch: int) -> Instance:
    pairs = (*batch, users, subchannels)
    return Instance(
        gains=np.empty(pairs),
        log_gains=np.empty(pairs),
        floors=np.empty(pairs),
        min_nats=np.empty((*batch, users)),
        peaks=np.empty((*batch, users)),
        strongest=np.empty((*batch, subchannels), np.int32),
    )


@inline
def instance_at(instances: tuple[Array, ...], index: int) -> Instance:
    gains, log_gains, floors, min_nats, peaks, strongest = instances
    return Instance(
        gains[index],
        log_gains[index],
        floors[index],
        min_nats[index],
        peaks[index],
        strongest[index],
    )


@routine
def load(instance: Instance, batch: Batch, index: int) -> None:
    gains, strongest = instance.gains, instance.strongest
    users, subchannels = gains.shape
    budget = batch.budgets[index]
    log_budget = math.log(budget)
    best_gains = instance.floors[0]  # Borrowed until the floors are written.
    best_gains[:] = -1.0
    for user in range(users):
        instance.min_nats[user] = batch.min_rates[index, user] * LN2
        row, source = gains[user], batch.gains[index, user]
        for subchannel in range(subchannels):
            row[subchannel] = abs(source[subchannel]) * budget  # abs: the floor of -0.0 is -inf
        instance.peaks[user] = highest(row)
        for subchannel in range(subchannels):
            gain, best = row[subchannel], best_gains[subchannel]
            strongest[subchannel] = user if gain > best else strongest[subchannel]
            best_gains[subchannel] = max(gain, best)
    for user in range(users):
        row, source = instance.log_gains[user], batch.log_gains[index, user]
        for subchannel in range(subchannels):
            row[subchannel] = source[subchannel] + log_budget
        row, source = instance.floors[user], gains[user]
        for subchannel in range(subchannels):
            row[subchannel] = 1.0 / source[subchannel]
