"""Which columns are times and sizes, and in what units, going by their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ofdm_gym.channels.files.selection import find_columns
from ofdm_gym.common.checks import InputError


class Quantity(NamedTuple):
    """A column of a packet file. Names and units are patterns for whole words in lower case."""

    unit: str
    option: str  # that states the unit
    names: str
    divisors: dict[str, float | None]  # None where no exact conversion is known


GAP_WORDS = r"delta|iat|interarrival|inter|gaps?|until"
TIME = Quantity(
    "seconds",
    "time_unit",
    rf"t|ts|times?|timestamps?|arrivals?|epoch|{GAP_WORDS}",
    {
        r"s|secs?|seconds?": 1,
        r"ms|msecs?|millis|milliseconds?": 1e3,
        r"[uµμ]s|[uµμ]secs?|micros|microseconds?": 1e6,
        r"ns|nsecs?|nanos|nanoseconds?": 1e9,
        r"minutes?|hours?|days?|slots?|ttis?|ticks?": None,
    },
)
SIZE = Quantity(
    "bytes",
    "size_unit",
    r"sizes?|len|lengths?",
    {
        r"bytes?|octets?": 1,
        r"bits?": 8,
        r"[km]i?b|(?:[km]i?|kilo|mega)(?:bytes?|bits?)|[kmg]?bps|cumulative": None,
    },
)


def stated_unit(quantity: Quantity, text: str) -> tuple[str, float | None] | None:
    """The word of a name or title that gives the unit, and what to divide by.

    A figure such as "20 ms" or "30 Mbit/s" describes the recording, not a column.
    """
    words = words_of(re.sub(r"(?<![\w.])[\d.]+[ -]?[^\W\d_]+(/s)?|'s\b", " ", text))
    for pattern, divisor in reversed(quantity.divisors.items()):
        for word in words:
            if re.fullmatch(pattern, word):
                return word, divisor
    return None


def time_and_size(names: Sequence[str], variable: str | None) -> tuple[int, int]:
    """The two columns: those in `variable`, those that the names tell, or else the only two."""
    if variable is not None:
        columns = find_columns(variable, names)
        if not len(columns) == len(set(columns)) == 2:
            raise InputError(f"variable must name the time and then the size, got {variable!r}")
        first, second = (names[at] for at in columns)
        if is_named(SIZE, first) and is_named(TIME, second) and not is_named(TIME, first):
            raise InputError(f"variable must name the time first: '{second},{first}'")
        return columns[0], columns[1]
    width = len(names)
    times, sizes = (
        [at for at, name in enumerate(names) if is_named(quantity, name)]
        for quantity in (TIME, SIZE)
    )
    times = [at for at in times if at not in sizes]
    if len(times) == len(sizes) == 1:
        return times[0], sizes[0]
    if width == 2:
        return (1, 0) if times == [1] or sizes == [0] else (0, 1)
    listing = f" ({', '.join(names)})" if any(names) else ""
    raise InputError(
        f"it has {width} column{'s' * (width > 1)}{listing}, and packets need 2; name the "
        "time and the size, or number them from 0, in a traffic entry such as "
        '{"file": FILE, "variable": "0,2"}'
    )


def is_named(quantity: Quantity, name: str) -> bool:
    is_called = any(re.fullmatch(quantity.names, word) for word in words_of(name))
    return is_called or stated_unit(quantity, name) is not None


def words_of(text: str) -> list[str]:
    """Split time_ms, timeMs and "Time (ms)" alike, but not kB or KiB."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())
