"""What all plots share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ofdm_agents.common.storage import atomic
from ofdm_gym.common.checks import Array

_MARKERS = "osD^vP*X<>h"
_LOG_AXIS_RATIO = 100  # of the largest value to the smallest


class Curve(NamedTuple):
    """A mean and its interval at each point. None leaves a gap."""

    means: Sequence[float | None]
    intervals: Sequence[Sequence[float] | None]


def new_plot(title: str, xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8, 4.5), dpi=100, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, parse_math=False)
    axes.set_xlabel(xlabel, parse_math=False)
    axes.set_ylabel(ylabel, parse_math=False)
    axes.grid(alpha=0.3)
    return figure, axes


def line_style(number: int) -> str:
    """Each method has one colour in all plots. After ten the colours repeat, and lines differ."""
    return f"C{number % 10}{('-', '--', ':')[number // 10 % 3]}"


def marker_style(number: int) -> str:
    return f"C{number % 10}{_MARKERS[number % len(_MARKERS)]}"


def add_legend(figure: Figure, artists: Sequence[Artist], names: Sequence[str]) -> None:
    """Add a legend. Users choose the names, so Matplotlib must not interpret a $ or a leading _."""
    legend = figure.legend(artists, ["?"] * len(names), loc="outside right center", frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=_shortened(name), parse_math=False)


def draw_curves(
    figure: Figure,
    points: Sequence[float | str],
    curves: Mapping[str, Curve],
    bound: Sequence[float] | None = None,
    bound_name: str = "upper bound",
) -> None:
    """On a `new_plot`, a line with markers and a band for each curve, and a dashed bound."""
    figure.set_size_inches(6.4, 3.8)  # The text stays readable in a paper's column.
    figure.set_dpi(150)
    (axes,) = figure.axes
    axes.title.set_fontsize("medium")
    positions = _place_points(axes, points)
    order = np.argsort(positions)
    x, lines = positions[order], []
    opacity = min(0.18, 0.6 / len(curves))  # Many bands would hide the lines.
    for number, curve in enumerate(curves.values()):
        means = np.array(curve.means, float)[order]
        ends = np.array([ends or (np.nan, np.nan) for ends in curve.intervals], float)[order]
        marker = _MARKERS[number % len(_MARKERS)]
        (line,) = axes.plot(x, means, line_style(number), marker=marker, fillstyle="none")
        width = 0 if len(x) > 1 else 8  # The band of one point has no area, only an edge.
        axes.fill_between(x, *ends.T, color=line.get_color(), alpha=opacity, linewidth=width)
        lines.append(line)
    names = list(curves)
    if bound is not None:
        style = "k--" if len(x) > 1 else "k_"
        lines = [*axes.plot(x, np.array(bound)[order], style, markersize=20), *lines]
        names = [bound_name, *names]
    add_legend(figure, lines, names)


def _place_points(axes: Axes, points: Sequence[float | str]) -> Array:
    """Set up the horizontal axis, and return where on it each point lies."""
    if any(isinstance(point, str) for point in points):
        names = [_shortened(str(point)) for point in points]
        axes.set_xticks(range(len(names)), names, parse_math=False)
        if len(names) * max(map(len, names)) > 40:
            for label in axes.get_xticklabels():
                label.set(rotation=30, horizontalalignment="right")
        return np.arange(len(names))
    values = np.array(points)
    if 0 < _LOG_AXIS_RATIO * values.min() <= values.max():
        axes.set_xscale("log")
    elif (np.diff(np.sort(values)) >= np.ptp(values) / 12).all():  # Each has room for its label.
        axes.set_xticks(values)
    elif values.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return values


def _shortened(name: str) -> str:
    return name if len(name) <= 28 else f"...{name[-25:]}"


def save_plot(figure: Figure, path: Path) -> None:
    # Publishers such as the IEEE refuse the Type 3 fonts that Matplotlib embeds by default.
    with atomic(path) as draft, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(draft, format=path.suffix[1:].lower() or "png", dpi=figure.dpi)
