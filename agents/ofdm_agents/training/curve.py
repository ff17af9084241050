"""The learning curve."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ofdm_agents.common.plotting import add_legend, new_plot, save_plot


def plot_learning_curve(
    history: Sequence[dict[str, Any]], names: Sequence[str], expert: Sequence[float], path: Path
) -> None:
    figure, axes = new_plot(
        "Greedy policy on validation problems (dashed: the expert)",
        "steps",
        "share of the bound (%)",
    )
    steps, lines = [entry["steps"] for entry in history], []
    for task, expert_share in enumerate(expert):
        lines += axes.plot(steps, [100 * entry["shares"][task] for entry in history], ".-")
        axes.axhline(100 * expert_share, color=lines[-1].get_color(), linestyle="--", linewidth=1)
    lowest_of_interest = min(*expert, *history[-1]["shares"])
    axes.set_ylim(max(0.0, 100 * lowest_of_interest - 5), 100.5)
    add_legend(figure, lines, names)
    save_plot(figure, path)
