"""Resample a series of snapshots to a scenario's slots."""

import dataclasses
import math
import warnings

import numpy as np

from ofdm_gym.common.checks import MAX_VALUES, Array, InputError, check_choice, check_number

TIME_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}  # how many make a second
GIVE_PERIOD = "give the time between snapshots with period_ms= (--period-ms)"


@dataclasses.dataclass(frozen=True)
class Timing:
    """`load_gains` describes the attributes."""

    slot_ms: float | None = None
    period_ms: float | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        if self.slot_ms is not None:
            check_number("slot_ms", self.slot_ms, positive=True)
        elif self.period_ms is not None or self.time_unit is not None:
            raise InputError(
                "period_ms and time_unit fit a series to slots, and there are none here; leave "
                "them out, choose a scheduling scenario, or give load_gains slot_ms"
            )
        if self.period_ms is not None:
            check_number("period_ms", self.period_ms, positive=True)
        if self.time_unit is not None:
            check_choice("time_unit", self.time_unit, TIME_UNITS)
            if self.period_ms is not None:
                raise InputError("period_ms replaces the time column; leave time_unit out")

    def resample(self, gains: Array, times_ms: Array | None = None) -> Array:
        """Each slot takes the latest snapshot at its start. `times_ms` rise from 0."""
        if self.period_ms is not None:
            times_ms = self.period_ms * np.arange(len(gains), dtype=float)
        if times_ms is None or self.slot_ms is None:
            return gains
        step_ms = self.period_ms or typical_step(times_ms)
        count = max(1, math.floor(min((times_ms[-1] + step_ms) / self.slot_ms + 0.01, 1e18)))
        jitter = abs(times_ms / self.slot_ms - np.arange(len(gains))).max()
        if jitter < 0.5 and abs(count - len(gains)) <= 1:
            return gains
        if count * gains[0].size > MAX_VALUES:
            raise InputError(
                f"the series lasts {times_ms[-1] / 1000:g} s, which in slots of {self.slot_ms:g} "
                f"ms exceeds the limit of {MAX_VALUES} gains; shorten it, or correct period_ms or "
                "time_unit"
            )
        if (pause_ms := np.diff(times_ms, prepend=0).max()) > 10 * max(step_ms, self.slot_ms):
            warnings.warn(
                f"the series has a pause of {pause_ms:g} ms, in which the channel stays constant; "
                f"to ignore its times, {GIVE_PERIOD}",
                stacklevel=3,
            )
        rounding_ms = 0.01 * min(step_ms, self.slot_ms)
        starts_ms = self.slot_ms * np.arange(count) + rounding_ms
        return gains[np.searchsorted(times_ms, starts_ms) - 1]


def typical_step(times: Array) -> float:
    steps = np.diff(times)
    return float(np.median(steps[steps > 0]))
