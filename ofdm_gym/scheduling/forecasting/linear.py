"""The classical baseline: a bank of Wiener filters, chosen by the Doppler that the reports show."""

import hashlib
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.common.seeding import Stream
from ofdm_gym.scheduling.forecasting.interface import (
    FORECAST_RANGE_DB,
    NEPERS_PER_DB,
    QUANTILES,
    check_question,
)
from ofdm_gym.scheduling.forecasting.reports import Timing, draw_examples

if TYPE_CHECKING:
    from ofdm_gym.scheduling.scenarios import SchedulingScenario

_TAPS, _OTHER_TAPS, _NEIGHBOUR_TAPS, _NEIGHBOURS = 10, 6, 4, (1, 2)
_DOPPLER_CLASSES, _LEVEL_CLASSES = 20, 4
_FITTED_SUBCHANNELS, _MOMENTS = 2**20, 24  # examples in all, and of each user
_GAINS_AT_ONCE = 2**21
_RIDGE = 3.0  # draws the filter of a class with few examples towards the one for all classes
_POSITION = 2**20 + 1  # in the training stream
_KEPT = 64
_FITTED_TO = (
    *("num_rows", "num_users", "num_subchannels", "report_period", "report_delay"),
    *("sinr_range_db", "speed_range_kmh", "carrier_hz", "slot_ms"),
    *("fading", "delay_spread_ns", "subchannel_spacing_hz", "implementation_loss_db"),
)


class _Inputs(NamedTuple):
    taps: Array  # (B, F, N) amplitudes over `scale`, less 1; the last is a constant
    scale: Array  # (B,) the mean amplitude of the user's reports
    change: Array  # (B,) which rises with the Doppler


class LinearForecaster:
    """Least-squares prediction of each subchannel's amplitude, fitted to a scenario's channels.

    The inputs are the subchannel's last reports (as amplitudes, as powers and in dB), its long-run
    mean, and the last reports of its neighbours and of the whole band. Users are classed by how
    fast their reports change and by their level. Each class has its own taps for each age, and the
    quantiles of its own errors.
    """

    is_thread_safe = True

    def __init__(self, scenario: "SchedulingScenario") -> None:
        self.timing = Timing(scenario.report_period, scenario.report_delay)
        inputs, true_db = _draw(scenario, self.timing)
        self._change_edges = _edges(inputs.change, _DOPPLER_CLASSES)
        self._scale_edges = _edges(inputs.scale, _LEVEL_CLASSES)
        targets = np.exp(NEPERS_PER_DB * true_db) / inputs.scale[:, None, None] - 1

        shared = _fit(inputs.taps, targets, np.zeros((self.timing.period, inputs.taps.shape[1])))
        classes, filters = self._classes(inputs), []
        for number in range(_DOPPLER_CLASSES * _LEVEL_CLASSES):
            own = classes == number
            filters.append(_fit(inputs.taps[own], targets[own], shared[0]) if own.any() else shared)
        self._weights, self._offsets = (
            np.array(each, np.float32) for each in zip(*filters, strict=True)
        )

    def __call__(self, reports_db: Array, period: int, ages: Array) -> Array:
        check_question(reports_db, period, ages)
        if period != self.timing.period or not np.array_equal(ages, self.timing.ages):
            raise InputError(
                f"this linear forecaster was fitted for report_period={self.timing.period} and "
                f"report_delay={self.timing.delay}; pass forecaster='linear' to fit one anew"
            )
        inputs = _inputs(np.asarray(reports_db, np.float32))
        classes = self._classes(inputs)
        mean = 1 + self._weights[classes] @ inputs.taps
        amplitudes = mean[:, :, None] + self._offsets[classes][..., None]
        amplitudes *= inputs.scale[:, None, None, None]
        lowest = math.exp(NEPERS_PER_DB * FORECAST_RANGE_DB[0])
        return np.log(np.maximum(amplitudes, lowest)) / NEPERS_PER_DB

    def _classes(self, inputs: _Inputs) -> Array:
        doppler = np.searchsorted(self._change_edges, inputs.change)
        return doppler * _LEVEL_CLASSES + np.searchsorted(self._scale_edges, inputs.scale)


