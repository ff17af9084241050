"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import re
from pathlib import Path
from typing import NamedTuple

from ofdm_gym._checks import InputError

MAX_TEXT_BYTES = 2**28

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"text is limited to {MAX_TEXT_BYTES >> 20} MiB; save it as .npy")
    text = _decode(path.read_bytes()).translate(_INVISIBLE | _LOOKALIKES)
    lines = [(at, line) for at, line in enumerate(re.split(r"\r\n|\r|\n", text), 1) if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _sniff([line for _, line in lines if not _is_comment(line)])

    sheet = Sheet([], [], delimiter)
    for at, line in lines:
        is_comment = _is_comment(line)
        cells = _split(at, line.lstrip(" #%") if is_comment else line, delimiter)
        if any(cells):
            (sheet.comments if is_comment else sheet.rows).append(Row(at, cells))
    return sheet


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:200]:  # UTF-16 without its mark
        is_big_endian = content[0:200:2].count(0) > content[1:200:2].count(0)
        encoding = "utf-16-be" if is_big_endian else "utf-16-le"
    # An unknown code page can spoil only labels: digits are the same in all of them.
    text = content.decode(encoding or "utf-8", errors="replace")
    if "\0" in text or content.startswith((b"PK\3\4", b"\x93NUMPY", b"\xd0\xcf\x11\xe0")):
        raise InputError("it is not a text file; export it as CSV, or correct its extension")
    return text


def _is_comment(line: str) -> bool:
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
    cells = [cell.strip().strip("'") for cell in cells]
    return [c.replace(" ", "") if " " in c and _SPACED.fullmatch(c) else c for c in cells]
