import re
import runpy
import shlex
import sys

import pytest

from helpers import ROOT
from ofdm_agents.cli import build_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_the_python_runs_and_prints(page, capsys):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "manual"})
    assert capsys.readouterr().out


def test_the_commands_parse():
    text = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    commands = re.findall(r"^ *ofdm-gym (\w.*)", text, re.MULTILINE)
    assert commands
    for command in commands:
        assert build_parser().parse_args(shlex.split(command, comments=True)).run


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            assert not anchor or anchor in anchors(target), f"{page.name} links to {name}#{anchor}"


# tests/libraries runs the others.
@pytest.mark.parametrize(
    ("name", "arguments", "row"),
    [
        ("own_method.py", [], "| round robin"),
        ("plain_sb3.py", ["--steps=200"], "| DQN"),
        ("stock_ppo.py", ["--steps=1", "--problems=5"], "| MaskablePPO"),
        ("plain_sb3_scheduler.py", ["--steps=1200", "--episodes=2"], "| SAC"),
    ],
)
def test_examples(name, arguments, row, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert row in capsys.readouterr().out
