"""What MATLAB's file versions share, and version 4, which has plain matrices only."""

import functools
import re
from pathlib import Path

import numpy as np

from ofdm_gym.channels.files.contents import Contents, Entry, not_numbers, unreadable
from ofdm_gym.channels.files.times import is_time
from ofdm_gym.channels.unfolding import Shape
from ofdm_gym.common.checks import Array, InputError

NUMBER_CLASSES = {"double", "single"} | {f"{u}int{8 << n}" for u in ("", "u") for n in range(4)}
MAX_PARTS = 2**20
MAX_DEPTH = 32
TRUNCATED = "it is truncated: it ends before its data does; copy or save it again"

_NOT_NUMBERS = {"char": "text", "string": "text", "logical": "logical values", "missing": "empty"}
_NOT_NUMBERS |= dict.fromkeys(("function_handle", "inline"), "a function")
_NOT_NUMBERS |= dict.fromkeys(("datetime", "duration", "calendarDuration"), "times")
_NOT_NUMBERS |= {"categorical": "categories", "canonical empty": "empty"}


class BeyondLimitsError(Exception):
    """A variable has too many cells and fields to list."""

    entry = unreadable(f"beyond the limit of {MAX_PARTS} cells and fields, {MAX_DEPTH} deep")


class PartCounter:
    """Counts a variable's cells and fields before they are visited."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, count: int, depth: int) -> None:
        self._count += count
        if self._count > MAX_PARTS or depth >= MAX_DEPTH:
            raise BeyondLimitsError


def other_class(name: str, shape: Shape | None = None) -> Entry:
    """The entry for a value that is no full numeric array, cell or struct."""
    if name in _NOT_NUMBERS:
        return not_numbers(_NOT_NUMBERS[name])
    if name == "sparse":
        return Entry(shape, note="a sparse matrix; save full() of it")
    if name in ("table", "timetable"):
        return Entry(None, note=f"a {name}; export it as CSV with writetable", candidate="unlikely")
    return unreadable(f"an object of class {name}")


def is_wanted(name: str, variable: str | None) -> bool:
    """Whether a top-level variable may hold what was asked for, or its times."""
    return variable is None or is_time(name) or name in re.split(r"[./{(#, ]", variable)


def version_4_contents(path: Path) -> Contents:
    import scipy.io  # Slow to import, and most programs never need it.

    def read(name: str) -> Array:
        try:
            return np.asarray(scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name])
        except ValueError as error:
            if "Not enough bytes" in str(error):
                raise InputError(TRUNCATED) from None
            raise

    contents = {}
    for name, sizes, kind in scipy.io.whosmat(path, appendmat=False):
        shape = tuple(map(int, sizes))
        if kind in NUMBER_CLASSES and 0 not in shape:
            contents[name] = Entry(shape, functools.partial(read, name))
        else:
            contents[name] = not_numbers("empty") if 0 in shape else other_class(kind, shape)
    return contents