_fitted: dict[tuple[object, ...], tuple[LinearForecaster, object]] = {}


def linear_forecaster(scenario: "SchedulingScenario") -> LinearForecaster:
    """The scenario's linear forecaster. A fit takes seconds, so the last few are kept."""
    series = scenario.snapshots
    source = id(scenario.channels) if series is None else hashlib.sha256(series.tobytes()).digest()
    key = source, repr(scenario.channel_options), *(getattr(scenario, name) for name in _FITTED_TO)
    if key not in _fitted:
        if len(_fitted) == _KEPT:
            del _fitted[next(iter(_fitted))]
        # The cache keeps the channel function alive, so that no other object can reuse its id.
        _fitted[key] = LinearForecaster(scenario), scenario.channels if series is None else None
    return _fitted[key][0]


def _inputs(reports_db: Array) -> _Inputs:
    amplitude = np.exp(NEPERS_PER_DB * reports_db)
    scale = amplitude.mean(axis=(1, 2))
    relative = amplitude / scale[:, None, None] - 1
    recent, subchannels = relative[:, -_NEIGHBOUR_TAPS:], np.arange(relative.shape[2])
    taps = [
        relative[:, -_TAPS:],
        relative[:, -_OTHER_TAPS:] ** 2,
        NEPERS_PER_DB * reports_db[:, -_OTHER_TAPS:] - np.log(scale)[:, None, None],
        relative.mean(axis=1, keepdims=True),
        *(
            recent.take(subchannels - offset, 2, mode="clip")
            + recent.take(subchannels + offset, 2, mode="clip")
            for offset in _NEIGHBOURS
        ),
        np.broadcast_to(recent.mean(axis=2, keepdims=True), recent.shape),
        np.ones_like(recent[:, :1]),
    ]
    # The change over one report levels off at high Doppler. That over two then tells more.
    one, two = (_power(relative[:, lag:] - relative[:, :-lag]) for lag in (1, 2))
    change = one / (_power(relative) + 0.01) + one / (two + 0.01)
    return _Inputs(np.concatenate(taps, axis=1), scale, change)


def _power(values: Array) -> Array:
    return np.einsum("bhn,bhn->b", values, values) / math.prod(values.shape[1:])


def _fit(taps: Array, targets: Array, prior: Array) -> tuple[Array, Array]:
    """The (A, F) weights by ridge regression, and the (A, Q) quantiles of their errors."""
    inputs, wanted = (each.swapaxes(0, 1).reshape(each.shape[1], -1) for each in (taps, targets))
    covariance = inputs @ inputs.T + _RIDGE * np.eye(len(inputs))
    weights = np.linalg.solve(covariance, inputs @ wanted.T + _RIDGE * prior.T).T
    errors = wanted - weights.astype(np.float32) @ inputs
    return weights, np.quantile(errors, QUANTILES, axis=1).T


def _edges(values: Array, classes: int) -> Array:
    return np.quantile(values, np.arange(1, classes) / classes)


def _draw(scenario: "SchedulingScenario", timing: Timing) -> tuple[_Inputs, Array]:
    """The examples' inputs, and their true SINRs in dB. Working in parts keeps the memory low."""
    rng = Stream.TRAINING.generator(0, _POSITION)
    pairs = scenario.num_users * scenario.num_subchannels
    episodes = -(-_FITTED_SUBCHANNELS // (pairs * _MOMENTS))
    at_once = max(1, _GAINS_AT_ONCE // (pairs * scenario.num_rows))
    parts = []
    for left in range(episodes, 0, -at_once):
        gains = scenario.draw_received_gains(min(at_once, left), rng)
        examples = draw_examples(gains, timing, _MOMENTS, rng)
        parts.append((*_inputs(examples.reports_db), examples.true_db))
    *inputs, true_db = map(np.concatenate, zip(*parts, strict=True))
    return _Inputs(*inputs), true_db
