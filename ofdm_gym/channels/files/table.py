"""Find the table in a text file or a sheet, and read it as a matrix or as a long table."""

import dataclasses
import re
import warnings
from collections import Counter
from collections.abc import Sequence

from ofdm_gym.channels.conversion import Conversion
from ofdm_gym.channels.files import long_table
from ofdm_gym.channels.files.cells import Row, Sheet
from ofdm_gym.channels.files.labels import (
    are_row_names,
    count_label_columns,
    has_numeric_header,
    role_of,
)
from ofdm_gym.channels.files.logs import explaining_lists
from ofdm_gym.channels.files.numbers import is_label, is_number, to_array
from ofdm_gym.channels.unit_names import Label
from ofdm_gym.common.checks import Array, InputError, check_choice

LAYOUTS = ("matrix", "long")


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """`load_gains` describes the attributes. None means: infer it from the file."""

    layout: str | None
    header: bool | None
    index: bool | None
    decimal: str | None
    variable: str | None

    def __post_init__(self) -> None:
        if self.layout is not None:
            check_choice("layout", self.layout, LAYOUTS)
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, (".", ","))
        if not isinstance(self.variable, str | None):
            raise InputError(f"variable must be a name, got {self.variable!r}")
        if self.header not in (None, True, False) or self.index not in (None, True, False):
            raise InputError("header and index must be True, False or None")


def read_table(
    sheet: Sheet, options: TableOptions, conversion: Conversion
) -> tuple[Array, list[Label]]:
    """The values, and the words above them that may give their unit."""
    with explaining_lists(sheet, is_column_named=options.variable is not None):
        preamble, rows = split_off_text(sheet, "one row a user and one column a subchannel")
        values = _read_rows(preamble, rows, sheet.delimiter, options, conversion)
    if options.variable is not None:
        return values, [Label(f"the column {options.variable}", options.variable)]
    return values, [Label(f"line {row.line}", " ".join(row.cells)) for row in preamble]


def _read_rows(
    preamble: list[Row],
    rows: list[Row],
    delimiter: str,
    options: TableOptions,
    conversion: Conversion,
) -> Array:
    names, rows = trim(preamble[-1].cells if preamble else None, rows)

    keys = long_table.key_columns(names or ())
    is_keyed = {"user", "subchannel"} <= keys.keys()
    if options.layout == "long" or (
        options.layout is None and (is_keyed or _is_headerless_long(rows))
    ):
        if conversion.axes is not None or conversion.shape is not None:
            raise InputError("a long table's columns name its axes; leave axes and shape out")
        return _read_long(names if is_keyed else None, rows, options, delimiter)
    if options.variable is not None:
        raise InputError("variable names a column of a long table, and this is a matrix")
    return _read_matrix(names, rows, options, delimiter, conversion)


def split_off_text(sheet: Sheet, wanted: str) -> tuple[list[Row], list[Row]]:
    """The titles, comments and header above the numbers, and the rows of numbers."""
    numeric = [at for at, row in enumerate(sheet.rows) if not _is_text(row, sheet.rows[-1])]
    if not numeric:
        raise InputError(f"it has no rows of numbers; write {wanted}, without units in the cells")
    rows = sheet.rows[numeric[0] : numeric[-1] + 1]
    comments = [row for row in sheet.comments if row.line < rows[0].line]
    return [*comments, *sheet.rows[: numeric[0]]], rows


def _is_text(row: Row, last: Row) -> bool:
    """Whether a row is words alone, or a title with a number in it such as "Lab 3, 2024"."""
    filled = [cell for cell in row.cells if cell]
    if not any(map(is_number, filled)):
        is_series = all(re.fullmatch(r"[\d.,]+ ?[kMG]?Hz", cell) for cell in filled)
        return is_series or any(map(is_label, filled))
    below = [cell for cell in last.cells if cell]
    if not is_label(filled[0]):
        return False
    if is_label(below[0]):
        is_short = 1 < len(filled) < len(below)
        return is_short and is_label(filled[1]) and not all(map(is_label, below[:2]))
    return any(map(is_label, filled[1:])) or len(filled) < len(below)


