"""Tell a matrix's row and column labels from its data."""

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise

from ofdm_gym.channels.files.cells import Row
from ofdm_gym.channels.files.numbers import is_integer, is_label, is_number
from ofdm_gym.common.checks import InputError

_ROLES = {
    "snapshot": "snapshot|time|timestamp|t|sample|packet|frame|slot|realization|realisation",
    "user": "user|ue|k|terminal|receiver",
    "subchannel": "subchannel|subcarrier|carrier|tone|sc|n|rb|prb|frequency|freq|bin",
    "index": "|index|idx|id|row|no|name|label|unnamed0",
}


def role_of(name: str) -> str | None:
    """What a column of this name numbers: "snapshot", "user", "subchannel", "index" or None."""
    word = re.sub(r"[\W_]", "", name.lower())
    for role, words in _ROLES.items():
        if re.fullmatch(rf"(?:{words})(?:s|id|index|idx|no|number|name|hz|mhz)?", word):
            return role
    return None


def has_numeric_header(rows: Sequence[Row]) -> bool:
    """Whether the first row holds column labels although they are numbers, as pandas writes."""
    if len(rows) < 2:
        return False
    corner, *names = rows[0].cells
    if is_number(corner):
        return _counts(rows[0].cells, [row.cells for row in rows[1:]], "row", "header")
    below = [row.cells[0] for row in rows[1:]]
    if corner and role_of(corner) and not any(role_of(cell) for cell in below):
        return True
    if all(map(is_label, below)):
        return not corner or _counts(names, [row.cells[1:] for row in rows[1:]], "row", "header")
    return all(map(is_integer, below)) and (_is_counting(names) or is_label(corner))


def are_row_names(rows: Sequence[Row]) -> bool:
    first = [row.cells[0] for row in rows]
    return all(map(is_label, first)) or _is_counting(first)


def count_label_columns(names: Sequence[str] | None, rows: Sequence[Row]) -> int:
    """How many leading columns hold labels, given the header's `names` if there is one."""
    width, count = len(rows[0].cells), 0
    while count < width - 1:
        is_named = names is not None and role_of(names[count]) is not None
        is_repeated = names is not None and role_of(names[count]) == role_of(names[-1])
        if not (is_named and not is_repeated) and not all(is_label(r.cells[count]) for r in rows):
            break
        count += 1
    if count or (names is not None and _is_series(names)):
        return count
    first, rest = [row.cells[0] for row in rows], [row.cells[1:] for row in rows]
    return int(width > 1 and _counts(first, rest, "column", "index"))


def _is_series(names: Sequence[str]) -> bool:
    """Whether the first name is of a kind with the last, as in sc0 ... sc63."""
    return re.sub(r"[\d.-]+", "0", names[0]) == re.sub(r"[\d.-]+", "0", names[-1])


def _is_counting(cells: Sequence[str]) -> bool:
    if not cells or not all(map(is_integer, cells)) or int(cells[0]) not in (0, 1):
        return False
    return all(int(second) == int(first) + 1 for first, second in pairwise(cells))


def _counts(cells: Sequence[str], others: Sequence[Sequence[str]], what: str, option: str) -> bool:
    """Whether unnamed cells that read 0, 1, 2... or 1, 2, 3... are labels and not gains.

    They are where they stand out as the only whole numbers. Among other whole numbers, 1, 2, 3 is
    ordinary data. The cases between are refused.
    """
    if len(cells) < 2 or not _is_counting(cells):
        return False
    wholes = [is_integer(cell) for row in others for cell in row]
    from_zero, is_long = int(cells[0]) == 0, len(cells) > 3
    finding = f"the first {what} of numbers counts {cells[0]} to {cells[-1]}"
    stands_out = not any(wholes) and (from_zero or len(cells) > 2)
    if stands_out or (is_long and 2 * sum(wholes) < len(wholes)):
        message = f"{finding}, so it was read as labels; if it is data, pass {option}=False"
        warnings.warn(f"{message} (--no-{option})", stacklevel=2)
        return True
    if from_zero or not any(wholes):
        raise InputError(
            f"{finding}, which may be labels or gains; pass {option}=True (--{option}) if they are "
            f"labels, or {option}=False (--no-{option})"
        )
    if len(cells) > 2:
        message = f"{finding} and was read as gains; if it holds labels, pass {option}=True"
        warnings.warn(f"{message} (--{option})", stacklevel=2)
    return False
