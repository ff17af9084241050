"""A file's time column: its name, its unit, and dates or clock times in its cells."""

import datetime
import re
import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ofdm_gym.channels.files.quantities import TIME, stated_unit, words_of
from ofdm_gym.channels.series import GIVE_PERIOD, TIME_UNITS, Timing, typical_step
from ofdm_gym.common.checks import Array, InputError

_TIME_WORD = r"t|ts|(date)?time(stamp)?s?([mun]?s)?|epoch|elapsed|ms|secs?|(milli)?seconds"
_QUALIFIER = r"unix|utc|gps|local|rel|relative|abs|sim|system|frame|rx|date|stamp|in|since|start"
_DATE = re.compile(r"(\d{4})[-./](\d\d)[-./](\d\d)[T_ ](\d\d)[:.-](\d\d)[:.-](\d\d.*)")
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)")
_LONGEST_STEP_IN_SECONDS = 0.1  # Longer steps may as well be slots in ms, such as 0.125.
_LEAST_EPOCH = 1e9
_SERIAL_DATES = ((36_526, 55_153), (730_486, 749_113))  # 2000 to 2050, in Excel's and MATLAB's days
_FILTER = "if it has several users, carriers or runs, keep one with where= (--where)"


class Times(NamedTuple):
    """One time for each snapshot. `read` gives numbers, or `timedelta64` for dates."""

    name: str
    length: int
    read: Callable[[], Array]


def is_time(name: str) -> bool:
    """True for time, Timestamp, t_ms and "Time (s)", and false for t0 and time_avg_gain."""
    words = words_of(name)
    others = [word for word in words if not re.fullmatch(_TIME_WORD, word)]
    qualify = all(re.fullmatch(_QUALIFIER, word) or stated_unit(TIME, word) for word in others)
    return len(others) < len(words) and qualify and not re.search(r"\d", name)


def parse_dates(cells: Iterable[object]) -> Array | None:
    """The time since the first cell, if all are dates with the year first, or clock times."""
    seconds = []
    for cell in cells:
        text = str(cell).replace(",", ".")
        if clock := _CLOCK.fullmatch(text):
            seconds.append(3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]))
        elif date := _DATE.fullmatch(text):
            try:
                moment = datetime.datetime.fromisoformat("{}-{}-{}T{}:{}:{}".format(*date.groups()))
            except ValueError:
                return None
            seconds.append(moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp())
        else:
            return None
    return np.round(1e6 * np.subtract(seconds, seconds[0])).astype("timedelta64[us]")


def snapshot_times_ms(times: Times | None, timing: Timing) -> Array | None:
    """Times from 0, or None where the file does not set the period."""
    if times is None and timing.time_unit is not None:
        raise InputError(f"it has no time column for time_unit; instead, {GIVE_PERIOD}")
    if times is None or timing.slot_ms is None or timing.period_ms is not None:
        return None
    try:
        values = times.read()
    except InputError as error:
        fix = f"write times as numbers or as in 2024-05-13 10:00:00, or {GIVE_PERIOD}"
        raise InputError(f"{str(error).partition(';')[0]}; {fix}") from None
    if values.dtype.kind == "m":
        if timing.time_unit is not None:
            raise InputError(f"{times.name!r} holds dates or clock times; leave time_unit out")
        return _from_zero(times.name, values / np.timedelta64(1, "ms"))
    elapsed = _from_zero(times.name, values)
    if timing.time_unit is not None:
        return elapsed * (1000 / TIME_UNITS[timing.time_unit])
    stated = stated_unit(TIME, times.name)
    if stated and stated[1]:
        return elapsed * (1000 / stated[1])
    step = typical_step(elapsed)
    may_be_days = any(first < values[0] < last for first, last in _SERIAL_DATES)
    is_fine = step <= _LONGEST_STEP_IN_SECONDS * 1.01 and step != timing.slot_ms
    if stated is None and is_fine and not may_be_days:
        return elapsed * 1000
    finding = f"{times.name!r} steps by {step:g} in an unknown unit"
    fix = f"pass time_unit='s', 'ms', 'us' or 'ns' (--time-unit), or {GIVE_PERIOD}"
    is_counter = step in (1, timing.slot_ms) and values[0] < _LEAST_EPOCH
    if not is_counter or (stated and not stated[0].startswith(("slot", "tti"))):
        raise InputError(f"{finding}; {fix}")
    if stated is None:
        warnings.warn(f"{finding}, and each step was read as one slot; if not, {fix}", stacklevel=3)
    return elapsed * (timing.slot_ms / step)


def _from_zero(name: str, values: Array) -> Array:
    if values.dtype.kind == "c" or not np.isfinite(values).all():
        raise InputError(f"some snapshots have no usable {name!r}; fill it in, or {GIVE_PERIOD}")
    if (falls := values[1:] < values[:-1]).any():
        raise InputError(
            f"{name!r} goes back after snapshot {falls.argmax()} (counting from 0); {_FILTER}, or "
            f"else sort the rows, or {GIVE_PERIOD}"
        )
    if finding := repeated_times(name, values):
        raise InputError(f"{finding}, or else {GIVE_PERIOD}")
    elapsed = (values - values[0]).astype(float)
    if values.dtype.kind == "f" and np.spacing(abs(values).max()) > 0.1 * typical_step(elapsed):
        raise InputError(f"as {values.dtype}, {name!r} is rounded too coarsely; {GIVE_PERIOD}")
    return elapsed


def repeated_times(name: str, values: Array) -> str | None:
    """Return an error message if a third or more of the rows repeat a time, and otherwise None.

    Loggers repeat a time now and then, but so many repeats mean that several series are mixed.
    """
    distinct = len(np.unique(values))
    if 3 * distinct > 2 * len(values):
        return None
    return f"its {len(values)} rows have only {distinct} different values of {name!r}; {_FILTER}"
