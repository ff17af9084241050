"""From an array as somebody stored it to (snapshots, K, N) linear gains."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ofdm_gym._checks import (
    MAX_VALUES,
    Array,
    InputError,
    check_choice,
    check_count,
    check_number,
    check_size,
    checked_gains,
    first_position,
)

UNITS = ("linear", "db", "amplitude")
AXES = ("snapshot", "user", "subchannel", "antenna")
_COMBINERS: dict[str, Callable[..., Array]] = {"sum": np.sum, "mean": np.mean, "max": np.max}


@dataclasses.dataclass
class Conversion:
    """`load_gains` describes the attributes."""

    unit: str | None = None
    noise_power: float = 1.0
    axes: str | Sequence[str] | None = None
    antennas: str | int | None = None

    def __post_init__(self) -> None:
        if self.unit is not None:
            self.unit = str(self.unit).lower()
            check_choice("unit", self.unit, UNITS)
        check_number("noise_power", self.noise_power, positive=True)
        if self.axes is not None:
            names = self.axes if isinstance(self.axes, list | tuple) else str(self.axes).split(",")
            self.axes = [str(name).strip().lower().removesuffix("s") for name in names]
            for name in self.axes:
                check_choice("axis", name, AXES)
        if isinstance(self.antennas, str) and not self.antennas.isdecimal():
            check_choice("antennas", self.antennas, _COMBINERS)
        elif self.antennas is not None:
            number = int(self.antennas) if isinstance(self.antennas, str) else self.antennas
            self.antennas = check_count("antennas", number, 0)

    def check_shape(self, shape: tuple[int, ...]) -> list[int]:
        """Refuse a shape that cannot be used; return its size along each of `AXES`."""
        if not 0 < math.prod(shape) <= MAX_VALUES:
            raise InputError(
                f"an array of shape {shape} is outside the limit of 1 to {MAX_VALUES} values; "
                "store that many"
            )
        named = list(zip(self._axis_names(shape), shape, strict=True))
        sizes = [math.prod(size for name, size in named if name == axis) for axis in AXES]
        check_size(sizes[1], sizes[2])
        if sizes[3] > 1 and self.antennas is None:
            raise InputError(
                f"there are {sizes[3]} antennas for each user; say how to combine them with "
                "antennas='sum', 'mean', 'max' or an index (--antennas)"
            )
        if self.antennas is not None and "antenna" not in (self.axes or ()):
            raise InputError("antennas needs an axis named 'antenna' in axes (--axes)")
        if isinstance(self.antennas, int) and self.antennas >= sizes[3]:
            raise InputError(f"antennas={self.antennas}, but they are numbered 0 to {sizes[3] - 1}")
        return sizes

    def apply(self, values: Array) -> Array:
        sizes = self.check_shape(values.shape)
        names = self._axis_names(values.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            power = _without_null_tones(self._as_power(values), names)
            order = sorted(range(len(names)), key=lambda axis: AXES.index(names[axis]))
            power = power.transpose(order).reshape(sizes)
            if isinstance(self.antennas, str):
                power = _COMBINERS[self.antennas](power, axis=3)
            else:
                power = power[..., self.antennas or 0]
            gains = checked_gains(power / self.noise_power).copy()
        if self.axes is None and sizes[1] > sizes[2]:
            warnings.warn(
                f"read {sizes[1]} users and only {sizes[2]} subchannels; if they are stored the "
                "other way round, name the axes in order with axes= (--axes)",
                stacklevel=3,
            )
        return gains

    def _axis_names(self, shape: tuple[int, ...]) -> Sequence[str]:
        if self.axes is None and 1 <= len(shape) <= 3:
            return AXES[3 - len(shape) : 3]
        if self.axes is None or len(self.axes) != len(shape):
            raise InputError(
                f"the array has shape {shape}; name its {len(shape)} axes in order, as in "
                "axes='snapshot,subchannel,user,antenna' (--axes), and combine any antenna axes "
                "with antennas= (--antennas)"
            )
        return self.axes

    def _as_power(self, values: Array) -> Array:
        if values.dtype.kind == "c":
            if self.unit not in (None, "amplitude"):
                raise InputError(f"complex values are responses, not {self.unit}; leave unit out")
            return np.square(values.real, dtype=float) + np.square(values.imag, dtype=float)
        values = values.astype(np.float64)
        if self.unit == "db":
            return 10.0 ** (values / 10)
        if self.unit == "amplitude":
            return values**2
        if (values < 0).any():
            where = first_position(values < 0)
            raise InputError(
                f"the value at {where} is negative ({values[where]:g}); if these are dB, pass "
                "unit='db' (--unit db)"
            )
        return values


def _without_null_tones(power: Array, names: Sequence[str]) -> Array:
    """Zero the tones that are NaN for everyone. Positions in errors are in the stored order."""
    missing: Array = np.isnan(power)
    if not missing.any():
        return power
    links = tuple(axis for axis, name in enumerate(names) if name in ("user", "antenna"))
    tones = tuple(axis for axis, name in enumerate(names) if name == "subchannel")
    null: Any = missing.all(axis=links, keepdims=True)
    stray = missing & (~null | null.all(axis=tones, keepdims=True))
    if stray.any():
        where = ", ".join(
            f"{name} {at}" for name, at in zip(names, first_position(stray), strict=True)
        )
        raise InputError(
            f"NaN or an empty cell at {where} (counting from 0). Only a tone that is NaN for every "
            "user is a null subchannel; put 0 there, or check the order of the axes (--axes)"
        )
    others = tuple(axis for axis in range(power.ndim) if axis not in tones)
    warnings.warn(
        f"{null.any(axis=others).sum()} tones are NaN for every user: they are null subchannels, "
        "with zero gain",
        stacklevel=4,
    )
    return np.where(missing, 0.0, power)
