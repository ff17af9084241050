"""The scheduling benchmark's two plots."""

from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.plotting import add_legend, line_style, marker_style, new_plot, save_plot
from ofdm_agents.evaluation.results import BenchmarkResult


def plot_delays(result: BenchmarkResult[Any], path: Path) -> None:
    figure, axes = new_plot(
        "Delay of the delivered packets (lost ones are not counted)",
        "delay (ms)",
        "share of packets that took longer",
    )
    slot_ms, lines = result.setting["scenario"]["slot_ms"], []
    for number, scores in enumerate(result.scores.values()):
        total = scores.delays.sum()
        later = (total - scores.delays.cumsum()) / max(total, 1)
        delays = slot_ms * np.arange(len(later))
        lines += axes.plot(delays, later, line_style(number), drawstyle="steps-post")
    axes.set(xlim=(0, None), ylim=(1e-4, 1.2))
    axes.set_yscale("log")
    add_legend(figure, lines, list(result.scores))
    save_plot(figure, path)


def plot_throughput_against_loss(result: BenchmarkResult[Any], path: Path) -> None:
    """A curve for each built-in rule, and a mark for each method as it was scored."""
    count = min(map(len, result.measures.values()))
    figure, axes = new_plot(
        f"Throughput against loss as each rule's priority is swept ({count} episodes)",
        "loss (%); a mark is the method as it was scored",
        "throughput (bit/s/Hz)",
    )
    marks = []
    for number, (name, scores) in enumerate(result.scores.items()):
        scored = scores.throughput[:, :count].mean(), scores.loss[:, :count].mean()
        marks += axes.plot(100 * scored[1], scored[0], marker_style(number), markersize=8, zorder=3)
        if name in result.measures:
            swept = result.measures[name].mean(axis=0)
            throughput, loss = np.insert(swept, len(swept) // 2, scored, axis=0).T
            axes.plot(100 * loss, throughput, ".-", color=marks[-1].get_color(), linewidth=1)
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.3, subs=range(2, 10))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(left=max(axes.get_xlim()[0], -0.01))
    add_legend(figure, marks, list(result.scores))
    save_plot(figure, path)
