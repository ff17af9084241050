"""Traffic classes, and users' own packets."""

import dataclasses
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ofdm_gym.channels.files.packets import PacketOptions, checked_packets, load_packets
from ofdm_gym.common.checks import Array, InputError, check_choice, check_number
from ofdm_gym.scheduling.trace import MAX_SLOTS

Size = tuple[int, int]  # episodes, slots

BEST_EFFORT = "best-effort"
_DEFAULTS = {
    "video": {"rate_mbps": 1.5, "deadline_ms": 20.0},
    "gaming": {"rate_mbps": 0.2, "deadline_ms": 10.0},
    "stream": {"rate_mbps": 0.5, "deadline_ms": 50.0},
}
CLASSES = (BEST_EFFORT, *_DEFAULTS)

# Video follows TR 38.838: the spreads are standard deviations of truncated Gaussians.
_FRAME_MS = 1000 / 60
_SIZE_SPREAD, _SIZE_CUT = 0.105, 0.5
_JITTER_MS, _JITTER_CUT_MS = 2.0, 4.0
_GAMING_GAP_MS = _STREAM_GAP_MS = 10.0
_MAX_MBPS = 1e6


class Traffic(NamedTuple):
    """One user's source."""

    kind: str  # one of `CLASSES`, or "packets"
    deadline: int  # slots; 0 for best effort
    rate_mbps: float = 0.0
    packets: Array | None = None  # (n, 2) seconds and bytes

    def arrivals(self, rng: np.random.Generator, count: int, slots: int, slot_ms: float) -> Array:
        """(count, slots) bits."""
        if self.kind == BEST_EFFORT or count == 0:
            return np.zeros((count, slots))
        return _SOURCES[self.kind](self, rng, (count, slots), slot_ms)


def parse_traffic(entry: object, slots: int, slot_ms: float) -> Traffic:
    """From a class's name, a file's path, or a dictionary with a class, a file or packets."""
    if isinstance(entry, str | os.PathLike):
        is_path = Path(entry).suffix or os.path.isfile(entry)  # noqa: PTH113 (never raises)
        is_file = not isinstance(entry, str) or (entry not in CLASSES and is_path)
        entry = {"file" if is_file else "class": entry}
    if not isinstance(entry, Mapping) or len({"class", "file", "packets"} & set(entry)) != 1:
        raise InputError(
            f"a traffic entry is one of {', '.join(CLASSES)}, a file of packets, or a dictionary "
            "with one of 'class', 'file' and 'packets', as in {'class': 'video', 'rate_mbps': 3, "
            f"'deadline_ms': 30}}; got {entry!r:.80}"
        )
    if "class" not in entry:
        return _recorded(entry, slots, slot_ms)
    kind = entry["class"]
    check_choice("traffic class", kind, CLASSES)
    for name in entry:
        check_choice(f"option of {kind} traffic", name, ("class", *_DEFAULTS.get(kind, ())))
    if kind == BEST_EFFORT:
        return Traffic(kind, 0)
    values = _DEFAULTS[kind] | dict(entry)
    rate_mbps = check_number("rate_mbps", values["rate_mbps"], 1e-3, _MAX_MBPS)
    return Traffic(kind, _deadline(values["deadline_ms"], slot_ms), rate_mbps)


def _deadline(deadline_ms: object, slot_ms: float) -> int:
    """The whole slots that fit."""
    milliseconds = check_number("deadline_ms", deadline_ms, slot_ms, MAX_SLOTS * slot_ms)
    return math.floor(milliseconds / slot_ms + 1e-9)


