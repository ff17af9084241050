"""Convert a stored array to (snapshots, K, N) linear gains."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ofdm_gym.channels.unfolding import parse_shape, unfolded
from ofdm_gym.common import checks
from ofdm_gym.common.checks import MAX_VALUES, Array, InputError, check_choice, first_position

UNITS = ("linear", "db", "loss-db", "amplitude", "cqi")
AXES = ("snapshot", "user", "subchannel", "antenna")
PART = "part"
# The SINR that a report of CQI 0 to 15 stands for, with table 2 of 3GPP TS 38.214.
# fmt: off
CQI_VALUE_DB = np.array([
    -9.5, -7.2, -2.89, 1.6, 5.33, 7.2, 9.2, 10.83, 12.83, 14.86, 16.8, 18.8, 20.22, 22.24, 24.47,
    26.36,
])
# fmt: on
_COMBINERS: dict[str, Callable[..., Array]] = {"sum": np.sum, "mean": np.mean, "max": np.max}


@dataclasses.dataclass
class Conversion:
    """`load_gains` describes the attributes."""

    unit: str | None = None
    noise_power: float = 1.0
    axes: str | Sequence[str] | None = None
    antennas: str | int | None = None
    shape: str | Sequence[int] | None = None
    fill_missing: bool = False

    def __post_init__(self) -> None:
        if self.unit is not None:
            self.unit = str(self.unit).lower().replace("_", "-")
            check_choice("unit", self.unit, UNITS)
        checks.check_number("noise_power", self.noise_power, positive=True)
        checks.check_flag("fill_missing", self.fill_missing)
        if self.axes is not None:
            names = self.axes if isinstance(self.axes, list | tuple) else str(self.axes).split(",")
            self.axes = [str(name).strip().lower().removesuffix("s") for name in names]
            for name in self.axes:
                check_choice("axis", name, (*AXES, PART))
        if self.shape is not None:
            self.shape = parse_shape(self.shape)
        if isinstance(self.antennas, str) and not self.antennas.isdecimal():
            check_choice("antennas", self.antennas, _COMBINERS)
        elif self.antennas is not None:
            number = int(self.antennas) if isinstance(self.antennas, str) else self.antennas
            self.antennas = checks.check_count("antennas", number, 0)

    def check_shape(self, shape: tuple[int, ...]) -> list[int]:
        """Refuse a shape that cannot be used; return its size along each of `AXES`."""
        check_count_of_values(shape)
        shape = unfolded(shape, self.shape)
        named = list(zip(self._axis_names(shape), shape, strict=True))
        if [size for name, size in named if name == PART] not in ([], [2]):
            raise InputError(
                "one axis, of length 2, can be 'part' (real and imaginary), but the shape is "
                f"{shape}; check the order of axes (--axes), or unfold the array with "
                "shape= (--shape)"
            )
        sizes = [math.prod(size for name, size in named if name == axis) for axis in AXES]
        checks.check_size(sizes[1], sizes[2])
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
        values = values.reshape(unfolded(values.shape, self.shape))
        names = self._axis_names(values.shape)
        if PART in names:
            values = _as_complex(values, names.index(PART))
            names = [name for name in names if name != PART]
        with np.errstate(over="ignore", invalid="ignore"):
            power = self._as_power(values)
            power = _without_null_tones(
                _filled(power, names) if self.fill_missing else power, names
            )
            order = sorted(range(len(names)), key=lambda axis: AXES.index(names[axis]))
            power = power.transpose(order).reshape(sizes)
            if isinstance(self.antennas, str):
                power = _COMBINERS[self.antennas](power, axis=3)
            else:
                power = power[..., self.antennas or 0]
            gains = checks.checked_gains(power / self.noise_power).copy()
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
                "with antennas= (--antennas). An axis of real and imaginary parts is named 'part'"
            )
        return self.axes

    def is_complex(self, values: Array) -> bool:
        return values.dtype.kind == "c" or PART in (self.axes or ())

    def _as_power(self, values: Array) -> Array:
        if values.dtype.kind == "c":
            if self.unit not in (None, "amplitude"):
                raise InputError(f"complex values are responses, not {self.unit}; leave unit out")
            return np.square(values.real, dtype=float) + np.square(values.imag, dtype=float)
        values = values.astype(np.float64)
        if self.unit == "db":
            return 10.0 ** (values / 10)
        if self.unit == "loss-db":
            if (values < 0).all():
                warnings.warn(
                    "every loss is negative, so every gain is above 1; if the values are gains in "
                    "dB, pass unit='db' (--unit db)",
                    stacklevel=4,
                )
            return 10.0 ** (-values / 10)
        if self.unit == "amplitude":
            return values**2
        if self.unit == "cqi":
            if (outside := (values < 0) | (values > 15)).any():
                where = first_position(outside)
                raise InputError(
                    f"a CQI is from 0 to 15, but the value at {where} is {values[where]:g}; "
                    "correct it, or choose another unit (--unit)"
                )
            return 10.0 ** (np.interp(values, np.arange(16), CQI_VALUE_DB) / 10)
        if (values < 0).any():
            where = first_position(values < 0)
            raise InputError(
                f"the value at {where} is negative ({values[where]:g}), so these are not linear "
                "gains. If they are dB, pass unit='db' (--unit db). If they are real and imaginary "
                "parts, name that axis 'part' in axes= (--axes), after unfolding it with shape= "
                "(--shape) if need be. If they are signed amplitudes, pass unit='amplitude' "
                "(--unit amplitude)"
            )
        return values


def check_count_of_values(shape: tuple[int, ...]) -> None:
    if not 0 < math.prod(shape) <= MAX_VALUES:
        raise InputError(
            f"an array of shape {shape} is outside the limit of 1 to {MAX_VALUES} values; "
            "store that many"
        )


def _as_complex(values: Array, axis: int) -> Array:
    if values.dtype.kind == "c":
        raise InputError("the values are complex already, so no axis can be 'part'; rename it")
    return np.ascontiguousarray(np.moveaxis(values, axis, -1), float).view(complex)[..., 0]


def _filled(power: Array, names: Sequence[str]) -> Array:
    """Replace NaN by the value in the previous snapshot, or at the start by the first value."""
    if names.count("snapshot") != 1:
        raise InputError("fill_missing needs one axis named 'snapshot' in axes (--axes)")
    series = np.moveaxis(power, names.index("snapshot"), -1)
    is_known = ~np.isnan(series)
    sources = np.where(is_known, np.arange(series.shape[-1]), is_known.argmax(-1, keepdims=True))
    filled = np.take_along_axis(series, np.maximum.accumulate(sources, axis=-1), axis=-1)
    return np.moveaxis(filled, -1, names.index("snapshot"))


def _without_null_tones(power: Array, names: Sequence[str]) -> Array:
    """Zero the tones that are NaN for everyone. Positions in errors are in the stored order."""
    missing: Array = np.isnan(power)
    if not missing.any():
        return power
    links = tuple(axis for axis, name in enumerate(names) if name in ("user", "antenna"))
    tones = tuple(axis for axis, name in enumerate(names) if name == "subchannel")
    null = np.asarray(missing.all(axis=links, keepdims=True))
    stray = missing & (~null | null.all(axis=tones, keepdims=True))
    if stray.any():
        where = ", ".join(
            f"{name} {at}" for name, at in zip(names, first_position(stray), strict=True)
        )
        raise InputError(
            f"NaN or an empty cell at {where} (counting from 0). Only a tone that is NaN for every "
            "user is a null subchannel; put 0 there, check the order of the axes (--axes), or "
            "repeat the previous snapshot's value with fill_missing=True (--fill-missing)"
        )
    others = tuple(axis for axis in range(power.ndim) if axis not in tones)
    warnings.warn(
        f"{null.any(axis=others).sum()} tones are NaN for every user: they are null subchannels, "
        "with zero gain",
        stacklevel=4,
    )
    return np.where(missing, 0.0, power)
