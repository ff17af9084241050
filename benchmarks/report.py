"""The table that every benchmark ends with."""

import sys
from typing import NamedTuple, NoReturn


class Row(NamedTuple):
    work: str
    measured: str
    value: float
    unit: str
    least: float | None = None
    most: float | None = None

    @property
    def holds(self) -> bool:
        return (self.least or 0) <= self.value <= (self.most or float("inf"))


def report(rows: list[Row]) -> NoReturn:
    """Print the rows as Markdown, and exit with 1 if a target is missed."""
    print("| Work | Measured | Result | Target |\n| --- | --- | --- | --- |")
    for row in rows:
        target = f"at least {row.least}" if row.least else f"at most {row.most}" if row.most else ""
        missed = "" if row.holds else " MISSED"
        print(f"| {row.work} | {row.measured} | {row.value:.4g} {row.unit} | {target}{missed} |")
    sys.exit(not all(row.holds for row in rows))
