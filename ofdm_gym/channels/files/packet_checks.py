"""What a recording of packets must look like to be seconds and bytes."""

from collections.abc import Callable

import numpy as np

from ofdm_gym.common.checks import Array, InputError

MAX_PACKET_BYTES = 2**26
_MAX_SECONDS = 1e11  # Epoch times are below it in seconds, and above it in any smaller unit.
_MAX_BITS_PER_SECOND = 1e12
_ETHERNET_BYTES = 1514
_OR_STATE = "or, if they are right, save them as text under the header seconds,bytes"

Place = Callable[[int], str]


def check_packets(times: Array, sizes: Array, place: Place) -> None:
    """`place` names a packet's line or row."""

    def refuse_any(is_bad: Array, values: Array, problem: str) -> None:
        if is_bad.any():
            at = int(is_bad.argmax())
            raise InputError(f"{place(at)} has {problem.format(f'{values[at]:.15g}')}")

    refuse_any(~np.isfinite(times), times, "no usable time ({}); fill it in or remove the packet")
    refuse_any(~np.isfinite(sizes), sizes, "no usable size ({}); fill it in or remove the packet")
    if _are_swapped(times, sizes):
        raise InputError(
            "the columns look swapped: the second rises like a time, and the first holds whole "
            "numbers; put seconds first and bytes second"
        )
    refuse_any(sizes < 0, sizes, "a negative size ({}); keep one direction, with sizes in bytes")
    refuse_any(sizes % 1 != 0, sizes, "a fractional size ({} bytes); give sizes in whole bytes")
    refuse_any(
        sizes > MAX_PACKET_BYTES,
        sizes,
        f"a size of {{}} bytes, above the limit of {MAX_PACKET_BYTES >> 20} MiB; give each "
        "packet's own size in bytes, not bits, a rate or a running total",
    )
    refuse_any(
        np.diff(times, prepend=times[0]) < 0,
        times,
        "a time ({} s) before that of the packet above it, so the packets are out of order; sort "
        "them by time, and add up times that are gaps between packets",
    )
    if sizes.max() <= 1:
        raise InputError("no packet has more than 1 byte; put the sizes, in bytes, second")


def _are_swapped(first: Array, second: Array) -> bool:
    rises = second[-1] > second[0] and (np.diff(second) >= 0).all()
    cannot_be = (np.diff(first) < 0).any() or first[-1] == first[0] or (second % 1 != 0).any()
    return bool(rises and cannot_be and (first % 1 == 0).all() and first.min() > 1)


def check_plausible_seconds(times: Array, sizes: Array) -> None:
    """For times whose unit nothing states."""
    gaps = np.diff(times)
    span, steps = times[-1] - times[0], gaps[gaps > 0]
    to_seconds = "divide milliseconds by 1e3, microseconds by 1e6 or nanoseconds by 1e9"
    if abs(times).max() > _MAX_SECONDS:
        raise InputError(f"times reach {times[-1]:g}, too large to be seconds; {to_seconds}")
    if (len(steps) >= 2 and np.median(steps) > 1) or 50 <= len(steps) <= span:
        raise InputError(
            f"the packets are {steps.mean():.3g} s apart on average, so the times do not look "
            f"like seconds; {to_seconds}, {_OR_STATE}"
        )
    if len(steps) >= 50 and 8 * sizes.sum() > _MAX_BITS_PER_SECOND * span:
        raise InputError(
            f"the packets come at {8 * sizes.sum() / span:.3g} bit/s, so the times do not look "
            f"like seconds; convert them, {_OR_STATE}"
        )


def check_plausible_bytes(sizes: Array) -> None:
    """For sizes whose unit nothing states. A dozen sizes do not share a factor of 8 by chance."""
    distinct = np.unique(sizes).astype(np.int64)
    if len(distinct) >= 12 and distinct[-1] > _ETHERNET_BYTES and np.gcd.reduce(distinct) == 8:
        raise InputError(
            f"all {len(distinct)} different sizes are multiples of 8, so they look like bits, not "
            f"bytes; divide them by 8, {_OR_STATE}"
        )
