"""The reports of whole episodes. They do not depend on actions, so they are known at reset."""

from typing import NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.scheduling.forecasting.interface import FORECAST_RANGE_DB, HISTORY
from ofdm_gym.scheduling.model.link import CQI_THRESHOLD
from ofdm_gym.scheduling.model.tables import CQI_VALUE_DB


class Timing(NamedTuple):
    """When reports are made, in slots."""

    period: int
    delay: int

    @property
    def ages(self) -> Array:
        """The ages that a report has while it is the last one."""
        return self.delay + np.arange(self.period)

    def report_rows(self, user: int, rows: int) -> Array:
        """The rows below `rows` on which the user reports."""
        return np.arange(self.delay + (-user - self.delay) % self.period, rows, self.period)


def reported_db(gains: Array) -> Array:
    """The SINRs that the CQIs of these gains stand for."""
    return CQI_VALUE_DB.astype(np.float32)[np.searchsorted(CQI_THRESHOLD, gains, side="right")]


def true_db(gains: Array) -> Array:
    """What a forecast is judged against: the SINRs, clipped to the range of a forecast."""
    lowest, highest = (10 ** (db / 10) for db in FORECAST_RANGE_DB)
    return 10 * np.log10(gains.clip(lowest, highest).astype(np.float32))


def history_of(numbers: Array) -> Array:
    """(R, HISTORY) the reports that a forecaster gets once each of these has come, by number.

    Until there are enough, the history is mirrored at its ends: ..., 1, 2, 1, 0, 1, 2. That keeps
    the statistics of the reports, where a constant would make the channel look still.
    """
    last = numbers[:, None]
    cycle = np.maximum(2 * last, 1)
    place = (last + np.arange(1 - HISTORY, 1)) % cycle
    return np.minimum(place, cycle - place)


class Examples(NamedTuple):
    """What forecasters are fitted to."""

    reports_db: Array  # (B, HISTORY, N)
    true_db: Array  # (B, A, N) at the ages of the timing


def draw_examples(gains: Array, timing: Timing, each: int, rng: np.random.Generator) -> Examples:
    """Up to `each` random moments of each user in (B, rows, K, N) gains."""
    count, rows, users, subchannels = gains.shape
    series = gains.transpose(0, 2, 1, 3).reshape(count * users, rows, subchannels)
    made = timing.report_rows(0, rows - timing.period + 1)
    if len(made) == 0:
        raise InputError(
            f"an episode of {rows} rows is too short to fit a forecaster to, with a report_period "
            f"of {timing.period} and a report_delay of {timing.delay}; raise num_slots"
        )
    numbers = rng.permuted(np.tile(np.arange(len(made)), (len(series), 1)), axis=1)[:, :each]
    links, numbers = np.arange(len(series)).repeat(numbers.shape[1])[:, None], numbers.ravel()
    reports_db = reported_db(series[:, made - timing.delay])
    targets = series[links, made[numbers, None] + np.arange(timing.period)]
    return Examples(reports_db[links, history_of(numbers)], true_db(targets))
