"""Users' own traffic: recordings of packets, as (seconds, bytes)."""

import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ofdm_gym.channels.files import packet_checks, packet_columns, table
from ofdm_gym.channels.files.cells import Row, Sheet, read_sheet
from ofdm_gym.channels.files.contents import Contents, choose, stack
from ofdm_gym.channels.files.numbers import CellError, decimal_mark, to_array
from ofdm_gym.channels.files.packet_checks import Place
from ofdm_gym.channels.files.packet_columns import SIZE, TIME, Quantity, is_named, stated_unit
from ofdm_gym.channels.files.signatures import BINARY_SUFFIXES, WORKBOOK_SUFFIXES
from ofdm_gym.channels.unit_names import Label
from ofdm_gym.common.checks import MAX_VALUES, Array, InputError, as_numbers

_KEEP_ONE = "save the packets in a file of their own"


def load_packets(path: str | os.PathLike[str]) -> Array:
    """Read a file with one packet a row as a read-only (n, 2) array of seconds and bytes.

    Times may start anywhere, and are returned as they are. A header may name the two columns among
    others, and give their units: ms, us, ns and bits are converted.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_packets needs a file's path, got {type(path).__name__}")
    path = Path(path).expanduser()
    try:
        if not path.is_file():
            raise InputError("there is no such file; check the path")
        if path.suffix.lower() in BINARY_SUFFIXES:
            from ofdm_gym.channels.files.containers import open_container

            with open_container(path) as contents:
                return _from_container(contents)
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            from ofdm_gym.channels.files.workbook import read_workbook

            return _from_sheet(read_workbook(path, None, None, _KEEP_ONE)[1])
        return _from_sheet(read_sheet(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def checked_packets(packets: object) -> Array:
    """A read-only (n, 2) float64 copy of packets given as rows of seconds and bytes."""
    values = as_numbers("packets", packets)
    _check_shape(values.shape)
    return _converted(values, (None, None), _row)


def _row(at: int) -> str:
    return f"row {at} (counting from 0)"


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[1] != 2 or not 0 < 2 * shape[0] <= MAX_VALUES:
        fix = "transpose it" if len(shape) == 2 and shape[0] == 2 else "give one row a packet"
        raise InputError(
            f"packets need 2 columns, seconds and bytes, and 1 to {MAX_VALUES // 2} rows, but the "
            f"shape is {shape}; {fix}"
        )


def _converted(values: Array, divisors: Sequence[float | None], place: Place) -> Array:
    """A divisor of None means that nothing states the column's unit."""
    if values.dtype.kind == "c":
        raise InputError("packets must be real numbers, seconds and bytes, but they are complex")
    packets = values.astype(np.float64) / [divisor or 1 for divisor in divisors]
    times, sizes = packets.T
    packet_checks.check_packets(times, sizes, place)
    if values.dtype.kind == "f" and values.itemsize < 8:
        step = np.spacing(abs(values[:, 0]).max()) / (divisors[0] or 1)
        if step > 1e-3:
            raise InputError(
                f"as {values.dtype} the times are rounded to {step:.2g} s; save them as float64"
            )
    if divisors[0] is None:
        packet_checks.check_plausible_seconds(times, sizes)
    if divisors[1] is None:
        packet_checks.check_plausible_bytes(sizes)
    packets.flags.writeable = False
    return packets


def _from_container(contents: Contents) -> Array:
    """One (n, 2) array, or two vectors whose names say time and size."""
    vectors = {name: entry for name, entry in contents.items() if entry.read and entry.rank == 1}
    times, sizes = ([name for name in vectors if is_named(q, name)] for q in (TIME, SIZE))
    if len(times) == len(sizes) == 1 and times != sizes:
        pair = stack((2,), [vectors[times[0]], vectors[sizes[0]]])
        if pair.read is None:
            raise InputError(f"{times[0]} and {sizes[0]} differ in shape; give one value a packet")
        values = pair.load(lambda shape: _check_shape(shape[::-1])).T
        divisors = [
            _divisor(quantity, f"{name} {vectors[name].note}".strip(), [])
            for quantity, name in ((TIME, times[0]), (SIZE, sizes[0]))
        ]
        return _converted(values, divisors, _row)
    name, entry = choose(contents, None, _KEEP_ONE)
    titles = [Label(name, f"{name} {entry.note}")]
    divisors = [_divisor(quantity, "", titles) for quantity in (TIME, SIZE)]
    return _converted(entry.load(_check_shape), divisors, _row)


def _from_sheet(sheet: Sheet) -> Array:
    preamble, rows = table.split_off_text(sheet, "one packet a line, as seconds and bytes")
    names, rows = table.trim(_with_units(preamble[-1].cells) if preamble else None, rows)
    if names is None and len(rows) > 1 and rows[0].cells in (["0", "1"], ["", "0", "1"]):
        warnings.warn(f"line {rows[0].line} was read as column numbers, not a packet", stacklevel=3)
        rows = [Row(row.line, row.cells[-2:]) for row in rows[1:]]
    columns = packet_columns.find_columns(names, len(rows[0].cells))
    above = preamble if names is None else preamble[:-1]
    titles = [Label(f"line {row.line}", " ".join(row.cells)) for row in above]
    divisors = [
        _divisor(quantity, names[at] if names else "", titles)
        for quantity, at in zip((TIME, SIZE), columns, strict=True)
    ]
    try:
        mark = decimal_mark(table.select(rows, columns[:1]), sheet.delimiter)
        values = to_array(table.select(rows, columns), sheet.delimiter, mark)
    except CellError as error:
        finding = str(error).rpartition("; ")[0]
        raise InputError(f"{finding}; write seconds and bytes as plain numbers") from None
    return _converted(values, divisors, lambda at: f"line {rows[at].line}")


def _with_units(header: list[str]) -> list[str]:
    """Rejoin a name and its unit where spaces split the cells, as in: time (ms) size [bytes]."""
    return re.sub(r"\n(?=[(\[])", " ", "\n".join(header)).split("\n")


def _divisor(quantity: Quantity, name: str, titles: list[Label]) -> float | None:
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
                f"{title.where} mentions {stated[0]}; give each column a name with its unit, as in "
                "the header seconds,bytes or time_ms,bits"
            )
    return None