def _recorded(entry: Mapping[str, Any], slots: int, slot_ms: float) -> Traffic:
    reading = [field.name for field in dataclasses.fields(PacketOptions)]
    for name in entry:
        check_choice(
            "option of recorded traffic", name, ("file", "packets", "deadline_ms", *reading)
        )
    options = PacketOptions(**{name: entry[name] for name in reading if name in entry})
    source = entry.get("file", "packets")
    if "file" in entry:
        packets = load_packets(source, options)
    else:
        packets = checked_packets(entry["packets"], options)
    times, episode_s = packets[:, 0] - packets[0, 0], slots * slot_ms / 1000
    if times[-1] + slot_ms / 1000 < episode_s * (1 - 1e-9):
        raise InputError(
            f"{source}: the packets span {times[-1]:g} s, shorter than an episode of "
            f"{episode_s:g} s; give a longer recording, or lower num_slots. If the times are "
            "gaps between packets, set the key 'gaps'"
        )
    gap_s = times[-1] / max(1, np.count_nonzero(np.diff(times)))
    if gap_s > max(episode_s, 0.5):
        raise InputError(
            f"{source}: the packets are {gap_s:g} s apart on average, so most episodes of "
            f"{episode_s:g} s would have none; if the times are not in seconds, set the key "
            "'time_unit'"
        )
    deadline = _deadline(entry.get("deadline_ms", _DEFAULTS["video"]["deadline_ms"]), slot_ms)
    return Traffic("packets", deadline, packets=np.column_stack([times, packets[:, 1]]))


def _periodic(rng: np.random.Generator, size: Size, slot_ms: float, gap: float) -> Array:
    """Times in ms with a random phase, from before the episode until after it."""
    numbers = np.arange(-1, math.ceil(size[1] * slot_ms / gap) + 1)
    return (numbers + rng.random((size[0], 1))) * gap


def _truncated_gaussian(
    rng: np.random.Generator, shape: tuple[int, ...], spread: float, cut: float
) -> Array:
    values = rng.normal(0.0, spread, shape)
    while (outside := abs(values) > cut).any():
        values[outside] = rng.normal(0.0, spread, outside.sum())
    return values


def _into_slots(times_ms: Array, bits: Array | float, size: Size, slot_ms: float) -> Array:
    slot = np.floor(times_ms / slot_ms).astype(np.int64)
    inside = (slot >= 0) & (slot < size[1])
    places = slot + size[1] * np.arange(size[0])[:, None]
    whole_bits = np.broadcast_to(np.round(bits), slot.shape)
    return np.bincount(places[inside], whole_bits[inside], math.prod(size)).reshape(size)


def _video(source: Traffic, rng: np.random.Generator, size: Size, slot_ms: float) -> Array:
    times_ms = _periodic(rng, size, slot_ms, _FRAME_MS)
    times_ms += _truncated_gaussian(rng, times_ms.shape, _JITTER_MS, _JITTER_CUT_MS)
    scale = 1 + _truncated_gaussian(rng, times_ms.shape, _SIZE_SPREAD, _SIZE_CUT)
    return _into_slots(times_ms, 1e3 * source.rate_mbps * _FRAME_MS * scale, size, slot_ms)


def _gaming(source: Traffic, rng: np.random.Generator, size: Size, slot_ms: float) -> Array:
    bits = round(1e3 * source.rate_mbps * _GAMING_GAP_MS)
    return float(bits) * rng.poisson(slot_ms / _GAMING_GAP_MS, size)


def _stream(source: Traffic, rng: np.random.Generator, size: Size, slot_ms: float) -> Array:
    times_ms = _periodic(rng, size, slot_ms, _STREAM_GAP_MS)
    return _into_slots(times_ms, 1e3 * source.rate_mbps * _STREAM_GAP_MS, size, slot_ms)


def _packets(source: Traffic, rng: np.random.Generator, size: Size, slot_ms: float) -> Array:
    """Each episode is a window of the recording, which starts at a random slot."""
    assert source.packets is not None
    count, slots = size
    slot = np.floor(source.packets[:, 0] * (1000 / slot_ms) + 1e-6).astype(np.int64)
    arrivals = np.empty(size)
    for row, start in enumerate(rng.integers(max(1, slot[-1] + 2 - slots), size=count)):
        window = slice(*np.searchsorted(slot, [start, start + slots]))
        arrivals[row] = np.bincount(slot[window] - start, 8 * source.packets[window, 1], slots)
    return arrivals


_SOURCES = {"video": _video, "gaming": _gaming, "stream": _stream, "packets": _packets}
