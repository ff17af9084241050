"""Find the table among the rows of a text file or a sheet."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from typing import Self

import numpy as np

from ofdm_gym.channels.files.cells import Block, Row, Sheet
from ofdm_gym.channels.files.labels import are_row_names
from ofdm_gym.channels.files.numbers import is_label, is_number, to_array
from ofdm_gym.channels.files.times import Times, parse_dates
from ofdm_gym.channels.unit_names import Label
from ofdm_gym.common.checks import Array, InputError

_UNIT = re.compile(
    r"(?i)|-|%|\(\D*\)|\[\D*\]|db[mw]?|[muµn]?s|bytes|bits|[kmg]?(hz|bps)|m|km/h|deg"
)


@dataclasses.dataclass(frozen=True)
class Table:
    """A rectangle of cells: `rows` of text, followed by a `block` that NumPy has parsed.

    Attributes:
        names: the header, or empty names if there is none.
        units: for each column, the words in its number format or in a row of units.
        sample: the first rows as text, from which the layout is inferred.
    """

    titles: list[Label]
    names: list[str]
    units: list[str]
    sample: list[Row]
    rows: list[Row]
    block: Block
    delimiter: str
    decimal: str | None

    def __len__(self) -> int:
        return len(self.rows) + len(self.block.lines)

    def line(self, at: int) -> int:
        return self.rows[at].line if at < len(self.rows) else self.block.lines[at - len(self.rows)]

    def heading(self, at: int) -> str:
        return f"{self.names[at]} {self.units[at]}".strip()

    def numbers(self, columns: Sequence[int], dash_is_missing: bool = False) -> Array:
        rows = _select(self.rows, columns)
        if dash_is_missing:
            rows = [Row(line, ["" if c == "-" else c for c in cells]) for line, cells in rows]
        values = to_array(rows, self.delimiter, self.decimal).reshape(len(rows), len(columns))
        return np.concatenate([values, self.block.values.take(columns, axis=1)])

    def column(self, at: int) -> Array:
        """Text, or numbers if the file has nothing else."""
        if len(self.block.lines):
            return self.numbers([at])[:, 0]
        return np.array([row.cells[at] for row in self.rows], np.dtypes.StringDType())

    def times(self, at: int) -> Times:
        def read() -> Array:
            dates = parse_dates(self.column(at))
            return self.numbers([at])[:, 0] if dates is None else dates

        return Times(self.heading(at), len(self), read)

    def keep_rows(self, kept: Array) -> Self:
        """The rows at these indices, which must rise if there is a block."""
        rows = [self.rows[at] for at in kept[kept < len(self.rows)]]
        later = kept[kept >= len(self.rows)] - len(self.rows)
        block = Block(self.block.lines[later], self.block.values[later])
        return dataclasses.replace(self, rows=rows, block=block)

    def keep_columns(self, kept: Sequence[int]) -> Self:
        return dataclasses.replace(
            self,
            names=[self.names[at] for at in kept],
            units=[self.units[at] for at in kept],
            sample=_select(self.sample, kept),
            rows=_select(self.rows, kept),
            block=Block(self.block.lines, self.block.values[:, kept]),
        )

    def first_row_as_header(self) -> Self:
        if len(self) == 1:
            raise InputError("it has no rows of numbers under its header")
        rest = self.keep_rows(np.arange(1, len(self)))
        return dataclasses.replace(rest, names=self.sample[0].cells, sample=self.sample[1:])


def find_table(sheet: Sheet, wanted: str, decimal: str | None) -> Table:
    """Split off the titles, comments and header, and drop empty margins."""
    numeric = [at for at, row in enumerate(sheet.rows) if not _is_text(row, sheet.rows[-1])]
    if not numeric:
        raise InputError(f"it has no rows of numbers; write {wanted}, without units in the cells")
    rows = sheet.rows[numeric[0] : numeric[-1] + 1]
    above = [*(row for row in sheet.comments if row.line < rows[0].line), *sheet.rows[: numeric[0]]]
    units = dict(sheet.units)
    if len(above) > 1 and _is_unit_row(above[-1], above[-2]):
        units |= {at: cell for at, cell in enumerate(above.pop().cells) if cell.strip("-")}
    header = _with_units(above[-1].cells) if above else []
    width = _width(header, rows)
    if len(header) == width - 1 > 1 and are_row_names(rows):
        header = ["", *header]  # R leaves out the corner above its row names.
    if _filled_length(header) == width:
        above.pop()
    else:
        header = [""] * width  # It was a title.
    start = next(at for at in range(width) if header[at] or any(row.cells[at] for row in rows))
    rows = [Row(line, cells[start:width]) for line, cells in rows]
    lines, values = sheet.block or Block(np.empty(0, int), np.empty((0, width)))
    return Table(
        titles=[Label(f"line {row.line}", " ".join(row.cells)) for row in above],
        names=header[start:width],
        units=[units.get(at, "") for at in range(start, width)],
        sample=rows,
        rows=[row for row in rows if row.line < lines[0]] if len(lines) else rows,
        block=Block(lines, values[:, start:width]),
        delimiter=sheet.delimiter,
        decimal=decimal,
    )


def _is_text(row: Row, last: Row) -> bool:
    """Whether a row is words alone, or a title with a number in it such as "Lab 3, 2024"."""
    if is_number(row.cells[0]):
        return False
    filled = [cell for cell in row.cells if cell]
    is_dated = parse_dates([row.cells[0], last.cells[0]]) is not None
    if is_dated and len(filled) > 1 and len(row.cells) == len(last.cells):
        return False  # A log's entry, though its numbers may be missing.
    if not any(map(is_number, filled)):
        is_series = all(re.fullmatch(r"[\d.,]+ ?[kMG]?Hz", cell) for cell in filled)
        return is_series or any(map(is_label, filled))
    if not is_label(filled[0]):
        return False
    below = [cell for cell in last.cells if cell]
    if is_label(below[0]):
        is_short = 1 < len(filled) < len(below)
        return is_short and is_label(filled[1]) and not all(map(is_label, below[:2]))
    return any(map(is_label, filled[1:])) or len(filled) < len(below)


def _is_unit_row(row: Row, header: Row) -> bool:
    is_below_names = len(row.cells) == len(header.cells) and all(header.cells)
    return is_below_names and all(_UNIT.fullmatch(cell) for cell in row.cells)


def _with_units(header: list[str]) -> list[str]:
    """Rejoin a name and its unit where spaces split the cells, as in: time (ms) size [bytes]."""
    return re.sub(r"(?<=\w)\0(?=[(\[][^\W\d]+[)\]])", " ", "\0".join(header)).split("\0")


def _width(header: list[str], rows: list[Row]) -> int:
    ends = [_filled_length(row.cells) for row in rows]
    width = max(ends)
    if width < _filled_length(header) <= min(len(row.cells) for row in rows):
        width = _filled_length(header)  # Named but empty: null tones at the band's edge.
    short = next((row for row in rows if len(row.cells) < width), None)
    if short is not None:
        usual = Counter(ends).most_common(1)[0][0]
        odd = next((row for row in rows if _filled_length(row.cells) != usual), short)
        raise InputError(
            f"the rows are ragged: line {odd.line} has {_filled_length(odd.cells)} cells where "
            f"others have {usual}; give every row one value for each column"
        )
    return width


def _filled_length(cells: list[str]) -> int:
    return next((length for length in range(len(cells), 0, -1) if cells[length - 1]), 0)


def _select(rows: Sequence[Row], columns: Sequence[int]) -> list[Row]:
    return [Row(row.line, [row.cells[at] for at in columns]) for row in rows]
