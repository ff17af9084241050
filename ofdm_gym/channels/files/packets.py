"""Users' own traffic: recordings of packets, as (seconds, bytes)."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ofdm_gym.channels.files import packet_checks, quantities, selection, signatures
from ofdm_gym.channels.files.cells import Sheet, read_sheet
from ofdm_gym.channels.files.contents import Contents, choose, columns_of
from ofdm_gym.channels.files.numbers import CellError, check_decimal, decimal_mark
from ofdm_gym.channels.files.quantities import SIZE, TIME, Quantity, is_named, stated_unit
from ofdm_gym.channels.files.table import Table, find_table
from ofdm_gym.channels.series import TIME_UNITS
from ofdm_gym.channels.unit_names import Label
from ofdm_gym.common.checks import MAX_VALUES, Array, InputError, as_numbers, check_choice

_SIZE_UNITS = {"bytes": 1.0, "bits": 8.0}  # how many make a byte
_CHOOSE = "choose with the key 'variable' of the traffic entry"
_EXPORT = (
    "it is a binary packet capture; export it with `tshark -r CAPTURE -T fields -E header=y "
    "-E separator=, -E occurrence=f -e frame.time_relative -e frame.len -e ip.src -e ip.dst "
    "-e ipv6.src -e ipv6.dst > packets.csv`, and keep one direction, as in "
    '{"file": "packets.csv", "where": {"ip.dst": "192.0.2.9"}}'
)


@dataclasses.dataclass
class PacketOptions:
    """How to read packets. Each is an optional key of a traffic entry.

    Attributes:
        variable: the columns of time and size, as in "Time,Length", after any sheet or array.
        where: keeps the rows that have these values, as in {"Destination": "192.0.2.9"}.
        gaps: the time column holds the gap since the "previous" packet, or until the "next".
        time_unit: "s", "ms", "us" or "ns".
        size_unit: "bytes" or "bits".
        decimal: for text, the decimal mark.
    """

    variable: str | None = None
    where: selection.Where | None = None
    gaps: str | None = None
    time_unit: str | None = None
    size_unit: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        self.variable = selection.parse_variable(self.variable)
        self.filters = selection.parse_where(self.where)
        check_decimal(self.decimal)
        choices = {"gaps": ("previous", "next"), "time_unit": TIME_UNITS, "size_unit": _SIZE_UNITS}
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                check_choice(f"value of {name}", getattr(self, name), allowed)


class _Columns(NamedTuple):
    """A table of packets in any format. `numbers` reads one column at the given rows."""

    names: Sequence[str]
    headings: Sequence[str]  # the names, with any unit that the file states
    titles: Sequence[Label]
    column: Callable[[int], Array]
    numbers: Callable[[int, Array], Array]
    place: packet_checks.Place = "row {} (counting from 0)".format


def load_packets(path: str | os.PathLike[str], options: PacketOptions | None = None) -> Array:
    """Read a file with one packet per row as a read-only (n, 2) array of seconds and bytes.

    Times may start anywhere, and are returned as they are. A header may name the two columns among
    others, and give their units: ms, us, ns and bits are converted.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_packets needs a file's path, got {type(path).__name__}")
    path = Path(path).expanduser()
    try:
        return _read(path, options or PacketOptions())
    except CellError as error:
        finding = str(error).rpartition("; ")[0]
        fix = "set the key 'decimal', or write seconds and bytes as plain numbers"
        raise InputError(f"{path}: {finding}; {fix}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def checked_packets(packets: object, options: PacketOptions | None = None) -> Array:
    """The same for an array."""
    return _from_array(as_numbers("packets", packets), [], options or PacketOptions())


def _read(path: Path, options: PacketOptions) -> Array:
    if not path.is_file():
        raise InputError("there is no such file; check the path")
    if signatures.is_capture(signatures.read_head(path)):
        raise InputError(_EXPORT)
    if path.suffix.lower() in signatures.BINARY_SUFFIXES:
        from ofdm_gym.channels.files.containers import open_container

        with open_container(path) as contents:
            return _from_container(contents, options)
    if path.suffix.lower() in signatures.WORKBOOK_SUFFIXES:
        from ofdm_gym.channels.files.workbook import read_workbook

        (_, sheet, columns), *more = read_workbook(path, options.variable, options.decimal, _CHOOSE)
        if more:
            raise InputError("packets come from one sheet; name one in 'variable'")
        return _from_sheet(sheet, dataclasses.replace(options, variable=columns))
    return _from_sheet(read_sheet(path, options.decimal), options)


def _from_sheet(sheet: Sheet, options: PacketOptions) -> Array:
    table = find_table(sheet, "one packet a line, as seconds and bytes", options.decimal)
    first = table.sample[0]
    if not any(table.names) and len(table) > 1 and first.cells in (["0", "1"], ["", "0", "1"]):
        warnings.warn(f"line {first.line} was read as column numbers, not a packet", stacklevel=3)
        table = table.first_row_as_header().keep_columns([-2, -1])
    time = quantities.time_and_size(table.names, options.variable)[0]
    if options.decimal is None:  # In sizes, 1,428 or 1.428 may group thousands.
        mark = decimal_mark(table.keep_columns([time]).rows, table.delimiter)
        table = dataclasses.replace(table, decimal=mark)

    def numbers(at: int, rows: Array) -> Array:
        kept: Table = table.keep_rows(rows)
        may_be_dates = at == time and (table.names[at] or options.variable)
        return kept.times(at).read() if may_be_dates else kept.numbers([at])[:, 0]

    headings = [table.heading(at) for at in range(len(table.names))]
    columns = _Columns(table.names, headings, table.titles, table.column, numbers)
    return _converted(columns._replace(place=lambda at: f"line {table.line(at)}"), options)


def _from_container(contents: Contents, options: PacketOptions) -> Array:
    """Vectors that are the columns of a table, or one array with a row per packet."""
    variable = options.variable
    names, column = columns_of(contents)
    if variable is None:
        times, sizes = (
            [n for n in names if contents[n].read and is_named(q, n)] for q in (TIME, SIZE)
        )
        if len(times) == len(sizes) == 1 and times != sizes:
            variable = f"{times[0]},{sizes[0]}"
    if variable is not None and variable.partition(",")[0].strip() in names:
        _refuse_decimal(options)
        time, size = (names[at] for at in quantities.time_and_size(names, variable))
        names, column = columns_of(contents, contents[time].size)
        if size not in names:
            raise InputError(f"{time} and {size} differ in shape; give one value per packet")
        headings = [f"{n} {contents[n].note if contents[n].read else ''}".strip() for n in names]
        columns = _Columns(
            names, headings, [], column, lambda at, rows: as_numbers(names[at], column(at))[rows]
        )
        return _converted(columns, dataclasses.replace(options, variable=variable))
    array, variable = (
        (variable, None) if variable in contents else selection.split_columns(variable)
    )
    name, entry = choose(contents, array, _CHOOSE)
    values = entry.load(lambda shape: _check_shape(shape, variable))
    titles = [Label(name, f"{name} {entry.note}")]
    return _from_array(values, titles, dataclasses.replace(options, variable=variable))


def _from_array(values: Array, titles: list[Label], options: PacketOptions) -> Array:
    _refuse_decimal(options)
    _check_shape(values.shape, options.variable)
    names = [""] * values.shape[1]
    columns = _Columns(
        names, names, titles, lambda at: values[:, at], lambda at, rows: values[rows, at]
    )
    return _converted(columns, options)


def _refuse_decimal(options: PacketOptions) -> None:
    if options.decimal is not None:
        raise InputError("decimal is only for text files and workbooks; leave it out")


def _check_shape(shape: tuple[int, ...], variable: str | None) -> None:
    is_table = len(shape) == 2 and (shape[1] == 2 or variable is not None)
    if not is_table or not 0 < shape[0] * shape[1] <= MAX_VALUES:
        is_turned = len(shape) == 2 and shape[0] == 2
        raise InputError(
            f"packets need 2 columns, seconds and bytes, and 1 to {MAX_VALUES // 2} rows, but the "
            f"shape is {shape}; {'transpose it' if is_turned else 'give one row per packet'}, or "
            "number the two columns from 0, as in 'variable': '0,2'"
        )


def _converted(columns: _Columns, options: PacketOptions) -> Array:
    time, size = quantities.time_and_size(columns.names, options.variable)
    rows = every_row = np.arange(len(columns.column(time)))
    if options.filters:
        rows = np.flatnonzero(
            selection.matching_rows(options.filters, columns.names, columns.column)
        )
    filtered = {selection.find_column(name, columns.names) for name in options.filters}
    others = [at for at in range(len(columns.names)) if at not in {time, size, *filtered}]
    packet_checks.check_one_direction(columns.names, others, lambda at: columns.column(at)[rows])

    # Rows that the filter drops still add their gaps to the clock.
    times = columns.numbers(time, every_row if options.gaps else rows)
    sizes = columns.numbers(size, rows)
    if "c" in (times.dtype.kind, sizes.dtype.kind):
        raise InputError("packets must be real numbers, seconds and bytes, but they are complex")
    per_second = TIME_UNITS.get(options.time_unit or "")
    if times.dtype.kind == "m":
        if per_second:
            raise InputError("the times are dates or clock times; leave time_unit out")
        times, per_second = times / np.timedelta64(1, "s"), 1.0
    if not options.gaps:
        packet_checks.refuse_named_gaps(columns.headings[time])
    per_second = per_second or _divisor(TIME, columns.headings[time], columns.titles)
    per_byte = _SIZE_UNITS.get(options.size_unit or "")
    per_byte = per_byte or _divisor(SIZE, columns.headings[size], columns.titles)
    if options.gaps:
        times = _added_up(times, options.gaps, columns.place)[rows]

    packets = np.column_stack([times, sizes]).astype(float) / [per_second or 1, per_byte or 1]
    packet_checks.check_packets(packets[:, 0], packets[:, 1], lambda at: columns.place(rows[at]))
    packet_checks.check_precision(times, per_second or 1)
    if per_second is None:
        packet_checks.check_plausible_seconds(packets[:, 0], packets[:, 1])
    if per_byte is None:
        packet_checks.check_plausible_bytes(packets[:, 1])
    packets.flags.writeable = False
    return packets


def _added_up(gaps: Array, towards: str, place: packet_checks.Place) -> Array:
    """Add up gaps to times from 0. A gap before the first packet, or after the last, is unused."""
    skipped = int(towards == "previous")
    between = gaps[skipped : len(gaps) - 1 + skipped].astype(float)
    if not (is_usable := np.isfinite(between) & (between >= 0)).all():
        where = place(int(is_usable.argmin()) + skipped)
        raise InputError(f"{where} has a missing or negative gap; correct it")
    return np.concatenate([[0.0], np.cumsum(between)])


def _divisor(quantity: Quantity, name: str, titles: Sequence[Label]) -> float | None:
    """Return the divisor that gives seconds or bytes, or None if the file states no unit."""
    if stated := stated_unit(quantity, name):
        if stated[1] is None:
            raise InputError(
                f"{name!r} says {stated[0]}, which has no exact conversion to a packet's "
                f"{quantity.unit}; convert the values, and name them {quantity.unit!r}"
            )
        return stated[1]
    for title in titles:
        if (stated := stated_unit(quantity, title.text)) and stated[1] != 1:
            raise InputError(
                f"{title.where} mentions {stated[0]}; state the unit with the key "
                f"{quantity.option!r}, or in a header such as time_ms,bits"
            )
    return None
