"""Read gains from a table: a matrix, a long table, or chosen columns of a log."""

import dataclasses
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ofdm_gym.channels.conversion import Conversion
from ofdm_gym.channels.files import labels, long_table, selection
from ofdm_gym.channels.files.cells import Sheet
from ofdm_gym.channels.files.logs import explaining_lists
from ofdm_gym.channels.files.numbers import check_decimal, is_label
from ofdm_gym.channels.files.table import Table, find_table
from ofdm_gym.channels.files.times import Times, is_time, repeated_times
from ofdm_gym.channels.unit_names import Label
from ofdm_gym.common.checks import Array, InputError, check_choice

LAYOUTS = ("matrix", "long", "log")
_PICK = "pick the column or columns of gains with variable= (--variable)"


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """`load_gains` describes the attributes. None means: infer it from the file."""

    variable: str | None
    where: selection.Filters
    layout: str | None
    header: bool | None
    index: bool | None
    decimal: str | None

    def __post_init__(self) -> None:
        if self.layout is not None:
            check_choice("layout", self.layout, LAYOUTS)
        check_decimal(self.decimal)
        if self.header not in (None, True, False) or self.index not in (None, True, False):
            raise InputError("header and index must be True, False or None")


class Recording(NamedTuple):
    """A file's values, the words that may give their unit, and what it says of axes and times."""

    values: Array
    labels: list[Label]
    axes: Sequence[str] | None = None
    times: Times | None = None


def read_gains(sheet: Sheet, options: TableOptions, conversion: Conversion) -> Recording:
    with explaining_lists(sheet, is_column_named=options.variable is not None):
        wanted = "one row per user and one column per subchannel"
        table = find_table(sheet, wanted, options.decimal)
        is_long = {"user", "subchannel"} <= set(map(labels.role_of, set(table.names)))
        if not is_long and (options.layout == "long" or _is_headerless_long(table, options)):
            table, is_long = _with_long_header(table, options), True
        if not any(table.names):
            infer = options.header is None
            if labels.has_numeric_header(table.sample) if infer else options.header:
                table = table.first_row_as_header()
        if options.where:
            rows = selection.matching_rows(options.where, table.names, table.column)
            table = table.keep_rows(np.flatnonzero(rows))
        if options.variable is not None:
            if options.layout == "matrix" or options.index is not None:
                raise InputError("variable picks columns; leave layout='matrix' and index out")
            columns = selection.find_columns(options.variable, table.names)
            return _read_columns(table, columns, is_long, options, conversion)
        if options.layout == "log":
            raise InputError(f"for a log, {_PICK}")
        table = _without_filter_columns(table, options.where)
        if is_long and options.layout != "matrix":
            columns = long_table.value_columns(table.names)
            return _read_columns(table, columns, is_long, options, conversion)
        return _read_matrix(table, options, conversion)


def _is_headerless_long(table: Table, options: TableOptions) -> bool:
    is_open = options.layout is None and options.variable in (None, "gain") and not options.where
    if not (is_open and long_table.is_full_grid(table)):
        return False
    warnings.warn(
        "the leading columns list every user and subchannel once, so this was read as a long "
        "table; if it is a matrix, pass layout='matrix' (--layout matrix)",
        stacklevel=2,
    )
    return True


def _with_long_header(table: Table, options: TableOptions) -> Table:
    width = len(table.names)
    if width not in (3, 4):
        raise InputError("a long table needs the columns (snapshot,) user, subchannel and gain")
    table = table.first_row_as_header() if options.header and not any(table.names) else table
    titles = [*table.titles, Label("the header", " ".join(table.names))]
    return dataclasses.replace(table, titles=titles, names=[*long_table.KEYS, "gain"][-width:])


def _without_filter_columns(table: Table, where: selection.Filters) -> Table:
    """Drop the columns that `where` filtered on, except those of snapshot, user or subchannel."""
    if not where:
        return table
    used = {selection.find_column(name, table.names) for name in where}
    is_key = [name and labels.role_of(name) in long_table.KEYS for name in table.names]
    kept = [at for at in range(len(table.names)) if at not in used or is_key[at]]
    if not kept:
        raise InputError(f"where takes up every column; {_PICK}")
    return table.keep_columns(kept)


def _read_columns(
    table: Table, columns: list[int], is_long: bool, options: TableOptions, conversion: Conversion
) -> Recording:
    others = [at for at in range(len(table.names)) if at not in columns]
    keys = _keys_in_use(table, others, is_long, options)
    values = table.numbers(columns, dash_is_missing=True)
    if options.variable is None and len(columns) == 2:
        values = values[:, :1] + 1j * values[:, 1:]
    names = [table.heading(at) for at in columns]
    axes = list(keys) or ["snapshot"]
    given = list(conversion.axes or ())
    if values.shape[1] > 1 and not given:
        example = ",".join([*axes, "subchannel" if "user" in keys else "user"])
        raise InputError(
            f"say what the columns {selection.listing(names)} are with the last name in axes=, as "
            f"in axes='{example}' (--axes); it may be user, subchannel, antenna or part"
        )
    if keys and (conversion.shape is not None or given[: len(axes)] not in ([], axes)):
        raise InputError(
            f"a long table's columns name its axes, here {','.join(axes)}; leave shape out, and "
            "leave axes out or start it with those"
        )
    if values.shape[1] == 1 and len(given) <= len(axes):
        values = values[:, 0]
    if keys:
        values = long_table.arrange(table, keys, values, conversion.fill_missing)
    elif conversion.unit is None and values.dtype.kind != "c":
        _warn_of_decibels(names[0])
    titles = [] if is_long and options.variable else table.titles
    own = [Label(f"the column {name}", name) for name in names]
    return Recording(values, [*titles, *own], axes, long_table.snapshot_times(table, others, keys))


