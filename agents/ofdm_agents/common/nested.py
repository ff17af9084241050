"""Arrays, or dictionaries of them, as Gymnasium batches a `Dict` space."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ofdm_gym.common.checks import Array

Nested = Any  # an array, or a dictionary of these


def map_arrays(function: Callable[..., Array], first: Nested, *others: Nested) -> Nested:
    """Apply `function` to the arrays that stand in the same place in each argument."""
    if isinstance(first, Mapping):
        return {
            key: map_arrays(function, value, *(other[key] for other in others))
            for key, value in first.items()
        }
    return function(first, *others)


def stack(rows: Sequence[Nested], axis: int) -> Nested:
    return map_arrays(lambda *arrays: np.stack(arrays, axis), *rows)


def concatenate(batches: Sequence[Nested]) -> Nested:
    return map_arrays(lambda *arrays: np.concatenate(arrays), *batches)


def take(values: Nested, index: object) -> Nested:
    return map_arrays(lambda array: array[index], values)


def flatten(fields: Mapping[str, Nested]) -> dict[str, Array]:
    """Name the arrays of inner dictionaries "field.key", and leave out what is None."""
    arrays: dict[str, Array] = {}
    for name, value in fields.items():
        if isinstance(value, Mapping):
            arrays |= {f"{name}.{key}": part for key, part in value.items()}
        elif value is not None:
            arrays[name] = value
    return arrays


def unflatten(arrays: Mapping[str, Array]) -> dict[str, Nested]:
    fields: dict[str, Nested] = {}
    for name, array in arrays.items():
        field, _, key = name.partition(".")
        fields[field] = fields.get(field, {}) | {key: array} if key else array
    return fields
