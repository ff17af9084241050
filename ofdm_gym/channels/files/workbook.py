"""From the sheets of an .xlsx workbook to the rows of cells that a text file would give."""

import functools
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from ofdm_gym.channels.files.cells import MAX_TEXT_BYTES, Row, Sheet, clean_cell, is_comment
from ofdm_gym.channels.files.containers import open_zip, reporting_damage
from ofdm_gym.channels.files.numbers import is_number
from ofdm_gym.common.checks import InputError, check_choice

MAX_CELLS = 2**24  # in a sheet's rectangle, empty ones included

_UNCOMPUTED = "\0"  # as a cell's text, which no workbook can hold

Worksheet = Any  # openpyxl has no type annotations


def read_workbook(
    path: Path, variable: str | None, decimal: str | None, fix: str
) -> tuple[str, Sheet, str | None]:
    """A sheet's name, its cells, and the column, if `variable` is COLUMN or SHEET.COLUMN."""
    with reporting_damage(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with open_zip(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise InputError(
                    f"a workbook is limited to {MAX_TEXT_BYTES >> 20} MiB unpacked; save it as .npy"
                )
        with path.open("rb") as file:
            book = functools.cache(functools.partial(_worksheets, file))
            names, column = _asked_for(list(book(False)), variable)
            sheets = {name: _as_sheet(_rows(book, name, decimal or ".")) for name in names}
    counts = {name: _count_numbers(sheet) for name, sheet in sheets.items()}
    candidates = [name for name in sheets if counts[name] > 1]
    if len(candidates) > 1:
        if column is not None and "." not in column:
            check_choice("sheet", column, candidates)
        shapes = (f"{n} {len(sheets[n].rows), len(sheets[n].rows[0].cells)}" for n in candidates)
        raise InputError(f"it has several sheets of numbers: {', '.join(shapes)}; {fix}")
    name = max(counts, key=counts.__getitem__)
    for row in (row for row in sheets[name].rows if _UNCOMPUTED in row.cells):
        raise InputError(
            f"line {row.line} of {name} has a formula with no stored result; open the workbook in "
            "a spreadsheet program and save it, or paste the values"
        )
    return name, sheets[name], column


def _worksheets(file: IO[bytes], data_only: bool) -> dict[str, Worksheet]:
    import openpyxl  # Slow to import, and most programs never need it.

    book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly, which would cut the table.
    return {sheet.title: sheet for sheet in book.worksheets}


def _asked_for(names: list[str], variable: str | None) -> tuple[list[str], str | None]:
    if variable in names:
        return [variable], None
    for name in names:
        if variable and variable.startswith(f"{name}."):
            return [name], variable.removeprefix(f"{name}.")
    return names, variable


def _rows(book: Callable[[bool], dict[str, Worksheet]], name: str, mark: str) -> Iterator[Row]:
    """The rows that hold anything. `book(True)` has the formulas' results in place of them."""
    results = functools.cache(lambda: list(book(True)[name].iter_rows()))
    count, width = 0, 1
    for line, cells in enumerate(book(False)[name].iter_rows(), 1):
        texts = []
        for at, cell in enumerate(cells):
            result = results()[line - 1][at] if cell.data_type == "f" else cell
            is_missing = result is not cell and result.value is None and result.data_type != "str"
            texts.append(_UNCOMPUTED if is_missing else _as_text(result.value, mark))
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            count, width = count + 1, max(width, len(texts))
            yield Row(line, texts)
        if max(count * width, line) > MAX_CELLS:
            raise InputError(f"a sheet is limited to {MAX_CELLS} cells; save it as .npy")


def _as_sheet(filled: Iterator[Row]) -> Sheet:
    rows, sheet = list(filled), Sheet([], [], "\t")
    width = max((len(row.cells) for row in rows), default=0)
    for line, cells in rows:
        cells.extend([""] * (width - len(cells)))
        if is_comment(cells[0]):
            sheet.comments.append(Row(line, [cells[0].lstrip(" #%"), *cells[1:]]))
        else:
            sheet.rows.append(Row(line, cells))
    return sheet


def _as_text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    return "" if value is None else clean_cell(str(value))


def _count_numbers(sheet: Sheet) -> int:
    return sum(cell == _UNCOMPUTED or is_number(cell) for row in sheet.rows for cell in row.cells)