def _keys_in_use(
    table: Table, others: list[int], is_long: bool, options: TableOptions
) -> long_table.Keys:
    """Choose the columns that give each row's snapshot, user and subchannel.

    If none is returned, the table is a log, in which each row is a snapshot.
    """
    keys = {} if options.layout == "log" else long_table.key_columns(table, others)
    if options.variable and options.layout is None and {"snapshot", "subchannel"} <= keys.keys():
        coarser = [at for key, at in keys.items() if key != "subchannel"]
        if long_table.identify_rows(table, coarser):
            del keys["subchannel"]  # It is a measurement, such as the PRBs granted.
    if is_long:
        return keys
    keys = {
        key: at for key, at in keys.items() if key == "snapshot" or long_table.varies(table, at)
    }
    if keys.keys() - {"snapshot"}:
        return keys
    name = table.names[keys["snapshot"]] if keys else ""
    if is_time(name) and (finding := repeated_times(name, table.column(keys["snapshot"]))):
        raise InputError(f"{finding}, or read each row as a snapshot with layout='log' (--layout)")
    return {}


def _warn_of_decibels(name: str) -> None:
    if re.search("(?i)si?nr|rsr[pq]|rssi", name) and not re.search("(?i)lin|db", name):
        warnings.warn(
            f"{name} was read as linear, though logs mostly give it in dB; pass unit='db' "
            "(--unit db) or unit='linear'",
            stacklevel=2,
        )


def _read_matrix(table: Table, options: TableOptions, conversion: Conversion) -> Recording:
    names, sample = table.names, table.sample
    start = labels.count_label_columns(names, sample) if options.index is None else options.index
    stop = len(names)
    if start == stop:
        raise InputError("it has one column, so that cannot hold labels; leave index out")
    while stop > start + 1 and all(is_label(row.cells[stop - 1]) for row in sample):
        stop -= 1
    if start and re.fullmatch("total|sum|mean|average", sample[-1].cells[0], re.I):
        raise InputError(f"line {sample[-1].line} is a summary, not a user; remove it")

    keys = long_table.key_columns(table, range(start))
    is_stacked = keys.keys() == {"snapshot", "user"}
    if is_stacked and len(conversion.axes or ()) == 2 and conversion.shape is None:
        is_stacked = long_table.varies(table, keys["user"])
    _check_header(names[start:stop], {} if is_stacked else keys, is_stacked, conversion)
    values = table.numbers(range(start, stop))
    if values.shape[1] == len(conversion.axes or ()) == 1:
        values = values[:, 0]
    if is_stacked:
        values = long_table.arrange(table, keys, values, conversion.fill_missing)
    own = [
        Label("the unit or number format", " ".join(table.units[start:stop])),
        Label("the header", " ".join(names)),
    ]
    others = [*range(start), *range(stop, len(names))]
    times = long_table.snapshot_times(table, others, keys if is_stacked else {})
    return Recording(values, [*table.titles, *own], times=times)


def _check_header(
    names: list[str], keys: long_table.Keys, is_stacked: bool, conversion: Conversion
) -> None:
    """Refuse columns of different quantities, and a header that contradicts the default axes."""
    if labels.are_different_quantities(names):
        shown = ", ".join(filter(None, names))
        raise InputError(f"its columns hold different quantities ({shown:.600}); {_PICK}")
    if conversion.shape is not None:
        return
    are_alike, shown = labels.are_alike(names), selection.listing(names)
    if conversion.axes is None and not is_stacked:
        columns_are_users = labels.role_of(names[-1].rstrip("0123456789")) == "user"
        if columns_are_users or (keys and "user" not in keys):
            if not are_alike:
                raise InputError(f"its columns ({shown}) have unlike names; {_PICK}")
            if len(keys) > 1:
                raise InputError(f"it has one row per {' and '.join(keys)}; {_PICK}")
            rows_are = next(iter(keys.keys() - {"user"}), "subchannel")
            columns_are = "user" if rows_are == "subchannel" or columns_are_users else "subchannel"
            raise InputError(
                f"its header suggests one row per {rows_are}; pass axes='{rows_are},{columns_are}' "
                "(--axes), or axes='user,subchannel' if the rows are users"
            )
    if not are_alike and (conversion.axes or ["subchannel"])[-1] == "subchannel":
        warnings.warn(
            f"columns with unlike names ({shown}) were read as subchannels; otherwise {_PICK}",
            stacklevel=2,
        )