def trim(header: list[str] | None, rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """Drop empty margins, make sure the rest is a rectangle, and keep a header that fits it."""
    ends = [_filled_length(row.cells) for row in rows]
    width = max(ends)
    if header is not None and width < _filled_length(header) <= min(len(r.cells) for r in rows):
        width = _filled_length(header)  # Named but empty: null tones at the band's edge.
    short = next((row for row in rows if len(row.cells) < width), None)
    if short is not None:
        usual = Counter(ends).most_common(1)[0][0]
        odd = next((row for row in rows if _filled_length(row.cells) != usual), short)
        raise InputError(
            f"the rows are ragged: line {odd.line} has {_filled_length(odd.cells)} cells where "
            f"others have {usual}; give every row one value for each column"
        )

    if header is not None and len(header) == width - 1 > 1 and are_row_names(rows):
        header = ["", *header]  # R leaves out the corner above its row names.
    if header is not None and not (_filled_length(header) == width <= len(header)):
        header = None  # It was a title.
    start = 0
    while not (header and header[start]) and not any(row.cells[start] for row in rows):
        start += 1
    return header and header[start:width], select(rows, range(start, width))


def _filled_length(cells: list[str]) -> int:
    return next(length for length in range(len(cells), 0, -1) if cells[length - 1])


def select(rows: Sequence[Row], columns: Sequence[int]) -> list[Row]:
    return [Row(row.line, [row.cells[at] for at in columns]) for row in rows]


def _is_headerless_long(rows: list[Row]) -> bool:
    if not long_table.is_full_grid(rows):
        return False
    warnings.warn(
        "the leading columns list every user and subchannel once, so this was read as a long "
        "table; if it is a matrix, pass layout='matrix' (--layout matrix)",
        stacklevel=2,
    )
    return True


def _read_long(
    names: list[str] | None, rows: list[Row], options: TableOptions, delimiter: str
) -> Array:
    if names is None:
        width = len(rows[0].cells)
        if width not in (3, 4):
            raise InputError("a long table needs the columns (snapshot,) user, subchannel and gain")
        names = [*long_table.KEYS, "gain"][-width:]
    columns = long_table.value_columns(names, options.variable)
    values = to_array(select(rows, columns), delimiter, options.decimal)
    values = values[:, 0] + 1j * values[:, 1] if len(columns) == 2 else values[:, 0]
    return long_table.arrange(rows, long_table.key_columns(names), values)


def _read_matrix(
    names: list[str] | None,
    rows: list[Row],
    options: TableOptions,
    delimiter: str,
    conversion: Conversion,
) -> Array:
    if names is None and (has_numeric_header(rows) if options.header is None else options.header):
        names, rows = rows[0].cells, rows[1:]
    if not rows:
        raise InputError("it has no rows of numbers under its header")
    labels = count_label_columns(names, rows) if options.index is None else int(options.index)
    width = len(rows[0].cells)
    while width > labels + 1 and all(is_label(row.cells[width - 1]) for row in rows):
        width -= 1
    if labels and re.fullmatch("total|sum|mean|average", rows[-1].cells[0], re.I):
        raise InputError(f"line {rows[-1].line} is a summary, not a user; remove it")

    keys = long_table.key_columns((names or [])[:labels])
    is_stacked = keys.keys() == {"snapshot", "user"}
    if conversion.axes is None and conversion.shape is None and not is_stacked:
        _refuse_other_orientation(keys, names and names[:width])
    if not is_stacked:
        conversion.check_shape((len(rows), width - labels))
    values = to_array(select(rows, range(labels, width)), delimiter, options.decimal)
    return long_table.arrange(rows, keys, values) if is_stacked else values


def _refuse_other_orientation(keys: dict[str, int], names: list[str] | None) -> None:
    columns_are_users = names is not None and role_of(names[-1].rstrip("0123456789")) == "user"
    if columns_are_users or (keys and "user" not in keys):
        rows_are = next(iter(keys.keys() - {"user"}), "subchannel")
        columns_are = "user" if rows_are == "subchannel" else "subchannel"
        raise InputError(
            f"its header suggests one row a {rows_are}; pass axes='{rows_are},{columns_are}' "
            "(--axes), or axes='user,subchannel' if the rows are users"
        )
