"""What the network sees: closed-form summaries of one observation, for any K and N.

Nothing here runs the expert or a solver. Stored weights depend on every line, so a change needs
a new policy format version. `feature_table` lists the features, with their units and scales.
"""

import math
from typing import NamedTuple

import numpy as np

from ofdm_agents.allocation.feature_table import FEATURES
from ofdm_gym.allocation.simulation.observation import (
    KEYS,
    LOG_LIMIT,
    NATS_PER_UNIT,
    Observation,
    View,
)
from ofdm_gym.allocation.solvers.instance import LN2
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, kernel, routine

USER_FEATURES = len(FEATURES)
_ROW = np.dtype([(feature.name, "f8") for feature in FEATURES])
_SCALES = np.array([feature[1:] for feature in FEATURES], np.float64).T.copy()

_SUMMARY = np.dtype(
    [
        (name, "f8")
        for name in (
            "held",
            "active",
            "best",
            "second",
            "best_other",
            "mean",
            "peak",
            "need",
            "level",
        )
    ]
)

_EVERYTHING = -1  # in place of a pick: no summary is known yet
_LOWEST = -LOG_LIMIT * NATS_PER_UNIT
_LEAST_SPARE_POWER = 0.05  # of the budget
_EXTRA_SUBCHANNELS = 0.1  # of N: held ones that take spare power too
_LEAST_RATE_LOST = 0.1  # nats
_MOST_NATS = 50.0  # on one subchannel; keeps an exponential finite
_MOST_LOG_NEED = 0.7
_TYPICAL_LOG_SUBCHANNELS, _TYPICAL_LOG_USERS = 4.0, 2.0


class Features(NamedTuple):
    users: Array  # (B, K, USER_FEATURES)
    best_free: Array  # (B, K) each user's best free gain, in the observation's unit
    strongest: Array  # (B, N) each subchannel's highest gain, in that unit
    free: Array  # (B, N)
    summaries: Array  # (B, K) what a pass over each user's subchannels found


def extract(observations: Observation) -> Features:
    gains = np.asarray(observations["gains"], np.float32)
    count, users, _ = gains.shape
    features = Features(
        users=np.empty((count, users, USER_FEATURES), np.float32),
        best_free=np.empty((count, users), np.float32),
        strongest=gains.max(axis=1, initial=-LOG_LIMIT),
        free=observations["assignment"].max(axis=1) == 0,
        summaries=np.empty((count, users), _SUMMARY),
    )
    update(features, observations, np.full(count, _EVERYTHING))
    return features


def update(features: Features, observations: Observation, picks: Array) -> None:
    """Turn the features from before the (B,) valid `picks` into those of `observations`."""
    arrays = tuple(_read_only(observations[key]) for key in KEYS)
    view = View(*arrays, features.free)  # type: ignore[call-arg]
    rows = np.empty(features.best_free.shape[1], _ROW)
    unscaled = rows.view(np.float64).reshape(len(rows), USER_FEATURES)
    _update(view, picks, features, rows, unscaled, _SCALES)


def _read_only(values: Array) -> Array:
    """One type for all inputs, so that the kernel compiles once."""
    view = np.ascontiguousarray(values, np.float32).view()
    view.setflags(write=False)
    return view


@kernel
def _update(
    view: View, picks: Array, features: Features, rows: Array, unscaled: Array, scales: Array
) -> None:
    """`rows` and `unscaled` are the same memory, by name and by position."""
    for index in range(len(picks)):
        free, summaries = features.free[index], features.summaries[index]
        picker, taken = divmod(picks[index], len(free))
        is_new = picks[index] == _EVERYTHING
        free[taken] &= is_new
        num_free = 0
        for subchannel in range(len(free)):
            num_free += free[subchannel]
        for user in range(len(summaries)):
            # A pick changes another user's summary only if it takes one of that user's two best.
            gain = view.gains[index, user, taken] * NATS_PER_UNIT
            if is_new or user == picker or gain >= summaries[user].second:
                _summarise(view, index, user, free, summaries)
                features.best_free[index, user] = summaries[user].best / NATS_PER_UNIT
        _describe(summaries, view.min_rates[index], num_free, len(free), rows)
        _scale(unscaled, scales, features.users[index])


@routine
def _scale(unscaled: Array, scales: Array, out: Array) -> None:
    low, high, divisor, slope = scales[0], scales[1], scales[2], scales[3]
    for user in range(len(out)):
        values, scaled = unscaled[user], out[user]
        for at in range(len(scaled)):
            scaled[at] = max(low[at], min(slope[at] * values[at], high[at])) / divisor[at]


