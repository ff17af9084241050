"""From the bytes of a text file to rows of cells."""

import csv
import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ofdm_gym.channels.files import signatures
from ofdm_gym.common.checks import Array, InputError

MAX_TEXT_BYTES = 2**28

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f", "--  ")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?")  # as in 1 200,5
_LINES_TO_SNIFF = 50
_SAMPLE_CHARACTERS = 2**14
_LEAST_SAMPLE_LINES = 8
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_PLAIN_CELL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan", re.IGNORECASE)
_LONG_INTEGER = re.compile(r"\d{16,}")


class Row(NamedTuple):
    line: int  # counted from 1, as an editor does
    cells: list[str]


class Block(NamedTuple):
    """The rows of a large file that are plain numbers, from the first such row to the end."""

    lines: Array
    values: Array


class Sheet(NamedTuple):
    rows: list[Row]  # without blank rows or comments; if there is a block, only the first ones
    comments: list[Row]
    delimiter: str
    block: Block | None = None
    units: Mapping[int, str] = {}  # the words in each column's number format


def read_sheet(path: Path, decimal: str | None = None) -> Sheet:
    text = _read_text(path).translate(_INVISIBLE | _LOOKALIKES)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    while lines and (not lines[-1].strip() or is_comment(lines[-1])):
        lines.pop()
    first = next((at for at, line in enumerate(lines) if line.strip()), None)
    if first is not None and (declared := _SEP_LINE.fullmatch(lines[first])):
        delimiter, lines[first] = declared[1], ""
    else:
        filled = (line for line in reversed(lines) if line.strip() and not is_comment(line))
        delimiter = _sniff(list(itertools.islice(filled, _LINES_TO_SNIFF))[::-1])
    if len(text) > _SAMPLE_CHARACTERS and decimal != ",":
        count = max(_LEAST_SAMPLE_LINES, text.count("\n", 0, _SAMPLE_CHARACTERS))
        sample = _split_lines(lines[:count], delimiter)
        if block := _plain_block(sample, lines):
            return sample._replace(block=block)
    return _split_lines(lines, delimiter)


def _split_lines(lines: list[str], delimiter: str) -> Sheet:
    sheet = Sheet([], [], delimiter)
    for at, line in enumerate(lines, 1):
        commented = is_comment(line)
        cells = _split(at, line.lstrip(" #%") if commented else line, delimiter)
        if any(cells):
            (sheet.comments if commented else sheet.rows).append(Row(at, cells))
    return sheet


def _plain_block(sample: Sheet, lines: list[str]) -> Block | None:
    """Parse the numbers with NumPy. None if that could differ from reading cell by cell."""
    plain = [row for row in sample.rows if _PLAIN_CELL.fullmatch(row.cells[0])]
    if not plain or (len(plain) < 5 and plain[-1].line < len(lines)):
        return None
    if any(_LONG_INTEGER.fullmatch(cell) for cell in plain[0].cells[:_LINES_TO_SNIFF]):
        return None  # A float cannot tell such identifiers apart.
    start, delimiter = plain[0].line, sample.delimiter
    if any("," in cell for row in sample.rows if row.line < start for cell in row.cells[1:]):
        return None  # It may be a decimal comma.
    body, empty = lines[start - 1 :], int(plain[0].cells[-1] == "")
    if empty:
        body = [line and line + "nan" for line in body]
    try:
        values = np.loadtxt(body, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
    except (ValueError, TypeError):
        return None
    counts_on = np.diff(values[1:, 0]) == 1
    if counts_on[: len(plain) - 2].all() and not counts_on.all():
        return None  # The sample alone would pass for an index.
    numbers = np.arange(start, start + len(body))
    if len(values) < len(body):
        numbers = numbers[[bool(line.strip()) for line in body]]
    return Block(numbers, values)


def _read_text(path: Path) -> str:
    head = signatures.read_head(path)
    encoding = signatures.text_encoding(head)
    if encoding is None:
        raise InputError(f"it is not a text file, but {signatures.describe(head)}")
    if foreign := signatures.foreign_kind(head):
        raise InputError(f"it is {foreign}")
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"text is limited to {MAX_TEXT_BYTES >> 20} MiB; save it as .npy")
    text = path.read_bytes().decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError("it is not a text file throughout: it has zero bytes; export it again")
    if text.startswith("# Created by Octave") and (text.count("# name:") > 1 or "# ndims:" in text):
        raise InputError(f"it is {signatures.describe(head)}")
    return text


def is_comment(line: str) -> bool:
    """Lines that start with # or %, except for a spreadsheet's #N/A and a label such as #1."""
    return bool(re.match(r" *(%|#(?![A-Z/0]+[!?]|N/A|\d))", line))


def _sniff(lines: list[str]) -> str:
    """The delimiter of most lines. Lines of numbers outvote the titles and headers above them."""
    sample = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    numeric = [line for line in sample if re.match(r"[\s,;|]*[\d.)ij]", line[::-1])] or sample
    for delimiter in ";\t|,":
        votes = sum(delimiter in line for line in numeric)
        if numeric and (2 * votes > len(numeric) or (votes and delimiter in numeric[-1])):
            is_padding = delimiter == "\t" and all(",\t" in line for line in numeric[-2:])
            return "," if is_padding else delimiter
    return " "


def _split(at: int, line: str, delimiter: str) -> list[str]:
    try:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except (csv.Error, ValueError, TypeError) as error:
        raise InputError(f"line {at} cannot be split into cells ({error}); export as CSV") from None
    is_tidy = not re.search(r"[^!-&(-~]", line.replace(delimiter, ""))  # no blanks or apostrophes
    return cells if is_tidy else [_trimmed(cell) for cell in cells]


def clean_cell(cell: str) -> str:
    return _trimmed(cell.translate(_INVISIBLE | _LOOKALIKES))


def _trimmed(cell: str) -> str:
    cell = cell.strip().strip("'")
    return cell.replace(" ", "") if " " in cell and _SPACED.fullmatch(cell) else cell
