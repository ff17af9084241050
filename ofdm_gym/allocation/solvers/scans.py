"""Passes over the subchannels, written without branches so that they compile to SIMD code.

A few of these passes are faster than any sorting at practical sizes, so no solver sorts. Extremes
are taken over the bits of the floats, which order the same way where none is negative: LLVM
vectorises an integer maximum, but not a float one that may meet an infinity.
"""

import math

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, reduction


@inline
def _bits(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inline
def _from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@reduction
def highest(values: Array) -> float:
    top = 0
    for index in range(len(values)):
        top = max(top, _bits(values[index]))
    return _from_bits(top)


@reduction
def lowest(values: Array) -> float:
    bottom = _bits(math.inf)
    for index in range(len(values)):
        bottom = min(bottom, _bits(values[index]))
    return _from_bits(bottom)


@reduction
def strongest_of(gains: Array, owner: Array, user: int) -> int:
    """The first subchannel with the highest gain among those of `user`; N if there is none."""
    top = -1
    for subchannel in range(len(gains)):
        gain = _bits(gains[subchannel])
        top = max(top, gain if owner[subchannel] == user else -1)
    first = len(gains)
    for subchannel in range(len(gains)):
        found = (_bits(gains[subchannel]) == top) & (owner[subchannel] == user)
        first = min(first, subchannel if found else len(gains))
    return first


@reduction
def sum_wet(
    log_gains: Array,
    floors: Array,
    owner: Array,
    user: int,
    top: tuple[float, float],
    log_depth: float,
) -> tuple[int, float, float, float]:
    """Sum over the user's subchannels within `log_depth` nats of its `top` (log gain, floor).

    Returns their number, how far their log gains and their floors are from the top's in total,
    and the furthest that one log gain is.
    """
    wet, log_steps, steps, last_step = 0, 0.0, 0.0, 0
    for subchannel in range(len(floors)):
        log_step, step = top[0] - log_gains[subchannel], floors[subchannel] - top[1]
        is_wet = (owner[subchannel] == user) & (log_step <= log_depth) & (step < math.inf)
        log_step = log_step if is_wet else 0.0
        wet += is_wet
        log_steps += log_step
        steps += step if is_wet else 0.0
        last_step = max(last_step, _bits(log_step))
    return wet, log_steps, steps, _from_bits(last_step)


@reduction
def sum_below(values: Array, limit: float) -> tuple[int, float]:
    count, total = 0, 0.0
    for index in range(len(values)):
        count += values[index] < limit
        total += values[index] if values[index] < limit else 0.0
    return count, total


@reduction
def count_owned(owner: Array, user: int) -> int:
    count = 0
    for subchannel in range(len(owner)):
        count += owner[subchannel] == user
    return count
