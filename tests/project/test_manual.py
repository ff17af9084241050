"""The manual's examples run and print what it shows, and its links lead somewhere."""

import functools
import re
import runpy
import sys
import tomllib
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import ofdm_agents
import ofdm_gym
from helpers import ROOT
from manual_pages import commands, examples, run
from ofdm_agents.cli import build_parser, main

DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.rglob("*.md"))]
# A reader follows these from top to bottom. The other pages' commands need the reader's own files.
WALKTHROUGHS = [ROOT / "README.md", DOCS / "getting-started.md", *sorted(DOCS.glob("tutorials/*"))]
GUIDES = [page for page in PAGES if page not in WALKTHROUGHS]

WORD, NUMBER = r"[A-Za-z]+", r"[-+]?\d+\.?\d*"
PROBLEMS = 24
SHORT_RUN = {"steps": 1024, "round_steps": 1024, "validations": 1, "validation_problems": 8}


class SmallSizes:
    """Cuts training and recording short, and then the benchmarks, whose numbers have changed."""

    def __init__(self, monkeypatch):
        self.is_cut = False
        for name in ("train", "benchmark", "sweep"):
            monkeypatch.setattr(ofdm_agents, name, self._wrapped(getattr(ofdm_agents, name)))

    def _sizes(self, tool, given):
        self.is_cut |= tool in ("train", "dataset")
        if tool == "train":
            return SHORT_RUN | {"test_problems": 0 if given.get("test_problems") == 0 else PROBLEMS}
        if tool == "dataset":
            return {"episodes": 16}
        return {"num_problems": PROBLEMS} if self.is_cut else {}

    def _wrapped(self, tool):
        return lambda *args, **given: tool(*args, **given | self._sizes(tool.__name__, given))

    def command(self, words):
        sizes = self._sizes(words[0], vars(build_parser().parse_args(words)))
        flags = (f"--{name.removeprefix('num_')}={size}" for name, size in sizes.items())
        return main([*words, *(flag.replace("_", "-") for flag in flags)])


def without_noise(output):
    """Drop the hash of the problems, and the timings, which are a table's last column."""
    output = re.sub(r"hash \w+", "hash", output)
    return re.sub(r"\| \d[^|]*\|$", "| |", output, flags=re.M) if "ms each" in output else output


def assert_printed(printed, example, *, same_numbers):
    printed, shown = without_noise(printed), without_noise(example.output)
    where = f"the example at line {example.line} printed:\n{printed}\n`make tutorials` updates it"
    assert re.findall(WORD, printed) == re.findall(WORD, shown), where
    if same_numbers:
        ours, theirs = ([float(x) for x in re.findall(NUMBER, text)] for text in (printed, shown))
        assert ours == pytest.approx(theirs, rel=0.002, abs=0.011), where  # for other processors


@pytest.fixture
def own_modules(tmp_path, monkeypatch):
    """The files that a page saves can be imported, and are forgotten afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.mark.parametrize("page", WALKTHROUGHS, ids=lambda page: page.stem)
def test_a_walkthrough_prints_what_it_shows(page, monkeypatch, own_modules):
    sizes, names = SmallSizes(monkeypatch), {"__name__": "manual"}
    for example in examples(page):
        printed = run(example, names, sizes.command)
        if example.output is not None:
            assert_printed(printed, example, same_numbers=not sizes.is_cut)
        for words in commands(example):
            assert_did_its_job(words, printed)


def assert_did_its_job(words, printed):
    if words[0] != "ofdm-gym":
        return
    tool, options = words[1], build_parser().parse_args(words[1:])
    if tool == "train":
        assert f"Run folder: {Path(options.out)}" in printed
        assert ("| learned " in printed) == (options.test_problems != 0)
    elif tool == "dataset":
        assert f"Wrote {len(ofdm_agents.load_dataset(options.out))} episodes" in printed
    elif tool == "benchmark":
        for method in ("zhao-wang", *options.methods):
            assert re.search(rf"^\| {method.partition('=')[0]} +\| {NUMBER} \[", printed, re.M)


def python_of(page):
    return [example for example in examples(page) if example.language == "python"]


@pytest.mark.parametrize("page", list(filter(python_of, GUIDES)), ids=lambda page: page.stem)
def test_the_python_of_a_guide_runs_and_prints(page, own_modules):
    names = {"__name__": "manual"}
    outputs = {example.line: run(example, names) for example in python_of(page)}
    assert any(outputs.values())
    for example in python_of(page):
        if example.output is not None:
            assert_printed(outputs[example.line], example, same_numbers=True)


def test_every_command_names_flags_targets_and_extras_that_exist():
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    found = [words for page in PAGES for example in examples(page) for words in commands(example)]
    assert {"ofdm-gym", "make", "pip"} <= {words[0] for words in found}
    parser = build_parser()
    for program, *words in found:
        if program == "ofdm-gym" and not {"--help", "--version"} & set(words):
            assert parser.parse_args(words).run
        elif program == "make":
            assert words[0] in targets
        elif program == "pip":
            for extras in re.findall(r"\.\[(.*?)\]", " ".join(words)):
                assert set(extras.split(",")) <= set(project["optional-dependencies"])


@functools.cache
def anchors(page):
    tokens = MarkdownIt().parse(page.read_text(encoding="utf-8"))
    titles = [tokens[at + 1].content for at, one in enumerate(tokens) if one.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", text):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name} links to {name}#{anchor}")
    assert not broken


def test_the_citation_is_of_this_version():
    assert f"\nversion: {ofdm_gym.__version__}\n" in (ROOT / "CITATION.cff").read_text()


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
