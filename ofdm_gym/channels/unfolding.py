"""The option `shape`, which unfolds a flat or wide array."""

import itertools
import math
import operator
import re
from collections.abc import Sequence

from ofdm_gym.common.checks import InputError, check_count

Shape = tuple[int, ...]

_MAX_AXES = 32


def parse_shape(shape: str | Sequence[int]) -> Shape:
    """Whole numbers, or text such as "10,4,-1" or "10x4x64". One size may be -1."""
    try:
        if isinstance(shape, str):
            shape = [int(word) for word in re.split(r"[\s,x]+", shape.strip("()[], "))]
        sizes = tuple(check_count("size", size, -1) for size in shape)
    except (TypeError, ValueError):
        sizes = ()
    if not 0 < len(sizes) <= _MAX_AXES or 0 in sizes or sizes.count(-1) > 1:
        raise InputError(
            f"shape must be sizes such as (10, 4, 64), of which one may be -1, got {shape!r}"
        )
    return sizes


def unfolded(stored: Shape, shape: str | Sequence[int] | None) -> Shape:
    """`shape` with its -1 filled in, or the stored shape if it is None."""
    if shape is None:
        return stored
    shape, count = parse_shape(shape), math.prod(stored)
    sizes = tuple(count // -math.prod(shape) if size == -1 else size for size in shape)
    if math.prod(sizes) != count:
        raise InputError(
            f"shape {shape} does not fit the {count} values of an array of shape {stored}; "
            "correct it (--shape)"
        )
    old, new = ({1, *itertools.accumulate(each, operator.mul)} for each in (stored, sizes))
    if any(max(pair) % min(pair) for pair in itertools.product(old, new)):
        raise InputError(
            f"shape {sizes} would mix up the axes of an array of shape {stored}; give the sizes in "
            "the stored order, and say what each axis is with axes= (--axes)"
        )
    return sizes
