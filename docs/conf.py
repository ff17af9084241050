"""Sphinx settings. The pages are plain Markdown, and what only the site needs is added here."""

import posixpath
import re
from pathlib import Path

from sphinx.application import Sphinx

import ofdm_gym

project = "ofdm-gym"
release = ofdm_gym.__version__
project_copyright = "2026 The ofdm-gym developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_heading_anchors = 4
default_role = "code"  # In a docstring, `single backticks` mean code, as they do in Markdown.
napoleon_numpy_docstring = False
autodoc_member_order = "bysource"

html_theme = "furo"
html_title = f"ofdm-gym {release}"
html_copy_source = False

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


def link_from_docs(link: re.Match[str]) -> str:
    return f"]({posixpath.relpath(link[1], 'docs')}"


def adapt_page(app: Sphinx, page: str, source: list[str]) -> None:
    """Give the index its sidebar, and show the repository's CONTRIBUTING.md as a page."""
    if page == "contributing":
        app.env.note_dependency(CONTRIBUTING)
        text = CONTRIBUTING.read_text(encoding="utf-8")
        source[0] = re.sub(r"\]\((?!http)([^)#]+)", link_from_docs, text)
    source[0] = source[0].replace("](../CONTRIBUTING.md", "](contributing.md")
    if page == "index":
        source[0] += sidebar(source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_page)
