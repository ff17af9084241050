"""Find and run the examples on the manual's pages.

A `text` block directly below an example is its output. A Python block that starts with a comment
such as `# mine.py` is a file that the reader saves.

`python tests/manual_pages.py PAGE ...` runs pages at full size and rewrites their outputs.
"""

import contextlib
import io
import itertools
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from markdown_it import MarkdownIt

from ofdm_agents.cli import main

# These install or compile. .ci/run and the tests of compiling run them.
SET_UP = ("make ", "pip ", "python3 -m venv ", "source ", "ofdm-gym compile")
# The files that a page's examples write, and the names under which docs/figures shows them.
FIGURES = {"fairness/gain.png": "fairness.png"}


class Example(NamedTuple):
    language: str
    code: str
    line: int
    output: str | None
    output_lines: slice | None


def examples(page: Path) -> list[Example]:
    found = []
    tokens = MarkdownIt().parse(page.read_text(encoding="utf-8"))
    for token, after in itertools.zip_longest(tokens, tokens[1:]):
        if token.type == "fence" and token.info in ("python", "sh"):
            is_shown = after and after.type == "fence" and after.info == "text"
            output = after.content if is_shown else None
            lines = slice(after.map[0] + 1, after.map[1] - 1) if is_shown else None
            found.append(Example(token.info, token.content, token.map[0] + 1, output, lines))
    return found


def commands(example: Example) -> list[list[str]]:
    lines = example.code.replace("\\\n", "").splitlines() if example.language == "sh" else []
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def run(example: Example, names: dict[str, Any], command: Callable[[list[str]], int] = main) -> str:
    """Return what the example prints. Its Python runs in `names`, and `command` is `ofdm-gym`."""
    if file := re.match(r"# (\w+\.py)\n", example.code):
        Path(file[1]).write_text(example.code, encoding="utf-8")
        return ""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if example.language == "python":
            exec(compile("\n" * example.line + example.code, "the page", "exec"), names)
        for words in commands(example):
            if not " ".join(words).startswith(SET_UP):
                assert words[0] == "ofdm-gym", f"cannot run {words}"
                assert command(words[1:]) == 0, f"{words} failed"
    return printed.getvalue()


def rewrite_outputs(page: Path) -> None:
    names, found = {"__name__": "manual"}, examples(page)
    while found and found[-1].output is None:  # No output depends on these.
        found.pop()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sys.path.insert(0, folder)
        outputs = [run(example, names) for example in found]
        for written, shown in FIGURES.items():
            if Path(written).exists():
                shutil.copy(written, Path(__file__).parents[1] / "docs" / "figures" / shown)
    lines = page.read_text(encoding="utf-8").splitlines()
    for example, output in reversed(list(zip(found, outputs, strict=True))):
        if example.output_lines:
            lines[example.output_lines] = output.strip("\n").splitlines()
    page.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    for path in [Path(argument).resolve() for argument in sys.argv[1:]]:
        rewrite_outputs(path)
