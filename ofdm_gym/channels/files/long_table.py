"""Tables in which key columns say which snapshot, user and subchannel each row is for."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ofdm_gym.channels.files.labels import is_user_id, role_of
from ofdm_gym.channels.files.numbers import is_integer
from ofdm_gym.channels.files.table import Table
from ofdm_gym.channels.files.times import Times, is_time
from ofdm_gym.common.checks import MAX_VALUES, Array, InputError

KEYS = ("snapshot", "user", "subchannel")
_OR_SELECT = (
    "To keep one user, pass where= (--where). To read each row as a snapshot, pass variable= and "
    "layout='log' (--layout log)"
)

Keys = dict[str, int]  # the column of each of `KEYS` that the table has, in that order


def key_columns(table: Table, columns: Iterable[int]) -> Keys:
    """The first of `columns` that is named for each key."""
    keys: Keys = {}
    names = {at: table.names[at] for at in columns}
    for at, name in names.items():
        if role := role_of(name):
            keys.setdefault(role, at)
    for at in (at for at, name in names.items() if is_user_id(name)):
        keys.setdefault("user", at)
    keys.pop("index", None)
    times = [at for at, name in names.items() if is_time(name)]
    if times and "snapshot" not in keys and not (keys and _span_grid(table, list(keys.values()))):
        keys["snapshot"] = times[0]
    return {key: keys[key] for key in KEYS if key in keys}


def identify_rows(table: Table, columns: Iterable[int]) -> bool:
    """Whether no two rows agree in all these columns."""
    places = np.zeros(len(table), np.int64)
    for at in columns:
        labels, codes = _codes(table.column(at))
        places = places * len(labels) + codes
    return bool(np.diff(np.sort(places)).all())


def varies(table: Table, at: int) -> bool:
    column = table.column(at)
    return bool((column != column[0]).any())


def value_columns(names: Sequence[str]) -> list[int]:
    """The column of gains, or the columns of a real and an imaginary part."""
    others = {n.lower(): at for at, n in enumerate(names) if role_of(n) is None and not is_time(n)}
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


def is_full_grid(table: Table) -> bool:
    """Whether rows with no header list each (snapshot,) user and subchannel exactly once."""
    keys = range(len(table.names) - 1)
    if len(keys) not in (2, 3):
        return False
    if not all(is_integer(cell) for row in table.sample for cell in row.cells[:-1]):
        return False
    return all(varies(table, at) for at in keys[-2:]) and _span_grid(table, keys)


def _span_grid(table: Table, columns: Sequence[int]) -> bool:
    """Whether each combination of these columns' values has exactly one row."""
    sizes = [len(np.unique(table.column(at))) for at in columns]
    return math.prod(sizes) == len(table) and identify_rows(table, columns)


def arrange(table: Table, keys: Keys, values: Array, allow_holes: bool) -> Array:
    """Put each row's values at the place that its key cells name. Holes become NaN."""
    columns = [table.column(at) for at in keys.values()]
    for key, column in zip(keys, columns, strict=True):
        if (is_empty := np.isnan(column) if column.dtype.kind == "f" else column == "").any():
            raise InputError(
                f"line {table.line(int(is_empty.argmax()))} lacks its {key}; fill it in"
            )
    labels, codes = zip(*map(_codes, columns), strict=True)
    shape = tuple(map(len, labels))
    if math.prod(shape) * values[0].size > MAX_VALUES:
        raise InputError(f"its {', '.join(keys)} span a grid of {shape}, too large. {_OR_SELECT}")
    places = np.ravel_multi_index(codes, shape)
    order = np.argsort(places, kind="stable")
    if (is_repeat := np.diff(places[order]) == 0).any():
        first, second = map(table.line, order[is_repeat.argmax() :][:2])
        raise InputError(
            f"lines {first} and {second} are for the same {', '.join(keys)}; remove one, or tell "
            f"them apart in a column named snapshot. {_OR_SELECT}"
        )
    if len(places) < math.prod(shape) and not allow_holes:
        is_filled = np.bincount(places, minlength=math.prod(shape)) > 0
        gap = np.unravel_index(is_filled.argmin(), shape)
        cells = (str(own[at]).removesuffix(".0") for own, at in zip(labels, gap, strict=True))
        where = ", ".join(f"{key} {cell}" for key, cell in zip(keys, cells, strict=True))
        raise InputError(
            f"no row gives {where}; add one, with a gain of 0 if it is unusable, or repeat the "
            f"previous value with fill_missing=True (--fill-missing). {_OR_SELECT}"
        )
    grid = np.full((*shape, *values.shape[1:]), np.nan, values.dtype)
    grid[codes] = values
    return grid


def snapshot_times(table: Table, columns: Iterable[int], keys: Keys) -> Times | None:
    """From the first time column. With `keys`, a snapshot has the time of its first row."""
    at = next((at for at in columns if is_time(table.names[at])), None)
    if at is None or (keys and "snapshot" not in keys):
        return None
    times = table.times(at)
    if not keys:
        return times
    firsts = np.unique(_codes(table.column(keys["snapshot"]))[1], return_index=True)[1]
    return Times(times.name, len(firsts), lambda: times.read()[firsts])


def _codes(column: Array) -> tuple[Array, Array]:
    """The distinct labels, and each row's. Numbers sort by value, and names by first appearance."""
    labels, firsts, codes = np.unique(column, return_index=True, return_inverse=True)
    if column.dtype.kind == "f":
        return labels, codes
    try:
        order = np.argsort([float(label.replace(",", ".")) for label in labels], kind="stable")
    except ValueError:
        order = np.argsort(firsts)
    return labels[order], np.argsort(order)[codes]
