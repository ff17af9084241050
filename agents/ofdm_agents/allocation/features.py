"""What the network sees: closed-form summaries of one observation, for any K and N.

Nothing here runs the expert or a solver. Stored weights depend on every line, so a change needs
a new policy format version. Logarithms are natural, and relative to equal power P / N.
"""

import math
from typing import NamedTuple

import numpy as np

from ofdm_gym._checks import Array
from ofdm_gym._compile import inline, kernel, routine
from ofdm_gym.allocation.observation import KEYS, LOG_LIMIT, NATS_PER_UNIT, Observation, View
from ofdm_gym.allocation.solvers.instance import LN2

_OWN, _SHARED = 20, 10
USER_FEATURES = _OWN + _SHARED
_LOWEST = -LOG_LIMIT * NATS_PER_UNIT

_SURVEY = np.dtype(
    [
        (name, "f8")
        for name in ("held", "wet", "best", "second", "rival", "mean", "peak", "need", "level")
    ]
)


class Features(NamedTuple):
    users: Array  # (B, K, USER_FEATURES)
    best_free: Array  # (B, K) each user's best free gain, in the observation's unit
    strongest: Array  # (B, N) each subchannel's highest gain, in that unit
    free: Array  # (B, N)


def extract(observations: Observation) -> Features:
    count, users, subchannels = observations["gains"].shape
    features = Features(
        users=np.empty((count, users, USER_FEATURES), np.float32),
        best_free=np.empty((count, users), np.float32),
        strongest=np.empty((count, subchannels), np.float32),
        free=np.empty((count, subchannels), np.bool_),
    )
    arrays = tuple(np.ascontiguousarray(observations[key], np.float32) for key in KEYS)
    view = View(*arrays, features.free)  # type: ignore[call-arg]
    _extract(view, features, np.empty(users, _SURVEY))
    return features


@kernel
def _extract(view: View, features: Features, surveys: Array) -> None:
    for index in range(len(view.gains)):
        free, strongest = features.free[index], features.strongest[index]
        free[:] = True
        strongest[:] = -LOG_LIMIT
        for user in range(len(surveys)):
            gains, held = view.gains[index, user], view.assignment[index, user]
            for subchannel in range(len(free)):
                free[subchannel] &= held[subchannel] == 0.0
                strongest[subchannel] = max(strongest[subchannel], gains[subchannel])
        num_free = 0
        for subchannel in range(len(free)):
            num_free += free[subchannel]
        for user in range(len(surveys)):
            _survey(view, index, user, free, surveys)
            features.best_free[index, user] = surveys[user].best / NATS_PER_UNIT
        _describe(surveys, view.min_rates[index], num_free, len(free), features.users[index])


@routine
def _survey(view: View, index: int, user: int, free: Array, surveys: Array) -> None:
    gains, held = view.gains[index, user], view.assignment[index, user]
    level = view.water_level[index, user]
    owned = wet = 0
    for subchannel in range(len(free)):
        owned += held[subchannel] > 0.0
        wet += (held[subchannel] > 0.0) & (gains[subchannel] + level > 0.0)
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
    rival = np.float32(-LOG_LIMIT)
    for other in range(len(surveys)):
        rival = max(rival, view.gains[index, other, choice]) if other != user else rival

    survey = surveys[user]
    survey.held, survey.wet = owned, wet
    survey.best, survey.second = best * NATS_PER_UNIT, second * NATS_PER_UNIT
    survey.rival, survey.peak = rival * NATS_PER_UNIT, peak * NATS_PER_UNIT
    survey.mean = total / usable * NATS_PER_UNIT if usable else _LOWEST
    survey.need = view.power_need[index, user] * NATS_PER_UNIT
    survey.level = level * NATS_PER_UNIT


