"""From the sheets of an .xlsx workbook to the rows of cells that a text file would give."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ofdm_gym.channels.files.cells import MAX_TEXT_BYTES, Row, Sheet, clean_cell, is_comment
from ofdm_gym.channels.files.containers import open_zip, reporting_damage
from ofdm_gym.channels.files.numbers import is_number
from ofdm_gym.common.checks import InputError, check_choice

MAX_CELLS = 2**24  # in a sheet's rectangle, empty ones included

_FORMULA = object()
_UNCOMPUTED = "\0"  # as a cell's text, which no workbook can hold

Grid = dict[int, list[Any]]  # the rows that hold anything, by their number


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
            formulas = _worksheets(file, data_only=False)
            names, column = _asked_for(list(formulas), variable)
            grids = {name: _grid(formulas[name]) for name in names}
            if any(map(_has_formulas, grids.values())):
                results = _worksheets(file, data_only=True)
                grids = {name: _computed(grids[name], _grid(results[name])) for name in names}
    sheets = {name: _as_sheet(grid, decimal or ".") for name, grid in grids.items()}
    counts = {name: _count_numbers(sheet) for name, sheet in sheets.items()}
    candidates = [name for name in sheets if counts[name] > 1] or [
        max(counts, key=counts.__getitem__)
    ]
    if len(candidates) > 1:
        if column is not None and "." not in column:
            check_choice("sheet", column, candidates)
        shapes = (f"{n} {len(sheets[n].rows), len(sheets[n].rows[0].cells)}" for n in candidates)
        raise InputError(f"it has several sheets of numbers: {', '.join(shapes)}; {fix}")
    name = candidates[0]
    for row in (row for row in sheets[name].rows if _UNCOMPUTED in row.cells):
        raise InputError(
            f"line {row.line} of {name} has a formula with no stored result; open the workbook in "
            "a spreadsheet program and save it, or paste the values"
        )
    return name, sheets[name], column


def _worksheets(file: Any, data_only: bool) -> dict[str, Any]:
    import openpyxl  # Slow to import, and most programs never need it.

    book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    return {sheet.title: sheet for sheet in book.worksheets}


def _asked_for(names: list[str], variable: str | None) -> tuple[list[str], str | None]:
    if variable in names:
        return [variable], None
    for name in names:
        if variable and variable.startswith(f"{name}."):
            return [name], variable.removeprefix(f"{name}.")
    return names, variable


def _grid(worksheet: Any) -> Grid:
    worksheet.reset_dimensions()  # Some programs state them wrongly, which would cut the table.
    grid: Grid = {}
    width = 1
    for line, cells in enumerate(worksheet.iter_rows(), 1):
        values = [_FORMULA if cell.data_type == "f" else _value(cell) for cell in cells]
        while values and values[-1] is None:
            values.pop()
        if values:
            grid[line], width = values, max(width, len(values))
        if max(len(grid) * width, line) > MAX_CELLS:
            raise InputError(f"a sheet is limited to {MAX_CELLS} cells; save it as .npy")
    return grid


def _value(cell: Any) -> Any:
    """A formula whose result is empty text has a result, unlike one that was never computed."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _has_formulas(grid: Grid) -> bool:
    return any(_FORMULA in values for values in grid.values())


def _computed(formulas: Grid, results: Grid) -> Grid:
    def cells(line: int) -> Iterator[Any]:
        stored = dict(enumerate(results.get(line, ())))
        for at, value in enumerate(formulas[line]):
            yield value if stored.get(at) is None else stored[at]

    return {line: list(cells(line)) for line in formulas}


def _as_sheet(grid: Grid, mark: str) -> Sheet:
    sheet = Sheet([], [], "\t")
    width = max(map(len, grid.values()), default=0)
    for line, values in grid.items():
        cells = [_as_text(value, mark) for value in values] + [""] * (width - len(values))
        if is_comment(cells[0]):
            sheet.comments.append(Row(line, [cells[0].lstrip(" #%"), *cells[1:]]))
        elif any(cells):
            sheet.rows.append(Row(line, cells))
    return sheet


def _as_text(value: Any, mark: str) -> str:
    if value is None or value is _FORMULA:
        return "" if value is None else _UNCOMPUTED
    return repr(value).replace(".", mark) if isinstance(value, float) else clean_cell(str(value))


def _count_numbers(sheet: Sheet) -> int:
    return sum(cell == _UNCOMPUTED or is_number(cell) for row in sheet.rows for cell in row.cells)
