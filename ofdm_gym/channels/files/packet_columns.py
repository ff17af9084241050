"""What the names in a packet file say: which columns are time and size, and in what units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ofdm_gym.common.checks import InputError


class Quantity(NamedTuple):
    """A column of a packet file. Names and units are patterns for whole words in lower case."""

    unit: str
    names: str
    divisors: dict[str, float | None]  # None where no exact conversion is known


TIME = Quantity(
    "seconds",
    r"t|ts|times?|timestamps?|arrivals?|epoch",
    {
        r"s|secs?|seconds?": 1,
        r"ms|msecs?|millis|milliseconds?": 1e3,
        r"[uµμ]s|[uµμ]secs?|micros|microseconds?": 1e6,
        r"ns|nsecs?|nanos|nanoseconds?": 1e9,
        r"minutes?|hours?|days?|slots?|ttis?|ticks?|delta|iat|interarrival|inter|gaps?": None,
    },
)
SIZE = Quantity(
    "bytes",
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
    words = _words(re.sub(r"(?<![\w.])[\d.]+[ -]?[^\W\d_]+(/s)?|'s\b", " ", text))
    for pattern, divisor in reversed(quantity.divisors.items()):
        for word in words:
            if re.fullmatch(pattern, word):
                return word, divisor
    return None


def find_columns(names: Sequence[str] | None, width: int) -> tuple[int, int]:
    """The columns of time and size: by name where the names tell, or else the only two."""
    times, sizes = (
        [at for at, name in enumerate(names or ()) if is_named(quantity, name)]
        for quantity in (TIME, SIZE)
    )
    times = [at for at in times if at not in sizes]
    if len(times) == len(sizes) == 1:
        return times[0], sizes[0]
    if width == 2:
        return (1, 0) if times == [1] or sizes == [0] else (0, 1)
    listing = f" ({', '.join(names)})" if names else ""
    raise InputError(
        f"it has {width} column{'s' * (width > 1)}{listing}, and packets need 2; keep only the "
        "time in seconds and the size in bytes, or name just those two 'seconds' and 'bytes'"
    )


def is_named(quantity: Quantity, name: str) -> bool:
    is_called = any(re.fullmatch(quantity.names, word) for word in _words(name))
    return is_called or stated_unit(quantity, name) is not None


def _words(text: str) -> list[str]:
    """Split time_ms, timeMs and "Time (ms)" alike, but not kB or KiB."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())
