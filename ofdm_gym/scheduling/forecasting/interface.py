"""What a forecaster is, and the checks on what it returns."""

import math
from collections.abc import Callable

import numpy as np

from ofdm_gym.common.checks import Array, InputError, as_numbers, first_position

HISTORY = 32  # the reports that a forecaster gets
QUANTILES = (0.1, 0.3, 0.5, 0.8)
LOW, DECODED, MEDIAN, HIGH = range(len(QUANTILES))  # The decoders read the 30% quantile.
FORECAST_RANGE_DB = (-10.0, 32.0)  # Beyond it, every MCS fails or every MCS is decoded.
NEPERS_PER_DB = math.log(10) / 20  # An amplitude is exp(NEPERS_PER_DB * dB).

# `forecaster(reports_db, period, ages)`. Each row of the batch is one user at one moment.
#   reports_db: (B, HISTORY, N) float32, the user's last reports, the oldest first.
#   period: the slots between two reports.
#   ages: (A,) the slots to forecast, counted from the channel that the last report describes.
# It returns (B, A, len(QUANTILES), N): the quantiles of each subchannel's SINR in dB.
# If its attribute `is_thread_safe` is true, several threads may call it at once.
Forecaster = Callable[[Array, int, Array], Array]


def checked_forecast(forecaster: Forecaster, reports_db: Array, period: int, ages: Array) -> Array:
    """The forecaster's quantiles in float32, clipped to `FORECAST_RANGE_DB`."""
    count, _, subchannels = reports_db.shape
    wanted = count, len(ages), len(QUANTILES), subchannels
    forecast = as_numbers("a forecaster's result", forecaster(reports_db, period, ages.copy()))
    if forecast.shape != wanted or forecast.dtype.kind not in "fiu":
        raise InputError(
            f"the forecaster returned {forecast.dtype} of shape {forecast.shape}. It must return "
            f"real SINRs in dB of shape {wanted}: (batch, ages, the quantiles {QUANTILES}, "
            "subchannels). For a point forecast, repeat it along the axis of the quantiles"
        )
    if not np.isfinite(forecast).all():
        where = first_position(~np.isfinite(forecast))
        value = "NaN" if np.isnan(forecast[where]) else f"{forecast[where]:g}"
        raise InputError(
            f"the forecaster returned {value} at {where}; every quantile must be a finite SINR in "
            "dB. Has it diverged, or taken the logarithm of a value that is not positive?"
        )
    return forecast.clip(*FORECAST_RANGE_DB).astype(np.float32, copy=False)


def check_question(reports_db: Array, period: int, ages: Array) -> None:
    """Refuse arguments that the built-in forecasters cannot answer."""
    shape = np.shape(reports_db)
    if len(shape) != 3 or shape[1] != HISTORY or shape[2] == 0:
        raise InputError(
            f"reports_db must have shape (batch, {HISTORY}, subchannels), with the oldest report "
            f"first; got {shape}"
        )
    if np.ndim(ages) != 1 or len(ages) == 0 or np.min(ages) < 0 or not np.ptp(ages) < period:
        raise InputError(
            "ages must list one or more slots from 0 up that lie within one period, such as "
            f"report_delay + np.arange(period); got {ages} for a period of {period}"
        )
