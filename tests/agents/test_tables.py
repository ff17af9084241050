import html
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from ofdm_agents.evaluation.table import Table, format_latex, format_markdown, format_table

NAMES = [
    "[16] first",
    "*star* and __init__",
    r"C:\runs\a\|b",
    "<b>bold</b> &amp; <!--",
    "[link](x) ![y][z]",
    "~~50% of $x^2$~~ #1 {a}",
    "`code` --tune",
    "1. λ and Ω",
    "- last\\",
]


def table_of(name):
    rows = [{"method": name, name: "-1.5 [-2.0, +1.0]"}, {"method": name}]
    return Table(name, rows, [(name, "a <= b."), ("", name)])


@pytest.mark.parametrize("name", NAMES)
def test_markdown_renders_every_name_as_it_is(name):
    page = MarkdownIt().enable(["table", "strikethrough"]).render(format_markdown(table_of(name)))
    texts = [html.unescape(text) for _, text in re.findall(r"<(p|th|td)\b[^>]*>([^<]*)</\1>", page)]
    cells = ["method", name, name, "-1.5 [-2.0, +1.0]", name, ""]
    assert texts == [name, *cells, f"{name}: a <= b.", name]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("[16]", "{}[16]"),
        (" *a", "{}*a"),
        ("&%$#_{}", r"\&\%\$\#\_\{\}"),
        (r"\input~^", r"\textbackslash{}input\textasciitilde{}\textasciicircum{}"),
        ("<|>", r"\textless{}\textbar{}\textgreater{}"),
        ("seed-1 --λ", r"seed-1 -{}-$\lambda$"),
        ("a\n\nb", "a  b"),
    ],
)
def test_latex_escapes_a_name_wherever_it_stands(name, expected):
    text = format_latex(table_of(name))
    assert text.count(expected) == 6
    assert "& $-$1.5 [$-$2.0, +1.0]" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_latex_compiles_and_with_graphicx_fits_the_page(packages):
    tables = "\n".join(format_latex(table_of(name)) for name in [*NAMES, "wide " * 20])
    start = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    Path("a.tex").write_text(f"{start}\n{tables}\n\\end{{document}}", encoding="utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]
    assert (b"Overfull" in done.stdout) == (packages == "booktabs")


@pytest.mark.parametrize("form", [format_table, format_markdown, format_latex])
def test_no_control_code_gets_through(form):
    table = Table("a\x1b[2J", [{"method": "b\x1b", "c\r": "1"}], [("d\x07", "note")])
    assert form(table).replace("\n", "").isprintable()
