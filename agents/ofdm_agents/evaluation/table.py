"""The benchmark's table, which is also valid Markdown."""

import re
from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]  # each begins with a method's name
    notes: Sequence[tuple[str, str]]  # (whom it is about, or "" for all; the text)


def format_table(table: Table) -> str:
    rows = [table.headings, *((_plain(name), *cells) for name, *cells in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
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


def runs_note(name: str, means: Sequence[float], of: str) -> list[tuple[str, str]]:
    listed = ", ".join(f"{mean:.2f}" for mean in means)
    return [(name, f"{len(means)} runs, with mean {of} {listed}.")] if len(means) > 1 else []


def _plain(name: str) -> str:
    """Keep a user's name for a method from acting as markup or as a terminal's control code."""
    printable = "".join(character if character.isprintable() else " " for character in name)
    return re.sub(r"([|<>\[\]*`])", r"\\\1", printable)