@routine
def _describe(surveys: Array, min_rates: Array, num_free: int, size: int, out: Array) -> None:
    users, log_size = len(surveys), math.log(size)
    total_need = served_need = unserved = 0.0
    top_gain = top_need = _LOWEST
    weakest_peak = -_LOWEST
    for user in range(users):
        survey = surveys[user]
        need = math.exp(survey.need)
        total_need += need
        top_gain, top_need = max(top_gain, survey.best), max(top_need, survey.need)
        if survey.held == 0 and min_rates[user] > 0.0:
            unserved += 1.0
            weakest_peak = min(weakest_peak, survey.peak)
        else:
            served_need += need
    log_total = math.log(total_need)
    # The water level if the spare power were spread over the free subchannels and a few more.
    spare_level = math.log(max(1.0 - total_need, 0.05) * size / (num_free + 0.1 * size))
    fair_share = max(1.0, size / users)

    for user in range(users):
        survey, row = surveys[user], out[user]
        nats = min_rates[user] * size * LN2
        is_unserved = survey.held == 0 and nats > 0.0
        depth = survey.level + survey.best
        next_level, saving = _after_one_more(survey.wet, survey.level, survey.best, nats)
        rate_lost = max(0.1, spare_level + survey.rival)
        fair_need = _log(math.expm1(min(nats / fair_share, 50.0)) / users) - survey.mean

        row[0] = _clip(survey.need, -12.0, 12.0) / 4
        row[1] = math.exp(min(survey.need, 0.7))
        row[2] = _clip(survey.need - top_need, -4.0, 0.0) / 2
        row[3] = _clip(survey.level - spare_level, -8.0, 16.0) / 4
        row[4] = _clip(next_level - spare_level, -8.0, 16.0) / 4
        row[5] = _clip(saving - spare_level, -8.0, 16.0) / 4
        row[6] = _clip(saving - spare_level - math.log(rate_lost), -3.0, 3.0) / 2
        row[7] = _clip(depth, -1.0, 4.0) / 2
        row[8] = is_unserved
        row[9] = _clip(survey.peak - weakest_peak, 0.0, 2.0) if is_unserved else 2.0
        row[10] = math.log1p(survey.wet) / 2
        row[11] = math.log1p(nats) / 3
        row[12] = _clip(survey.best, -10.0, 20.0) / 5
        row[13] = _clip(survey.best - survey.rival, -12.0, 4.0) / 4
        row[14] = _clip(survey.best - top_gain, -12.0, 0.0) / 4
        row[15] = _clip(4.0 * (survey.best - top_gain), -1.0, 0.0)
        row[16] = _clip(4.0 * (survey.best - survey.rival), -1.0, 1.0)
        row[17] = _clip(3.0 * (survey.best - survey.second), 0.0, 2.0)
        row[18] = _clip(survey.best - survey.mean, -3.0, 3.0) / 2
        row[19] = _clip(fair_need, -12.0, 4.0) / 4

        row[_OWN] = _clip(log_total, -6.0, 12.0) / 4
        row[_OWN + 1] = _clip(3.0 * log_total, -2.0, 2.0) / 2
        row[_OWN + 2] = total_need > 1.0
        row[_OWN + 3] = min(served_need, 2.0)
        row[_OWN + 4] = num_free / size
        row[_OWN + 5] = math.log1p(num_free / users) / 2
        row[_OWN + 6] = min(unserved / max(num_free, 1), 2.0)
        row[_OWN + 7] = _clip(log_size - 4.0, -2.0, 2.0) / 2
        row[_OWN + 8] = _clip(math.log(users) - 2.0, -2.0, 2.0) / 2
        row[_OWN + 9] = _clip(top_gain + spare_level, -10.0, 20.0) / 5


@inline
def _after_one_more(wet: float, level: float, gain: float, nats: float) -> tuple[float, float]:
    """By equations (13) and (14): the log level and the log saving with one more subchannel."""
    depth = level + gain
    if nats == 0.0 or depth <= 0.0:
        return level, _LOWEST
    if wet == 0.0:
        return nats - gain, -_LOWEST
    drop = depth / (wet + 1.0)
    return level - drop, level + _log(wet - (wet + 1.0) * math.exp(-drop) + math.exp(-depth))


@inline
def _log(value: float) -> float:
    return math.log(max(value, 1e-30))


@inline
def _clip(value: float, low: float, high: float) -> float:
    return max(low, min(value, high))
