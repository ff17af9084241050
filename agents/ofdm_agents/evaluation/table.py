"""The benchmark's table, which is also valid Markdown."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Table(NamedTuple):
    title: str
    rows: Sequence[Mapping[str, str]]  # cells by heading, the method first; row 0 has all headings
    notes: Sequence[tuple[str, str]]  # (the method that it is about, or "" for all; the text)


def format_table(table: Table) -> str:
    first, *others = headings = list(table.rows[0])
    body = [[_plain(row[first]), *(row.get(name, "") for name in others)] for row in table.rows]
    widths = [max(map(len, column)) for column in zip(headings, *body, strict=True)]
    rows = [headings, ["-" * width for width in widths], *body]
    lines = [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows]
    notes = [f"{_plain(name)}: {text}" if name else text for name, text in table.notes]
    return "\n\n".join("\n".join(part) for part in ([_plain(table.title)], lines, notes) if part)


def cell(
    value: float | None, form: str, interval: Sequence[float] | None = None, scale: float = 1.0
) -> str:
    """A number and its interval, where there are any."""
    if value is None:
        return ""
    ends = ", ".join(f"{scale * end:{form}}" for end in interval or ())
    return f"{scale * value:{form}} [{ends}]" if ends else f"{scale * value:{form}}"


def _plain(name: str) -> str:
    """Keep a user's name for a method from acting as markup or as a terminal's control code."""
    printable = "".join(character if character.isprintable() else " " for character in name)
    return re.sub(r"([|<>\[\]*`])", r"\\\1", printable)
