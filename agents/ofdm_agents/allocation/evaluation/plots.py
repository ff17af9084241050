"""The one-slot benchmark's two plots."""

from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.plotting import add_legend, line_style, marker_style, new_plot, save_plot
from ofdm_agents.evaluation.results import BenchmarkResult


def plot_gaps(result: BenchmarkResult[Any], path: Path) -> None:
    if result.bound is None:
        return _plot_gains(result, path)
    scores, bound = result.scores, result.bound
    figure, axes = new_plot(
        "Gap to the upper bound, where the bound is above 0",
        "gap (%); an outage is 100",
        "share of problems with at most this gap",
    )
    lines = []
    for number, method in enumerate(scores.values()):
        gaps = np.sort(100 * (1 - method.sum_rate[:, bound > 0] / bound[bound > 0]), axis=None)
        shares = np.arange(1, len(gaps) + 1) / max(len(gaps), 1)
        lines += axes.plot(np.maximum(gaps, 0), shares, line_style(number), drawstyle="steps-post")
    axes.set_xscale("symlog", linthresh=0.01, linscale=0.5)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(0, 120), ylim=(0, 1.02))
    add_legend(figure, lines, list(scores))
    save_plot(figure, path)


def plot_quality_against_time(result: BenchmarkResult[Any], path: Path) -> None:
    label = result.score_label if result.bound is None else "share of the bound (%)"
    figure, axes = new_plot("Quality against time", "ms per problem", label)
    points = []
    for number, row in enumerate(result.summary.values()):
        quality = row.score if result.bound is None else 100 * (row.share_of_bound or 0.0)
        points += axes.plot(
            1e3 * row.seconds_per_problem, quality, marker_style(number), markersize=8
        )
    axes.set_xscale("log")
    add_legend(figure, points, list(result.summary))
    save_plot(figure, path)


def _plot_gains(result: BenchmarkResult[Any], path: Path) -> None:
    """Plot the gains over the expert. This replaces the gap to the bound for a user's objective."""
    figure, axes = new_plot(
        "Gain over the expert",
        f"gain in {result.score_label}",
        "share of problems with at most this gain",
    )
    lines = []
    for number, name in enumerate(result.scores):
        gains = np.sort(result.score_of(name) - result.score_of(result.reference), axis=None)
        shares = np.arange(1, len(gains) + 1) / len(gains)
        lines += axes.plot(gains, shares, line_style(number), drawstyle="steps-post")
    add_legend(figure, lines, list(result.scores))
    save_plot(figure, path)