@routine
def _summarise(view: View, index: int, user: int, free: Array, summaries: Array) -> None:
    gains, held = view.gains[index, user], view.assignment[index, user]
    level = view.water_level[index, user]
    owned = active = 0
    for subchannel in range(len(free)):
        owned += held[subchannel] > 0.0
        active += (held[subchannel] > 0.0) & (gains[subchannel] + level > 0.0)
    peak = best = second = np.float32(-LOG_LIMIT)
    total, usable, choice = 0.0, 0, 0
    for subchannel in range(len(free)):
        gain = gains[subchannel]
        peak = max(peak, gain)
        total += gain if gain > -LOG_LIMIT else 0.0
        usable += gain > -LOG_LIMIT
        gain = gain if free[subchannel] else np.float32(-LOG_LIMIT)
        second = max(second, min(best, gain))
        choice = subchannel if gain > best else choice
        best = max(best, gain)
    best_other = np.float32(-LOG_LIMIT)
    for other in range(len(summaries)):
        best_other = (
            max(best_other, view.gains[index, other, choice]) if other != user else best_other
        )

    summary = summaries[user]
    summary.held, summary.active = owned, active
    summary.best, summary.second = best * NATS_PER_UNIT, second * NATS_PER_UNIT
    summary.best_other, summary.peak = best_other * NATS_PER_UNIT, peak * NATS_PER_UNIT
    summary.mean = total / usable * NATS_PER_UNIT if usable else _LOWEST
    summary.need = view.power_need[index, user] * NATS_PER_UNIT
    summary.level = level * NATS_PER_UNIT


@routine
def _describe(summaries: Array, min_rates: Array, num_free: int, size: int, rows: Array) -> None:
    users, log_size = len(summaries), math.log(size)
    total_need = served_need = unserved = 0.0
    top_gain = top_need = _LOWEST
    weakest_peak = -_LOWEST
    for user in range(users):
        summary = summaries[user]
        need = math.exp(summary.need)
        total_need += need
        top_gain, top_need = max(top_gain, summary.best), max(top_need, summary.need)
        if summary.held == 0 and min_rates[user] > 0.0:
            unserved += 1.0
            weakest_peak = min(weakest_peak, summary.peak)
        else:
            served_need += need
    log_total = math.log(total_need)
    spare_power = max(1.0 - total_need, _LEAST_SPARE_POWER)
    spare_level = math.log(spare_power * size / (num_free + _EXTRA_SUBCHANNELS * size))
    fair_share = max(1.0, size / users)

    for user in range(users):
        summary, row = summaries[user], rows[user]
        nats = min_rates[user] * size * LN2
        is_unserved = summary.held == 0 and nats > 0.0
        next_level, saving = _after_one_more(summary.active, summary.level, summary.best, nats)
        rate_lost = max(_LEAST_RATE_LOST, spare_level + summary.best_other)
        fair_need = _log(math.expm1(min(nats / fair_share, _MOST_NATS)) / users) - summary.mean

        row.need = summary.need
        row.linear_need = math.exp(min(summary.need, _MOST_LOG_NEED))
        row.need_over_highest = summary.need - top_need
        row.level_over_spare = summary.level - spare_level
        row.next_level_over_spare = next_level - spare_level
        row.saving_over_spare = saving - spare_level
        row.saving_over_rate_lost = saving - spare_level - math.log(rate_lost)
        row.best_depth = summary.level + summary.best
        row.is_unserved = is_unserved
        row.peak_over_weakest_unserved = summary.peak - weakest_peak if is_unserved else math.inf
        row.log_active_subchannels = math.log1p(summary.active)
        row.log_min_nats = math.log1p(nats)

        row.best_gain = summary.best
        row.best_over_other = row.best_over_other_fine = summary.best - summary.best_other
        row.best_over_highest = row.best_over_highest_fine = summary.best - top_gain
        row.best_over_second = summary.best - summary.second
        row.best_over_mean = summary.best - summary.mean
        row.need_on_fair_share = fair_need

        row.total_need = row.total_need_fine = log_total
        row.is_over_budget = total_need > 1.0
        row.linear_served_need = served_need
        row.free_share = num_free / size
        row.log_free_a_user = math.log1p(num_free / users)
        row.unserved_a_free_subchannel = unserved / max(num_free, 1)
        row.log_subchannels = log_size - _TYPICAL_LOG_SUBCHANNELS
        row.log_users = math.log(users) - _TYPICAL_LOG_USERS
        row.highest_spare_snr = top_gain + spare_level


@inline
def _after_one_more(active: float, level: float, gain: float, nats: float) -> tuple[float, float]:
    """By equations (13) and (14): the log level and the log saving with one more subchannel."""
    depth = level + gain
    if nats == 0.0 or depth <= 0.0:
        return level, _LOWEST
    if active == 0.0:
        return nats - gain, -_LOWEST
    drop = depth / (active + 1.0)
    return level - drop, level + _log(active - (active + 1.0) * math.exp(-drop) + math.exp(-depth))


@inline
def _log(value: float) -> float:
    return math.log(max(value, 1e-30))
