"""The learning curve."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.plotting import add_legend, new_plot, save_plot
from ofdm_agents.training.trainer import Validation


def plot_learning_curve(
    history: Sequence[dict[str, Any]],
    validations: Sequence[tuple[str, Validation]],
    path: Path,
) -> None:
    """A line for each scenario, and a dashed one at its baseline's score."""
    metric = validations[0][1].metric
    title = f"Greedy policy in validation (dashed: {validations[0][1].baseline})"
    figure, axes = new_plot(title, "steps", metric.label)
    steps, lines = [entry["steps"] for entry in history], []
    scores = metric.scale * np.array([entry["shares"] for entry in history])
    levels = [metric.scale * validation.reference for _, validation in validations]
    for curve, level in zip(scores.T, levels, strict=True):
        lines += axes.plot(steps, curve, ".-")
        axes.axhline(level, color=lines[-1].get_color(), linestyle="--", linewidth=1)
    # An untrained policy is far below the rest, and would flatten all that matters.
    lowest, highest = min(*levels, *scores[-1]), max(*levels, scores.max())
    axes.set_ylim(lowest - metric.margin, highest + 0.1 * metric.margin)
    add_legend(figure, lines, [name for name, _ in validations])
    save_plot(figure, path)
