"""The picture of an episode: the latest slots' grants and queues, and each user's totals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ofdm_gym.common.checks import Array
from ofdm_gym.envs.canvas import blank, user_colours
from ofdm_gym.scheduling.rendering.text import Progress

_SHOWN_SLOTS = 80  # With more, a failed block's mark would not fit its cell.
_LANE = 0.85  # of the distance between two users' rows


def draw(progress: Progress, figure: Figure | None = None) -> Figure:
    figure = blank(figure)
    # A fixed layout keeps the frames of a video still.
    grid = figure.add_gridspec(2, 3, width_ratios=(6, 1, 1), wspace=0.08, hspace=0.22)
    grid.update(left=0.06, right=0.975, top=0.88, bottom=0.08)
    slots = np.arange(len(progress.owner))[-_SHOWN_SLOTS:]
    grants = figure.add_subplot(grid[0, 0])
    queues = figure.add_subplot(grid[1, 0], sharex=grants)
    _draw_grants(grants, progress, slots)
    _draw_queues(queues, progress, slots)
    first = slots[0] if len(slots) else 0
    queues.set(xlim=(first - 0.5, first + _SHOWN_SLOTS - 0.5), xlabel="slot")

    rates, losses = (figure.add_subplot(grid[1, column], sharey=queues) for column in (1, 2))
    _draw_totals(rates, progress.delivered_mbps, "Delivered", "Mbit/s", least=1.0)
    _draw_totals(losses, progress.lost_shares, "Lost", "of arrived bits", least=0.05)
    losses.xaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    _draw_legend(figure.add_subplot(grid[0, 1:]))
    figure.suptitle(progress.title)
    return figure


def _draw_grants(axes: Axes, progress: Progress, slots: Array) -> None:
    owner, subchannels = progress.owner[slots].T, progress.owner.shape[1]
    if len(slots):
        is_sent = owner[..., None] < len(progress.deadlines)
        extent = slots[0] - 0.5, slots[-1] + 0.5, -0.5, subchannels - 0.5
        colours = np.where(is_sent, user_colours(owner), 1.0)
        axes.imshow(colours, extent=extent, origin="lower", aspect="auto", interpolation="nearest")
    columns, rows = np.nonzero(progress.failed[slots])
    size = np.clip(110 / subchannels, 1.0, 4.5)
    axes.plot(slots[columns], rows, "kx", markersize=size, markeredgewidth=size / 4)
    axes.set(ylim=(-0.5, subchannels - 0.5), ylabel="subchannel")
    _label(axes, "Grants")


def _draw_queues(axes: Axes, progress: Progress, slots: Array) -> None:
    """A row for each user. Queues differ a hundredfold, so each is drawn against its own peak."""
    users, edges = len(progress.deadlines), np.append(slots, slots[-1:] + 1) - 0.5
    peaks = progress.queued_bits.max(axis=0, initial=1.0)
    heights = np.where(progress.deadlines > 0, progress.queued_bits[slots] / peaks, 1.0)
    for user in range(users if len(slots) else 0):
        floor, colour = user + _LANE / 2, user_colours(user)
        solid = {"fill": True, "facecolor": colour}
        style = solid if progress.deadlines[user] else _hatched(colour)
        top = floor - _LANE * heights[:, user]
        axes.stairs(top, edges, baseline=floor, linewidth=0, **style)
    columns, rows = np.nonzero(progress.lost_bits[slots])
    axes.plot(slots[columns], rows, "kv", markersize=np.clip(110 / users, 1.5, 6.0))
    axes.set(ylim=(users - 0.5, -0.5), ylabel="user")
    _label(axes, "Queues, each against its own peak")


def _draw_totals(axes: Axes, values: Array, title: str, unit: str, least: float) -> None:
    users = np.arange(len(values))
    axes.barh(users, values, _LANE, color=user_colours(users))
    axes.set(xlim=(0, 1.1 * max(values.max(), least)), xlabel=unit)
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=(1, 2, 5, 10)))
    axes.tick_params(labelleft=False)
    axes.set_title(title, loc="left", fontsize=11)


def _draw_legend(axes: Axes) -> None:
    entries = [
        Patch(color=tuple(user_colours(1)), label="a user, coloured as below"),
        Patch(facecolor="white", edgecolor="0.6", label="nothing sent"),
        Line2D([], [], color="black", marker="x", linestyle="", label="failed block"),
        Line2D([], [], color="black", marker="v", linestyle="", label="lost packet"),
        Patch(**_hatched(user_colours(0)), linewidth=0, label="best effort: always has data"),
    ]
    axes.legend(handles=entries, loc="center left", frameon=False, borderaxespad=0)
    axes.set_axis_off()


def _hatched(colour: Array) -> dict[str, Any]:
    return {"fill": False, "hatch": "////", "edgecolor": colour}


def _label(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize=11)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 5, 10)))
    axes.yaxis.set_major_locator(MaxNLocator(14, integer=True, min_n_ticks=1))
