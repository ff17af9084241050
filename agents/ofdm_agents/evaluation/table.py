"""Format a table of results for the terminal, as Markdown or as LaTeX.

Users choose the methods' names, so these are escaped in each format.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

# Brackets around numbers are left alone where they cannot start a link.
_INTERVAL = r"(?P<interval>\[[-+\d.,% ]+\](?![(\[:]))"
_PRINTED_MARKUP = re.compile(rf"{_INTERVAL}|[|<>\[\]*`]")
_MARKDOWN_MARKUP = re.compile(rf"{_INTERVAL}|[|<>\[\]*`\\_~&$#]|:(?=//)|(?<=www)\.")
_LIST_MARKER = re.compile(r"^(\d*)([-+.)])")

_LATEX_CHARACTERS = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# pdfLaTeX has Greek letters only in formulas, and only those that differ from Latin ones.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


class Table(NamedTuple):
    title: str
    rows: Sequence[Mapping[str, str]]  # cells by heading, the method first; row 0 has all headings
    notes: Sequence[tuple[str, str]]  # (the method that it is about, or "" for all; the text)


def cell(
    value: float | None, form: str, interval: Sequence[float] | None = None, scale: float = 1.0
) -> str:
    """A number and its interval, where there are any."""
    if value is None:
        return ""
    ends = ", ".join(f"{scale * end:{form}}" for end in interval or ())
    return f"{scale * value:{form}} [{ends}]" if ends else f"{scale * value:{form}}"


def format_table(table: Table) -> str:
    """For the terminal."""
    headings, *body = _padded(_cells(table, _printed))
    rule = ["-" * len(heading) for heading in headings]
    notes = [f"{_printed(name)}: {text}" if name else text for name, text in table.notes]
    parts = (_printed(table.title), _with_bars([headings, rule, *body]), "\n".join(notes))
    return "\n\n".join(part for part in parts if part)


def format_markdown(table: Table) -> str:
    """GitHub's Markdown. The title and each note are paragraphs."""
    headings, *body = _padded(_cells(table, _markdown))
    first, *others = ("-" * max(len(heading) - 1, 2) for heading in headings)
    rule = [f"{first}-", *(f"{dashes}:" for dashes in others)]
    title, *notes = (
        _LIST_MARKER.sub(r"\1\\\2", _markdown(text).strip())
        for text in (table.title, *_notes(table))
    )
    return "\n\n".join([title, _with_bars([headings, rule, *body]), *notes])


def format_latex(table: Table) -> str:
    """A `table` environment, which needs booktabs. With graphicx, a wide one shrinks to fit."""
    cells = _padded(_cells(table, _latex))
    headings, *body = (f"    {' & '.join(row)} \\\\" for row in cells)
    notes = [rf"  \par\smallskip {_latex(note)}" for note in _notes(table)]
    lines = [
        r"\begin{table}",
        r"  \centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"  \caption{{{_latex(table.title)}}}",
        rf"  \sbox0{{\begin{{tabular}}{{l{'r' * (len(cells[0]) - 1)}}}",
        r"    \toprule",
        headings,
        r"    \midrule",
        *body,
        r"    \bottomrule",
        r"  \end{tabular}}",
        r"  \ifdefined\resizebox\ifdim\wd0>\linewidth",
        r"    \sbox0{\resizebox{\linewidth}{!}{\usebox0}}",
        r"  \fi\fi",
        r"  \usebox0",
        *notes,
        r"\end{table}",
    ]
    return "\n".join(lines)


def _cells(table: Table, escape: Callable[[str], str]) -> list[list[str]]:
    """The headings, and then each row."""
    headings = list(table.rows[0])
    body = [[row.get(heading, "") for heading in headings] for row in table.rows]
    return [[escape(text) for text in row] for row in (headings, *body)]


def _notes(table: Table) -> list[str]:
    return [f"{name}: {text}" if name else text for name, text in table.notes]


def _padded(rows: list[list[str]]) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [list(map(str.ljust, row, widths)) for row in rows]


def _with_bars(rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def printable(text: str) -> str:
    """Without line breaks and a terminal's control codes."""
    return "".join(character if character.isprintable() else " " for character in text)


def _with_backslashes(markup: re.Pattern[str], text: str) -> str:
    return markup.sub(lambda match: match["interval"] or f"\\{match[0]}", printable(text))


def _printed(text: str) -> str:
    return _with_backslashes(_PRINTED_MARKUP, text)


def _markdown(text: str) -> str:
    return _with_backslashes(_MARKDOWN_MARKUP, text)


def _latex(text: str) -> str:
    escaped = "".join(map(_latex_character, printable(text).strip()))
    escaped = re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # A pair would print as one sign.
    escaped = re.sub(r"(?<![^ \[])-(?=\d)", "$-$", escaped)
    # After a row's end or a rule, LaTeX would read these as an option of that command.
    return f"{{}}{escaped}" if escaped.startswith(("[", "*")) else escaped


def _latex_character(character: str) -> str:
    if character not in _GREEK:
        return _LATEX_CHARACTERS.get(character, character)
    name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.capitalize() if character.isupper() else name}$"
