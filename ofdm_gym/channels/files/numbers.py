"""From cells to numbers, however their digits are spelled."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ofdm_gym.channels.files.cells import Row
from ofdm_gym.common.checks import Array, InputError, check_choice

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>"}
_REAL = r"(?:(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)"
_NUMBER = re.compile(
    rf"\(? *(?:[+-]?{_REAL}(?: *[+-] *-?{_REAL}[ij]|[ij])?) *\)?", re.IGNORECASE | re.ASCII
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:{re.escape(group)}\d{{3}})+(?:{re.escape(mark)}\d*)?")
    for mark, group in (".,", ",.")
}


class CellError(InputError):
    """A cell is not a number. The message is the finding, a semicolon, and the options to try."""


def check_decimal(mark: str | None) -> None:
    if mark is not None:
        check_choice("decimal mark", mark, (".", ","))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_integer(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[0-9]{1,18}", cell))


def is_label(cell: str) -> bool:
    """Text that is clearly no attempt at a number: a name, a date or a time."""
    if cell.lower() in _MISSING or is_number(cell):
        return False
    return not re.match(r"[(+-]*[.,]?\d|#[A-Z]", cell) or bool(re.match(r"\d+[-/:]\d+[-/:]", cell))


def to_array(rows: Sequence[Row], delimiter: str, decimal: str | None) -> Array:
    """Convert rows of equal length. A missing cell gives NaN."""
    mark = decimal or decimal_mark(rows, delimiter)
    return np.array([[_convert(cell, mark, row.line) for cell in row.cells] for row in rows])


def _convert(cell: str, mark: str, line: int) -> float | complex:
    if cell.lower() in _MISSING:
        return math.nan
    group = "," if mark == "." else "."
    text = cell.replace(group, "") if group in cell and _GROUPED[mark].fullmatch(cell) else cell
    if group not in text and is_number(text):
        text = text.replace(mark, ".").strip("() ").lower()
        try:
            if text[-1] in "ij":
                return complex(text[:-1].replace(" ", "").replace("+-", "-") + "j")
            if "(" not in cell:  # In a spreadsheet, (3.5) may be a negative number.
                return float(text)
        except ValueError:
            pass
    raise CellError(
        f"line {line} has {cell[:40]!r}, which is not a number with {mark!r} as its decimal mark; "
        "correct the cell, or set decimal= (--decimal), header= (--header) or index= (--index)"
    )


def decimal_mark(rows: Sequence[Row], delimiter: str) -> str:
    with_comma = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    if not with_comma:
        return "."
    for _, cell in with_comma:
        if "." in cell:
            return "." if cell.rindex(".") > cell.rindex(",") else ","
    has_points = any("." in cell for row in rows for cell in row.cells)
    may_be_thousands = all(_GROUPED["."].fullmatch(cell) for _, cell in with_comma)
    if not has_points and (delimiter == ";" or not may_be_thousands):
        return ","
    line, cell = with_comma[0]
    raise CellError(
        f"line {line} has {cell[:40]!r}, whose comma may be a decimal mark or group thousands; "
        "pass decimal=',' or decimal='.' (--decimal)"
    )
