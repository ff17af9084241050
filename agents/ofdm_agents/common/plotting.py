"""What all plots share."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ofdm_agents.common.storage import atomic


def new_plot(title: str, xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8, 4.5), dpi=100, layout="constrained")
    axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
    axes.set_title(title, parse_math=False)
    axes.grid(alpha=0.3)
    return figure, axes


def line_style(number: int) -> str:
    """Each method has one colour in all plots. After ten the colours repeat, and lines differ."""
    return f"C{number % 10}{('-', '--', ':')[number // 10 % 3]}"


def marker_style(number: int) -> str:
    return f"C{number % 10}{'osD^vP*X<>h'[number % 11]}"


def add_legend(figure: Figure, artists: Sequence[Artist], names: Sequence[str]) -> None:
    """Names come from users, so a $ or a leading _ in one is only text."""
    legend = figure.legend(artists, ["?"] * len(names), loc="outside right center", frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name if len(name) <= 28 else f"...{name[-25:]}", parse_math=False)


def save_plot(figure: Figure, path: Path) -> None:
    with atomic(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower() or "png")
