"""Users' own channels: files, arrays and generators."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ofdm_gym.channels.conversion import Conversion
from ofdm_gym.channels.series import Timing
from ofdm_gym.common.checks import Array, InputError, as_numbers, check_choice

_ARRAY_OPTIONS = tuple(field.name for field in dataclasses.fields(Conversion))


def recorded_gains(source: object, options: Mapping[str, Any], slot_ms: float | None) -> Array:
    """The snapshots of a file or of an array, one per slot if there are slots."""
    if isinstance(source, str | os.PathLike):
        from ofdm_gym.channels.loading import FILE_OPTIONS, load_gains

        for name in options:
            check_choice("channel option", name, (*_ARRAY_OPTIONS, *FILE_OPTIONS))
        return load_gains(source, slot_ms=slot_ms, **options)
    others = {name: value for name, value in options.items() if name != "period_ms"}
    return Timing(slot_ms, options.get("period_ms")).resample(_convert(source, others))


def generated_gains(
    generator: Callable[[np.random.Generator, tuple[int, int, int]], object],
    rng: np.random.Generator,
    size: tuple[int, int, int],
    options: Mapping[str, Any],
) -> Array:
    if size[0] == 0:
        return np.empty(size)
    gains = _convert(generator(rng, size), options)
    if gains.shape != size:
        raise InputError(
            f"the channel generator was asked for {size} and gave {gains.shape}; return that "
            "size, or set num_users and num_subchannels to match"
        )
    return gains


def _convert(values: object, options: Mapping[str, Any]) -> Array:
    for name in options:
        check_choice("option for channels in memory", name, _ARRAY_OPTIONS)
    return Conversion(**options).apply(as_numbers("channels", values))
