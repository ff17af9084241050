"""The options `variable` and `where`, which pick columns and rows in every format."""

import decimal
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ofdm_gym.common.checks import Array, InputError, unknown_choice

Where = Mapping[str, object] | str | Sequence[str]
Filters = dict[str, list[str]]  # for each column, the values to keep

_MOST_LISTED = 8


def parse_variable(variable: object) -> str | None:
    """A list of names becomes text with commas."""
    if isinstance(variable, list | tuple) and variable:
        return ",".join(map(str, variable))
    if not isinstance(variable, str | None):
        raise InputError(f"variable must be a name or a list of names, got {variable!r}")
    return variable


def parse_where(where: object) -> Filters:
    """From {"rnti": 70}, {"rnti": [70, 71]}, "rnti=70" or a list of such texts."""
    if isinstance(where, Mapping):
        return {str(name): list(map(str, _as_list(kept))) for name, kept in where.items()}
    filters: Filters = {}
    for condition in [] if where is None else _as_list(where):
        match = re.fullmatch(r"([^=]*[^=!<>])==?(.*)", str(condition))
        if match is None:
            raise InputError(
                "where needs a column and the value to keep, as in where={'rnti': 70} "
                f"(--where rnti=70), got {condition!r}"
            )
        filters.setdefault(match[1].strip(), []).append(match[2].strip())
    return filters


def _as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def split_columns(variable: str | None) -> tuple[str | None, str | None]:
    """An array's name, and the numbers of its columns, from "trace", "0,2" or "trace.0,2"."""
    match = re.fullmatch(r"(?:(.*)\.)?(\d+(?: *, *\d+)*)", variable or "")
    return (match[1], match[2]) if match else (variable, None)


def find_column(name: str, names: Sequence[str]) -> int:
    """By its name, in any case if that is unambiguous, or else by its number, counting from 0."""
    if names.count(name) > 1:
        numbers = " or ".join(str(at) for at, other in enumerate(names) if other == name)
        raise InputError(f"several columns are named {name!r}; give the number {numbers} instead")
    if name in names:
        return names.index(name)
    if (lowered := [other.lower() for other in names]).count(name.lower()) == 1:
        return lowered.index(name.lower())
    if name.isdecimal() and int(name) < len(names):
        return int(name)
    raise unknown_choice("column", name, [other or str(at) for at, other in enumerate(names)])


def find_columns(variable: str, names: Sequence[str]) -> list[int]:
    """Names are separated by commas, and a * in one stands for any text."""
    columns = []
    for name in [variable] if variable in names else map(str.strip, variable.split(",")):
        pattern = ".*".join(map(re.escape, name.split("*")))
        found = [at for at, other in enumerate(names) if re.fullmatch(pattern, other)]
        columns += found if "*" in name and found else [find_column(name, names)]
    return columns


def matching_rows(filters: Filters, names: Sequence[str], column: Callable[[int], Array]) -> Array:
    """Which rows pass every filter. `column` gives a column's numbers or text."""
    passes = []
    for name, kept in filters.items():
        values, codes = np.unique(column(find_column(name, names)), return_inverse=True)
        present = [_comparable(str(value)) for value in values]
        for value in kept:
            if _comparable(value) not in present:
                raise InputError(f"no row has {name}={value}; choose from: {listing(values)}")
        wanted = set(map(_comparable, kept))
        passes.append(np.array([value in wanted for value in present])[codes])
    rows: Array = np.logical_and.reduce(passes)
    if not rows.any():
        raise InputError(f"no row passes the filters on {', '.join(filters)}; loosen where")
    return rows


def _comparable(text: str) -> object:
    """70, 70.0 and "070" are the same number, and upper and lower case are the same text."""
    try:
        number = decimal.Decimal(text.replace(",", "."))
    except decimal.InvalidOperation:
        return {"true": 1, "false": 0}.get(text.lower(), text.lower())
    return number if number.is_finite() else text.lower()


def listing(values: Sequence[object] | Array) -> str:
    """The first few, for a message."""
    shown = ", ".join(str(value).removesuffix(".0") for value in values[:_MOST_LISTED])
    return shown + (f" and {len(values) - _MOST_LISTED} more" if len(values) > _MOST_LISTED else "")
