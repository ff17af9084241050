"""From the bytes of a text file to rows of cells."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from ofdm_gym.channels.files import signatures
from ofdm_gym.common.checks import InputError

MAX_TEXT_BYTES = 2**28

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f", "--  ")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?")  # as in 1 200,5
_LINES_TO_SNIFF = 50


class Row(NamedTuple):
    line: int  # counted from 1, as an editor does
    cells: list[str]


class Sheet(NamedTuple):
    rows: list[Row]  # without blank rows or comments
    comments: list[Row]
    delimiter: str


def read_sheet(path: Path) -> Sheet:
    text = _read_text(path).translate(_INVISIBLE | _LOOKALIKES)
    lines = [(at, line) for at, line in enumerate(re.split(r"\r\n|\r|\n", text), 1) if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _sniff([line for _, line in lines if not is_comment(line)])

    sheet = Sheet([], [], delimiter)
    for at, line in lines:
        commented = is_comment(line)
        cells = _split(at, line.lstrip(" #%") if commented else line, delimiter)
        if any(cells):
            (sheet.comments if commented else sheet.rows).append(Row(at, cells))
    return sheet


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
    sample = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines[-_LINES_TO_SNIFF:]]
    numeric = [line for line in sample if re.search(r"[\d.)ij][\s,;|]*$", line)] or sample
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
    return [_trimmed(cell) for cell in cells]


def clean_cell(cell: str) -> str:
    return _trimmed(cell.translate(_INVISIBLE | _LOOKALIKES))


def _trimmed(cell: str) -> str:
    cell = cell.strip().strip("'")
    return cell.replace(" ", "") if " " in cell and _SPACED.fullmatch(cell) else cell
