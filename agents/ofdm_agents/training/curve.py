"""The learning curve."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.plotting import add_legend, new_plot, save_plot
from ofdm_agents.training.trainer import Validation

History = Sequence[dict[str, Any]]


def plot_learning_curve(
    histories: Sequence[History], validations: Sequence[tuple[str, Validation]], path: Path
) -> None:
    """For each scenario, the mean over the seeds' histories, their range, and a baseline."""
    metric, baseline = validations[0][1].metric, validations[0][1].baseline
    band = f"; band: range of {len(histories)} seeds" if len(histories) > 1 else ""
    title = f"Greedy policy in validation (dashed: {baseline}{band})"
    figure, axes = new_plot(title, "steps", metric.label)
    last = min(history[-1]["steps"] for history in histories)  # A seed may have stopped early.
    steps = sorted({e["steps"] for history in histories for e in history if e["steps"] <= last})
    lines, shown = [], []
    for number, (_, validation) in enumerate(validations):
        curves = metric.scale * np.array([_scores_at(steps, each, number) for each in histories])
        lines += axes.plot(steps, curves.mean(axis=0), ".-")
        colour, level = lines[-1].get_color(), metric.scale * validation.reference
        axes.fill_between(steps, curves.min(0), curves.max(0), color=colour, alpha=0.2, linewidth=0)
        axes.axhline(level, color=colour, linestyle="--", linewidth=1)
        shown += [level, curves[:, -1].min(), curves.max()]
    # An untrained policy is far below the rest, and would flatten all that matters.
    if metric.margin is not None:
        axes.set_ylim(min(shown) - metric.margin, max(shown) + 0.1 * metric.margin)
    add_legend(figure, lines, [name for name, _ in validations])
    save_plot(figure, path)


def _scores_at(steps: Sequence[int], history: History, scenario: int) -> np.ndarray:
    scores = [entry["shares"][scenario] for entry in history]
    return np.interp(steps, [entry["steps"] for entry in history], scores)
