"""The one-slot benchmark's two plots."""

from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.plotting import add_legend, line_style, marker_style, new_plot, save_plot
from ofdm_agents.evaluation.results import BenchmarkResult


def plot_gaps(result: BenchmarkResult[Any], path: Path) -> None:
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
    figure, axes = new_plot("Quality against time", "ms a problem", "share of the bound (%)")
    points = []
    for number, row in enumerate(result.summary.values()):
        share = 100 * (row.share_of_bound or 0.0)
        points += axes.plot(
            1e3 * row.seconds_per_problem, share, marker_style(number), markersize=8
        )
    axes.set_xscale("log")
    add_legend(figure, points, list(result.summary))
    save_plot(figure, path)
