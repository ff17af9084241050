"""The option `shape`, which unfolds a flat or wide array."""

import itertools
import math
import operator
import re
from numbers import Integral
from typing import Any

from ofdm_gym.common.checks import InputError

Shape = tuple[int, ...]

_MAX_AXES = 32


def parse_shape(shape: Any) -> Shape:
    """Whole numbers, or text such as "10,4,-1" or "10x4x64". One size may be -1."""
    try:
        if isinstance(shape, str):
            sizes = [int(word) for word in re.split(r"[\s,x]+", shape.strip("()[], "))]
        else:
            sizes = list(shape)
    except (TypeError, ValueError):
        sizes = []
    are_whole = all(isinstance(size, Integral) and not isinstance(size, bool) for size in sizes)
    if (
        not are_whole
        or not 0 < len(sizes) <= _MAX_AXES
        or [s for s in sizes if s < 1] not in ([], [-1])
    ):
        raise InputError(
            f"shape must be sizes such as (10, 4, 64), of which one may be -1, got {shape!r}"
        )
    return tuple(map(int, sizes))


def unfolded(stored: Shape, shape: Any) -> Shape:
    """`shape` with its -1 filled in, or the stored shape if it is None."""
    if shape is None:
        return stored
    count = math.prod(stored)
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
