"""Recognise a capture tool's log, in which one cell holds a whole list of numbers."""

import contextlib
import re
from collections.abc import Iterator

from ofdm_gym.channels.files.cells import Row, Sheet
from ofdm_gym.common.checks import InputError

_ITEM = r"\(?[+-]?\.?\d[\d.eij+-]{0,60}\)?"
_NEXT = rf"(?:[\s,;|]+{_ITEM})"
_LONG_LIST = re.compile(rf"[\[{{]\s*{_ITEM}{_NEXT}{{3}}", re.IGNORECASE)
_ANY_LIST = re.compile(rf"[\[{{]\s*{_ITEM}{_NEXT}|\(\s*[+-]?[\d.]+[,;] ?{_ITEM}", re.IGNORECASE)
_BARE_LIST = re.compile(rf"{_ITEM}(?:(?:[\s;|]+|, ){_ITEM}){{2}}", re.IGNORECASE)
_ROWS_TO_CHECK = 50


@contextlib.contextmanager
def explaining_lists(sheet: Sheet, is_column_named: bool) -> Iterator[None]:
    """Refuse a log, whose lists would pass for labels and leave its other columns as the gains.

    Two or three numbers in brackets may be a label, such as a position, so they are reported only
    if the table cannot be read.
    """
    rows = sheet.rows[-_ROWS_TO_CHECK:]
    lines = [(row, sheet.delimiter.join(row.cells)) for row in rows]
    if not is_column_named:
        _refuse_lists([row for row, line in lines if _LONG_LIST.search(line)], rows)
    try:
        yield
    except InputError:
        with_lists = [
            row
            for row, line in lines
            if _ANY_LIST.search(line) or any(map(_BARE_LIST.match, row.cells))
        ]
        _refuse_lists(with_lists, rows)
        raise


def _refuse_lists(with_lists: list[Row], rows: list[Row]) -> None:
    if 2 * len(with_lists) > len(rows) or with_lists == rows[-1:] != []:
        raise InputError(
            f"its cells hold lists of numbers (see line {with_lists[0].line}), as in a capture "
            "tool's log. Parse the lists, and save them alone as a (snapshots, users, subchannels) "
            "array in .npy or .mat, or as CSV with one number a cell. If they hold real and "
            "imaginary parts, make them complex or name that axis 'part' (--axes)"
        ) from None
