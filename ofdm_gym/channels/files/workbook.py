"""From the sheets of an .xlsx workbook to the rows of cells that a text file would give."""

import datetime
import functools
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from ofdm_gym.channels.files.cells import MAX_TEXT_BYTES, Row, Sheet, clean_cell, is_comment
from ofdm_gym.channels.files.containers import open_zip, reporting_damage
from ofdm_gym.channels.files.numbers import is_number
from ofdm_gym.common.checks import InputError, check_choice

MAX_CELLS = 2**24  # in a sheet's rectangle, empty ones included

_RECALCULATE = (
    "open the workbook in a spreadsheet program, recalculate and save it, or paste values"
)

# openpyxl has no type annotations.
Worksheet = Any
Cell = Any


class Choice(NamedTuple):
    name: str
    sheet: Sheet
    columns: str | None


class _Parsed(NamedTuple):
    sheet: Sheet
    faults: list[str]  # cells that cannot be trusted, which matter only if the sheet is chosen
    results: list[tuple[int, object]]  # each formula's line and stored result

    @property
    def num_numbers(self) -> int:
        cells = (cell for row in self.sheet.rows for cell in row.cells)
        return len(self.faults) + sum(map(is_number, cells))


def read_workbook(path: Path, variable: str | None, decimal: str | None, fix: str) -> list[Choice]:
    """The sheets that `variable` lists as SHEET or SHEET.COLUMN, or the only one with numbers."""
    with reporting_damage(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with open_zip(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise InputError(
                    f"a workbook is limited to {MAX_TEXT_BYTES >> 20} MiB unpacked; save it as .npy"
                )
            # openpyxl reports this flag as set wherever the file leaves it out.
            parts = [archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml")]
            is_stale = re.search(rb"fullCalcOnLoad=.(1|true)", b"".join(parts)) is not None
        with path.open("rb") as file:
            book = functools.cache(functools.partial(_worksheets, file))
            if not book(False):
                raise InputError(
                    "it has no sheet that can be read, as happens with the type Strict Open XML; "
                    "save it as an ordinary Excel workbook (.xlsx), or as CSV"
                )
            asked = _asked_for(list(book(False)), variable)
            sheets = {
                name: _parse(book, name, decimal or ".") for name in dict(asked) or book(False)
            }
    asked = asked or [(_only_sheet(sheets, variable, fix), variable)]
    for name, _ in asked:
        _check_cells(name, sheets[name], is_stale)
    return [Choice(name, sheets[name].sheet, columns) for name, columns in asked]


def _only_sheet(sheets: dict[str, _Parsed], variable: str | None, fix: str) -> str:
    counts = {name: parsed.num_numbers for name, parsed in sheets.items()}
    candidates = {name: sheets[name].sheet.rows for name in sheets if counts[name] > 1}
    if len(candidates) > 1:
        if variable is not None:
            check_choice("sheet (write SHEET or SHEET.COLUMN)", variable, candidates)
        shapes = (f"{name} {len(rows), len(rows[0].cells)}" for name, rows in candidates.items())
        raise InputError(f"it has several sheets of numbers: {', '.join(shapes)}; {fix}")
    return max(counts, key=counts.__getitem__)


def _check_cells(name: str, parsed: _Parsed, is_stale: bool) -> None:
    """Refuse a sheet whose cells cannot be trusted.

    A program that cannot compute formulas stores 0 as their results, and marks the workbook as
    stale.
    """
    if parsed.faults:
        raise InputError(parsed.faults[0])
    zeros = [line for line, result in parsed.results if result == 0]
    if is_stale and zeros:
        finding = f"line {zeros[0]} of {name} has a formula whose stored 0"
        if len(zeros) == len(parsed.results):
            raise InputError(f"{finding} was never computed; {_RECALCULATE}")
        warnings.warn(f"{finding} may never have been computed; {_RECALCULATE}", stacklevel=2)


def _worksheets(file: IO[bytes], data_only: bool) -> dict[str, Worksheet]:
    import openpyxl  # Slow to import, and most programs never need it.

    book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly, which would cut the table.
    return {sheet.title: sheet for sheet in book.worksheets}


def _asked_for(names: list[str], variable: str | None) -> list[tuple[str, str | None]]:
    """Sheets with their columns. In "log.a,b", both columns are in the sheet log."""
    asked: list[tuple[str, str | None]] = []
    for part in [variable] if variable in names else map(str.strip, (variable or "").split(",")):
        sheet = part if part in names else next((n for n in names if part.startswith(f"{n}.")), "")
        column = part[len(sheet) + 1 :] if sheet else part
        if asked and column and asked[-1][1] and sheet in ("", asked[-1][0]):
            asked[-1] = asked[-1][0], f"{asked[-1][1]},{column}"
        elif sheet:
            asked.append((sheet, column or None))
        elif asked:
            check_choice("sheet", part, names)
        else:
            break
    return asked


def _parse(book: Callable[[bool], dict[str, Worksheet]], name: str, mark: str) -> _Parsed:
    """`book(True)` has the formulas' stored results in place of the formulas."""
    stored = functools.cache(lambda: list(book(True)[name].iter_rows()))
    rows, faults, results, width = [], [], [], 1
    formats: dict[int, set[str]] = {}
    for line, cells in enumerate(book(False)[name].iter_rows(), 1):
        texts = []
        for at, written in enumerate(cells):
            cell = stored()[line - 1][at] if written.data_type == "f" else written
            texts.append(_as_text(cell.value, mark))
            if cell is not written:
                results.append((line, cell.value))
                if cell.value is None and cell.data_type != "str":  # Empty text is a result.
                    finding = f"line {line} of {name} has a formula with no stored result"
                    faults.append(f"{finding}; {_RECALCULATE}")
                    texts[-1] = "nan"
            if _is_number_shown_as_date(cell):
                finding = f"line {line} of {name} has a number that is formatted as a date"
                faults.append(f"{finding}; give the cells the format General")
            elif isinstance(cell.value, int | float):
                formats.setdefault(at, set()).add(cell.number_format)
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows.append(Row(line, texts))
            width = max(width, len(texts))
        if max(len(rows) * width, line) > MAX_CELLS:
            raise InputError(f"a sheet is limited to {MAX_CELLS} cells; save it as .npy")
    units = {at: " ".join(sorted(map(_words_in, own))).strip() for at, own in formats.items()}
    sheet = Sheet([], [], "\t", units=units)
    for line, texts in rows:
        texts.extend([""] * (width - len(texts)))
        if is_comment(texts[0]):
            sheet.comments.append(Row(line, [texts[0].lstrip(" #%"), *texts[1:]]))
        else:
            sheet.rows.append(Row(line, texts))
    return _Parsed(sheet, faults, results)


def _is_number_shown_as_date(cell: Cell) -> bool:
    """Dates count days from 1900, so a gain under a date's format shows as a day soon after."""
    if not isinstance(cell.value, datetime.date | datetime.time):
        return False
    has_clock = re.search("[hs]", cell.number_format, re.IGNORECASE)
    return not has_clock and getattr(cell.value, "year", 0) < 1950


def _words_in(number_format: str) -> str:
    r"""The text that a format shows beside the number, as in 0.0" dB", 0.0\ \d\B or 0 [$dB]."""
    pieces = re.findall(r'"([^"]*)"|\\(.)|\[\$([^]-]*)|(;)', number_format)
    return "".join(map("".join, pieces)).replace(";", " ").strip()


def _as_text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    return "" if value is None else clean_cell(str(value))
