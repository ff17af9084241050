"""Every forecast of a batch of episodes, made at once, and their error."""

from typing import NamedTuple

import numpy as np

from ofdm_gym.common.checks import MAX_VALUES, Array, InputError
from ofdm_gym.common.threads import for_each_range
from ofdm_gym.scheduling.forecasting.interface import (
    MEDIAN,
    QUANTILES,
    Forecaster,
    checked_forecast,
)
from ofdm_gym.scheduling.forecasting.linear import linear_forecaster
from ofdm_gym.scheduling.forecasting.reports import Timing, history_of, reported_db, true_db
from ofdm_gym.scheduling.model.tables import CQI_VALUE_DB
from ofdm_gym.scheduling.scenarios import SchedulingScenario
from ofdm_gym.scheduling.trace import Trace

_SUBCHANNELS_AT_ONCE = 2**13  # over a call's batch; a network's layers then stay in the cache


class Recorded(NamedTuple):
    """Stored forecasts, which stand in for the scenario's forecaster when a dataset is replayed."""

    forecasts: Array  # (T + 1, B, K, Q, N)

    @classmethod
    def of(cls, by_episode: Array, traces: Trace) -> "Recorded":
        forecasts = np.ascontiguousarray(by_episode.swapaxes(0, 1), np.float32)
        if forecasts.shape != _shape(traces) or not np.isfinite(forecasts).all():
            raise InputError("the stored forecasts are damaged; restore a copy")
        return cls(forecasts)


def _shape(traces: Trace) -> tuple[int, ...]:
    count, _, users, subchannels = traces.gains.shape
    return traces.num_slots + 1, count, users, len(QUANTILES), subchannels


def forecasts_for(scenario: SchedulingScenario, traces: Trace) -> Array | None:
    """`forecast_episodes` by the scenario's forecaster and timing, if it has a forecaster."""
    if scenario.forecaster is None:
        return None
    if isinstance(scenario.forecaster, Recorded):
        return scenario.forecaster.forecasts
    forecaster = scenario.loaded_forecaster
    if forecaster is None:
        forecaster = linear_forecaster(scenario)
    timing = Timing(scenario.report_period, scenario.report_delay)
    return forecast_episodes(forecaster, traces, timing)


def forecast_episodes(forecaster: Forecaster, traces: Trace, timing: Timing) -> Array:
    """(T + 1, B, K, Q, N) the quantiles in dB that each slot's observation shows.

    A slot's forecast rests on the reports made up to that slot. Until a user's first report, it is
    what the lowest CQI stands for, as the report is.
    """
    (count, rows, users, _), shape = traces.gains.shape, _shape(traces)
    if np.prod(shape) > 2 * MAX_VALUES:
        raise InputError(
            f"the forecasts of {count} episodes need {4e-9 * np.prod(shape):.3g} GB of memory, and "
            f"the limit is {8e-9 * MAX_VALUES:.3g} GB; take fewer at once, or lower num_slots"
        )
    forecasts = np.empty(shape, np.float32)
    warmup = rows - traces.num_slots
    for user in range(users):
        made = timing.report_rows(user, rows + 1)
        # The observation after the last slot has no row of its own to describe.
        reports_db = reported_db(traces.gains[:, (made - timing.delay).clip(max=rows - 1), user])
        needed = np.flatnonzero(made + timing.period > warmup)
        start = max(made[0] - warmup, 0) if len(made) else len(forecasts)
        forecasts[:start, :, user] = CQI_VALUE_DB[0]
        if len(needed):
            skipped = start + warmup - made[needed[0]]
            target = forecasts[start:, :, user].swapaxes(0, 1)
            _forecast_user(forecaster, reports_db, needed, timing, skipped, target)
    return forecasts


def _forecast_user(
    forecaster: Forecaster,
    reports_db: Array,
    numbers: Array,
    timing: Timing,
    skipped: int,
    out: Array,
) -> None:
    """Fill `out`, of shape (B, slots, Q, N), with the forecasts from one user's reports.

    The first report's first `skipped` forecasts are left out.
    """
    count, slots, *each = out.shape
    reports_at_once = max(1, _SUBCHANNELS_AT_ONCE // each[-1])
    pieces = np.array_split(history_of(numbers), -(-len(numbers) // reports_at_once))
    episodes_at_once = max(1, round(reports_at_once / len(numbers)))

    def fill(start: int, stop: int) -> None:
        episodes, parts = slice(start, stop), []
        for piece in pieces:
            history = reports_db[episodes].take(piece, axis=1)
            batch = history.reshape(-1, *history.shape[2:])
            forecast = checked_forecast(forecaster, batch, timing.period, timing.ages)
            parts.append(forecast.reshape(len(history), -1, *each))
        out[episodes] = np.concatenate(parts, axis=1)[:, skipped : skipped + slots]

    if getattr(forecaster, "is_thread_safe", False):
        for_each_range(fill, count, episodes_at_once)
    else:
        for start in range(0, count, episodes_at_once):
            fill(start, start + episodes_at_once)


def forecast_error_db(forecasts: Array, traces: Trace) -> Array:
    """(B,) the mean absolute error of the median, over an episode's slots, users and subchannels.

    The true SINR is clipped to the range of a forecast.
    """
    gains, medians = traces.gains[:, -traces.num_slots :], forecasts[:-1, :, :, MEDIAN]
    errors = (abs(medians[:, index] - true_db(each)).mean() for index, each in enumerate(gains))
    return np.fromiter(errors, float)
