"""Sphinx settings. The pages are plain Markdown, and what only the site needs is added here."""

import contextlib
import io
import posixpath
import re
from pathlib import Path

from sphinx.application import Sphinx

import ofdm_gym
from ofdm_agents.cli import main

project = "ofdm-gym"
release = ofdm_gym.__version__
project_copyright = "2026 The ofdm-gym developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_heading_anchors = 4
default_role = "code"  # In a docstring, `single backticks` mean code, as they do in Markdown.
napoleon_numpy_docstring = False
napoleon_use_ivar = True
napoleon_attr_annotations = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give shapes and units, which long types would hide.
toc_object_entries_show_parents = "hide"
smartquotes = False  # Docstrings quote strings and flags, which must stay as they are typed.
copybutton_exclude = ".linenos, .gp, .go"  # Copy an example without its prompts and output.

html_theme = "furo"
html_title = f"ofdm-gym {release}"
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

CONTRIBUTING = Path(__file__).parents[1] / "CONTRIBUTING.md"


def sidebar(index: str) -> str:
    """Turn each heading of index.md, with the list of links below it, into a sidebar section."""
    trees = []
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        links = re.findall(r"^- \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
        entries = "".join(f"{title} <{page}>\n" for title, page in links)
        if entries:
            trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n")
    return "".join(trees)


def command_help(page: str) -> str:
    """A section with the `--help` of each command in the page's table."""
    sections = []
    for name in re.findall(r"^\| `ofdm-gym (\w+)`", page, re.MULTILINE):
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([name, "--help"])
        sections.append(f"\n## {name}\n\n```text\n{printed.getvalue()}```\n")
    return "".join(sections)


def link_from_docs(link: re.Match[str]) -> str:
    return f"]({posixpath.relpath(link[1], 'docs')}"


def adapt_page(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the sidebar and the commands' help, and show CONTRIBUTING.md as a page."""
    if page == "contributing":
        app.env.note_dependency(CONTRIBUTING)
        text = CONTRIBUTING.read_text(encoding="utf-8")
        source[0] = re.sub(r"\]\((?!http)([^)#]+)", link_from_docs, text)
    source[0] = source[0].replace("](../CONTRIBUTING.md", "](contributing.md")
    if page == "index":
        source[0] += sidebar(source[0])
    if page == "reference/cli":
        source[0] += command_help(source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_page)
