"""Tables in which columns say which snapshot, user and subchannel each row is for."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ofdm_gym.channels.files.cells import Row
from ofdm_gym.channels.files.labels import role_of
from ofdm_gym.channels.files.numbers import is_integer
from ofdm_gym.common.checks import Array, InputError, check_choice

KEYS = ("snapshot", "user", "subchannel")


def key_columns(names: Sequence[str]) -> dict[str, int]:
    """The first column for each of `KEYS` that the header names, in the order of `KEYS`."""
    roles = [role_of(name) for name in names]
    return {key: roles.index(key) for key in KEYS if key in roles}


def value_columns(names: Sequence[str], variable: str | None) -> list[int]:
    """The column of gains, or the columns of a real and an imaginary part."""
    if variable is not None:
        check_choice("column", variable, names)
        return [names.index(variable)]
    others = {name.lower(): at for at, name in enumerate(names) if role_of(name) is None}
    for parts in (("re", "im"), ("real", "imag")):
        if set(parts) == set(others):
            return [others[part] for part in parts]
    gains = [at for name, at in others.items() if re.match("gain|snr", name)]
    candidates = gains or list(others.values())
    if len(candidates) != 1:
        raise InputError(
            f"which of the columns {', '.join(names)} holds the gains? Pass variable= (--variable)"
        )
    return candidates


def is_full_grid(rows: Sequence[Row]) -> bool:
    """Whether rows with no header list each (snapshot,) user and subchannel exactly once."""
    if len(rows[0].cells) not in (3, 4):
        return False
    keys = [tuple(row.cells[:-1]) for row in rows]
    if not all(is_integer(cell) for key in keys for cell in key):
        return False
    sizes = [len(set(column)) for column in zip(*keys, strict=True)]
    return min(sizes[-2:]) > 1 and math.prod(sizes) == len(set(keys)) == len(keys)


def arrange(rows: Sequence[Row], keys: dict[str, int], values: Array) -> Array:
    """Put each row's values at the place that its key cells name."""
    labels = [_ordered({row.cells[at]: None for row in rows}) for at in keys.values()]
    places: dict[tuple[int, ...], int] = {}
    for row in rows:
        cells = [row.cells[at] for at in keys.values()]
        if not all(cells):
            raise InputError(f"line {row.line} lacks its {' or '.join(keys)}; fill it in")
        place = tuple(order[cell] for order, cell in zip(labels, cells, strict=True))
        if places.setdefault(place, row.line) != row.line:
            raise InputError(
                f"lines {places[place]} and {row.line} are for the same {', '.join(keys)}; "
                "remove one, or tell them apart in a column named snapshot"
            )
    shape = tuple(map(len, labels))
    if len(places) < math.prod(shape):
        gap = next(place for place in np.ndindex(shape) if place not in places)
        names = (list(order)[at] for order, at in zip(labels, gap, strict=True))
        where = ", ".join(f"{key} {name}" for key, name in zip(keys, names, strict=True))
        raise InputError(f"no row gives {where}; add one, with a gain of 0 if it is unusable")
    grid = np.empty((*shape, *values.shape[1:]), values.dtype)
    grid[tuple(np.array(list(places)).T)] = values
    return grid


def _ordered(labels: dict[str, None]) -> dict[str, int]:
    """Numbers sort by value; names keep the order in which they first appear."""
    try:
        order = sorted(labels, key=lambda label: float(label.replace(",", ".")))
    except ValueError:
        order = list(labels)
    return {label: place for place, label in enumerate(order)}
