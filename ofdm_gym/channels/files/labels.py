"""Tell a matrix's row and column labels from its data."""

import re
import warnings
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ofdm_gym.channels.files.cells import Row
from ofdm_gym.channels.files.numbers import is_integer, is_label, is_number
from ofdm_gym.channels.files.quantities import words_of
from ofdm_gym.channels.files.times import is_time
from ofdm_gym.common.checks import InputError

_ROLES = {
    "snapshot": "snapshot|time|timestamp|t|sample|packet|frame|slot|tti|realization|realisation",
    "user": "user|ue|k|terminal|receiver",
    "subchannel": "subchannel|subcarrier|carrier|tone|sc|n|rb|prb|frequency|freq|bin",
    "index": "|index|idx|id|row|no|name|label|unnamed0",
}
_USER_ID = r"(ue)?(c?rnti|imsi|imei|subscriber|sta|station|device|phone|client|mac)(id|name)?"
# What logs record beside the channel, or as the channel.
_QUANTITY = re.compile(
    r"si?nr|rsr[pq]|rssi?|cqi|mcs|pmi|bler|ber|phr|pci|cfo|rnti|imsi|subscriber|e?arfcn|cellid|"
    r"lat(itude)?|lon(gitude)?|altitude|speed|distance|(bit|b)?rate|throughput|buffer|queued?|"
    r"bytes|pkts|delay|latency|rtt|noise|phase|(path)?loss|temperature|timestamp|[du]l"
)


def role_of(name: str) -> str | None:
    """What a column of this name numbers: "snapshot", "user", "subchannel", "index" or None."""
    word = re.sub(r"[\W_]", "", name.lower())
    for role, words in _ROLES.items():
        if re.fullmatch(rf"(?:{words})(?:s|id|index|idx|no|number|name|hz|mhz)?", word):
            return role
    return None


def is_user_id(name: str) -> bool:
    return bool(re.fullmatch(_USER_ID, "".join(words_of(name)))) and not name[-1].isdigit()


def are_different_quantities(names: Sequence[str]) -> bool:
    """True for mcs and sinr, and false for sinr_a and sinr_b, or for alice and bob."""
    stems = {re.sub(r"\d+", "0", name) for name in names if name}
    if len(stems) > 1 and any(is_time(stem) and len(stem) > 2 for stem in stems):
        return True
    return len({frozenset(filter(_QUANTITY.fullmatch, words_of(stem))) for stem in stems}) > 1


def are_alike(names: Sequence[str]) -> bool:
    """Whether names form a series: sc0 and sc1, gain_a and gain_b, a and b, or 1 kHz and 1 MHz."""
    stems = [words_of(name) for name in names if name and not re.match(r"[+-]?\.?\d", name)]
    if all(len("".join(words)) <= 1 for words in stems):
        return True
    return any(
        len({tuple(words[end]) for words in stems}) == 1 for end in (slice(1), slice(-1, None))
    )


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


def count_label_columns(names: Sequence[str], rows: Sequence[Row]) -> int:
    """How many leading columns hold labels. Without a header, `names` are empty."""
    width, count, has_header = len(names), 0, any(names)
    while count < width - 1:
        role = role_of(names[count])
        is_key = has_header and role is not None and role != role_of(names[-1])
        is_named = is_key or is_time(names[count])
        if not is_named and not all(is_label(r.cells[count]) for r in rows):
            break
        count += 1
    if count or (has_header and _is_series(names)):
        return count
    first, rest = [row.cells[0] for row in rows], (row.cells[1:] for row in rows)
    return int(width > 1 and _counts(first, rest, "column", "index"))


def _is_series(names: Sequence[str]) -> bool:
    """Whether the first name is of a kind with the last, as in sc0 ... sc63."""
    return re.sub(r"[\d.-]+", "0", names[0]) == re.sub(r"[\d.-]+", "0", names[-1])


def _is_counting(cells: Sequence[str]) -> bool:
    if not cells or not all(map(is_integer, cells)) or int(cells[0]) not in (0, 1):
        return False
    return all(int(second) == int(first) + 1 for first, second in pairwise(cells))


def _counts(cells: Sequence[str], others: Iterable[Sequence[str]], what: str, option: str) -> bool:
    """Decide whether unnamed cells that read 0, 1, 2... or 1, 2, 3... are labels and not gains.

    They are labels if the other cells are fractions. Among other whole numbers, 1, 2, 3 is ordinary
    data. The cases in between raise an error that asks the user to say which.
    """
    if len(cells) < 2 or not _is_counting(cells):
        return False
    wholes = [is_integer(cell) for row in others for cell in row]
    from_zero, is_long = int(cells[0]) == 0, len(cells) > 3
    finding = f"the first {what} of numbers counts up from {cells[0]}"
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
