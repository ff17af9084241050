"""The learning curve."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.plotting import add_legend, new_plot, save_plot
from ofdm_agents.training.learning import Metric


def plot_learning_curve(
    history: Sequence[dict[str, Any]],
    references: Sequence[tuple[str, float]],
    metric: Metric,
    path: Path,
) -> None:
    """`references` has each scenario's name, and the reference method's score on it."""
    title = f"Greedy policy in validation (dashed: {metric.reference})"
    figure, axes = new_plot(title, "steps", metric.label)
    steps, lines = [entry["steps"] for entry in history], []
    scores = metric.scale * np.array([entry["shares"] for entry in history])
    levels = [metric.scale * score for _, score in references]
    for curve, level in zip(scores.T, levels, strict=True):
        lines += axes.plot(steps, curve, ".-")
        axes.axhline(level, color=lines[-1].get_color(), linestyle="--", linewidth=1)
    # An untrained policy is far below the rest, and would flatten all that matters.
    lowest, highest = min(*levels, *scores[-1]), max(*levels, scores.max())
    axes.set_ylim(lowest - metric.margin, highest + 0.1 * metric.margin)
    add_legend(figure, lines, [name for name, _ in references])
    save_plot(figure, path)
