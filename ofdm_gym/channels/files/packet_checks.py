"""Check that a recording is the packets of one direction, in seconds and bytes."""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ofdm_gym.channels.files.labels import is_user_id, role_of
from ofdm_gym.channels.files.quantities import GAP_WORDS, words_of
from ofdm_gym.channels.files.selection import listing
from ofdm_gym.common.checks import Array, InputError

MAX_PACKET_BYTES = 2**26
_MAX_SECONDS = 1e11  # Epoch times are below it in seconds, and above it in any smaller unit.
_MAX_BITS_PER_SECOND = 1e12
_ETHERNET_BYTES = 1514
_STATE_TIME_UNIT = "set the key 'time_unit' of the traffic entry to 's', 'ms', 'us' or 'ns'"
_SET_GAPS = (
    "set the key 'gaps' of the traffic entry to 'previous' if each is the time since the previous "
    "packet, or to 'next' if it is the time until the next"
)
_SOURCE = r"(ip)?src\w*|source\w*|sender|from|s(addr|port|ip)|sa|ta"
_DESTINATION = r"(ip)?dst\w*|dest\w*|receiver|to|d(addr|port|ip)|da|ra"
_DIRECTION = r"dir|direction|uplink|downlink|ul|dl|incoming|outgoing"
_DIRECTION_VALUES = r"(?i)[ud]l|(up|down)(link|stream)?|(in|out)(bound|coming|going)?|[tr]x"

Place = Callable[[int], str]


def check_packets(times: Array, sizes: Array, place: Place) -> None:
    """Refuse times and sizes that cannot be packets. `place` names a packet's row for the error."""

    def refuse_any(is_bad: Array, values: Array, problem: str) -> None:
        if is_bad.any():
            at = int(is_bad.argmax())
            raise InputError(f"{place(at)} has {problem.format(f'{values[at]:.15g}')}")

    refuse_any(~np.isfinite(times), times, "no usable time ({}); fill it in or remove the packet")
    refuse_any(~np.isfinite(sizes), sizes, "no usable size ({}); fill it in or remove the packet")
    if _are_swapped(times, sizes):
        raise InputError(
            "the columns look swapped: the second rises like a time, and the first holds whole "
            "numbers; put seconds first and bytes second, or set the key 'variable' to '1,0'"
        )
    refuse_any(sizes < 0, sizes, "a negative size ({}); keep one direction, with sizes in bytes")
    refuse_any(
        sizes % 1 != 0,
        sizes,
        "a fractional size ({} bytes); give whole bytes, or if the sizes come first, set the key "
        "'variable' to '1,0'",
    )
    refuse_any(
        sizes > MAX_PACKET_BYTES,
        sizes,
        f"a size of {{}} bytes, above the limit of {MAX_PACKET_BYTES >> 20} MiB; give each "
        "packet's own size in bytes, not bits, a rate or a running total",
    )
    steps = np.diff(times, prepend=times[0])
    falls = steps < 0
    if min(falls.sum(), (steps > 0).sum()) > max(1, len(times) / 4):
        raise InputError(f"the times go up and down, so they look like gaps; {_SET_GAPS}")
    refuse_any(
        falls,
        times,
        "a time ({} s) before that of the packet above it, so the packets are out of order; sort "
        f"them by time. If the column holds gaps, {_SET_GAPS}",
    )
    if sizes.max() <= 1:
        raise InputError("no packet has more than 1 byte; put the sizes, in bytes, second")


def _are_swapped(first: Array, second: Array) -> bool:
    rises = second[-1] > second[0] and (np.diff(second) >= 0).all()
    cannot_be = (np.diff(first) < 0).any() or first[-1] == first[0] or (second % 1 != 0).any()
    return bool(rises and cannot_be and (first % 1 == 0).all() and first.min() > 1)


def refuse_named_gaps(name: str) -> None:
    for word in words_of(name):
        if re.fullmatch(GAP_WORDS, word):
            raise InputError(f"{name!r} says {word}, so it holds gaps between packets; {_SET_GAPS}")


def check_precision(times: Array, per_second: float) -> None:
    if times.dtype.kind == "f" and times.itemsize < 8:
        step = np.spacing(abs(times).max()) / per_second
        if step > 1e-3:
            raise InputError(
                f"as {times.dtype} the times are rounded to {step:.2g} s; save them as float64"
            )


def check_one_direction(
    names: Sequence[str], others: Sequence[int], column: Callable[[int], Array]
) -> None:
    """Refuse a mix of uplink and downlink. `others` are the columns that no option has used."""

    def named(pattern: str) -> list[int]:
        words = enumerate(map(words_of, names))
        return [at for at, own in words if any(re.fullmatch(pattern, word) for word in own)]

    def advice(at: int) -> str:
        values = np.unique(column(at))
        return (
            f'keep one user\'s downlink with a traffic entry such as {{"file": FILE, "where": '
            f'{{"{names[at] or at}": VALUE}}}}, where VALUE is one or a list of: '
            + listing([value for value in values if value != ""])
        )

    sources, destinations, directions = map(named, (_SOURCE, _DESTINATION, _DIRECTION))
    for source, destination in zip(sources, destinations, strict=False):
        if source in others and destination in others:
            flows = set(zip(column(source).tolist(), column(destination).tolist(), strict=True))
            if any(start != end and (end, start) in flows for start, end in flows):
                raise InputError(f"packets flow in both directions; {advice(destination)}")
    for at in others:
        values = [str(value) for value in np.unique(column(at)) if value != ""]
        if len(values) < 2:
            continue
        is_flag = at in directions and len(values) <= 3
        if is_flag or all(re.fullmatch(_DIRECTION_VALUES, value) for value in values):
            raise InputError(f"packets flow in both directions; {advice(at)}")
        is_unpaired = at in sources + destinations and not (sources and destinations)
        if is_unpaired or role_of(names[at]) == "user" or is_user_id(names[at]):
            message = (
                f"packets with different {names[at]} were read as one user's; if they are not,"
            )
            warnings.warn(f"{message} {advice(at)}", stacklevel=2)


def check_plausible_seconds(times: Array, sizes: Array) -> None:
    """Refuse times that have no stated unit, and that are implausible as seconds."""
    gaps = np.diff(times)
    span, steps = times[-1] - times[0], gaps[gaps > 0]
    if abs(times).max() > _MAX_SECONDS:
        raise InputError(f"times reach {times[-1]:g}, too large to be seconds; {_STATE_TIME_UNIT}")
    if (len(steps) >= 2 and np.median(steps) > 1) or 50 <= len(steps) <= span:
        raise InputError(
            f"the packets are {steps.mean():.3g} s apart on average, so the times do not look "
            f"like seconds; {_STATE_TIME_UNIT}"
        )
    if len(steps) >= 50 and 8 * sizes.sum() > _MAX_BITS_PER_SECOND * span:
        raise InputError(
            f"the packets come at {8 * sizes.sum() / span:.3g} bit/s, so the times do not look "
            f"like seconds; {_STATE_TIME_UNIT}"
        )


def check_plausible_bytes(sizes: Array) -> None:
    """Refuse sizes that have no stated unit, and that look like bits and not bytes.

    A dozen sizes are very unlikely to share a factor of 8 by chance.
    """
    distinct = np.unique(sizes).astype(np.int64)
    if len(distinct) >= 12 and distinct[-1] > _ETHERNET_BYTES and np.gcd.reduce(distinct) == 8:
        raise InputError(
            f"all {len(distinct)} different sizes are multiples of 8, so they look like bits, not "
            "bytes; set the key 'size_unit' of the traffic entry to 'bits' or 'bytes'"
        )
