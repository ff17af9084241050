"""The error for bad input, and the checks that stand between users and compiled code."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

MAX_USERS = 1024
MAX_SUBCHANNELS = 65_536
MAX_PAIRS = 2**24
MAX_VALUES = 2**28
MAX_GAIN = 1e60


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the fix.

    It is a `ValueError`. The command line prints its message without a traceback.

    Example:
        >>> import ofdm_gym
        >>> try:
        ...     ofdm_gym.get_scenario("paper", num_users=0)
        ... except ofdm_gym.InputError as error:
        ...     print(error)
        num_users must be a whole number of at least 1, got 0
    """


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise unknown_choice(what, value, choices)


def unknown_choice(what: str, value: object, choices: Collection[str]) -> InputError:
    close = difflib.get_close_matches(str(value), list(choices), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(choices) or "none"
    return InputError(f"unknown {what} {value!r}.{hint} Choose from: {listed}")


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def check_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, positive: bool = False
) -> float:
    """Return `value` as a finite float in [low, high], and above 0 if `positive`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r}")
    number = float(value)
    if positive and number <= 0:
        raise InputError(f"{name} must be above 0, got {number:g}")
    if not low <= number <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}, got {number:g}")
    return number


def check_size(users: int, subchannels: int, count: int = 1) -> None:
    if not (
        1 <= users <= MAX_USERS
        and 1 <= subchannels <= MAX_SUBCHANNELS
        and users * subchannels <= MAX_PAIRS
    ):
        raise InputError(
            f"{users} users x {subchannels} subchannels is outside the limits: 1 to {MAX_USERS} "
            f"users, 1 to {MAX_SUBCHANNELS} subchannels, {MAX_PAIRS} pairs. Are the axes in order?"
        )
    if count * users * subchannels > MAX_VALUES:
        raise InputError(
            f"{count} problems of {users} x {subchannels} exceed the limit of {MAX_VALUES} gains "
            "at once; work in smaller batches"
        )


def as_numbers(name: str, values: object) -> Array:
    """Return `values` as a numeric array, without copying where it is one."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers ({error})") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, got {array.dtype} values")
    return array


def as_indices(name: str, values: object, shape: tuple[int, ...], low: int, high: int) -> Array:
    """Return a fresh C-ordered int64 copy of `values`, each in [low, high)."""
    array = as_numbers(name, values)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, got {array.shape}")
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, got {array.dtype}; use astype(int)")
    if array.size and not (low <= array.min() and array.max() < high):
        worst = array.min() if array.min() < low else array.max()
        raise InputError(f"{name} must lie between {low} and {high - 1}, got {worst}")
    return array.astype(np.int64, order="C")


def first_position(flags: Array) -> tuple[int, ...]:
    return tuple(int(index) for index in np.unravel_index(np.argmax(flags), flags.shape))


def frozen(values: Array) -> Array:
    """A read-only float64 copy."""
    copy = values.astype(np.float64, order="C")
    copy.flags.writeable = False
    return copy


def checked_gains(values: ArrayLike) -> Array:
    gains = as_numbers("gains", values)
    if gains.ndim not in (2, 3):
        raise InputError(
            "gains must have shape (users, subchannels) or (batch, users, subchannels), "
            f"got {gains.shape}"
        )
    check_size(*gains.shape[-2:])
    return frozen_gains(gains)


def frozen_gains(gains: Array) -> Array:
    """A read-only copy of gains of any shape, each real, finite and not negative."""
    if gains.dtype.kind == "c":
        raise InputError("gains is complex; for a channel response h, pass abs(h) ** 2 / noise")
    gains = frozen(gains)
    if gains.size and not (gains.min() >= 0 and gains.max() <= MAX_GAIN):
        where = first_position(~((gains >= 0) & (gains <= MAX_GAIN)))
        if np.isnan(gains[where]):
            raise InputError(f"gains has NaN at {where}; use 0 for an unusable subchannel")
        if gains[where] < 0:
            raise InputError(
                f"gains has a negative value at {where}; if they are in dB, pass 10 ** (gains / 10)"
            )
        raise InputError(f"gains has {gains[where]:g} at {where}; the limit is {MAX_GAIN:g}")
    return gains
