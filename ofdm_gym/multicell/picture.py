"""The picture of an episode, with a row for each cell: its powers, its users, its interferers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ofdm_gym.common.checks import Array
from ofdm_gym.envs.canvas import blank, user_colours
from ofdm_gym.multicell.episodes import Episodes
from ofdm_gym.multicell.text import title

_LANE = 0.86  # of the distance between two cells' rows
_POWER_RANGE_DB = -25.0, 10.0
_COUPLING_RANGE_DB = -30.0, 0.0
_USERS_IN_KEY = 8


def draw(episodes: Episodes, index: int, figure: Figure | None = None) -> Figure:
    figure = blank(figure)
    # A fixed layout keeps the frames of a video still.
    grid = figure.add_gridspec(1, 3, width_ratios=(5, 2.4, 3), wspace=0.08)
    grid.update(left=0.055, right=0.95, top=0.87, bottom=0.15)
    powers = figure.add_subplot(grid[0])
    rates, coupling = (figure.add_subplot(grid[column], sharey=powers) for column in (1, 2))
    _draw_powers(powers, episodes.slot.owner[index], episodes.slot.power[index])
    _draw_rates(rates, episodes.mean_rates[index], episodes.min_rates[index])
    _draw_coupling(figure, coupling, episodes.traces.gains[index, -1 - episodes.steps_left])

    _, cells, users, _ = episodes.size
    for axes in (rates, coupling):
        axes.tick_params(labelleft=False)
    powers.set(ylim=(cells - 0.5, -0.5), ylabel="cell")
    for axis in (powers.xaxis, powers.yaxis, coupling.xaxis):
        axis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    key = [
        Patch(color=tuple(user_colours(user)), label=f"user {user}")
        for user in range(min(users, _USERS_IN_KEY))
    ]
    equal = Line2D([], [], color="0.4", linestyle=":", label="equal power")
    minimum = Line2D([], [], color="black", marker="|", linestyle="", label="minimum rate")
    figure.legend(handles=[*key, equal, minimum], loc="lower center", ncols=10, frameon=False)
    figure.suptitle(title(episodes, index))
    return figure


def _draw_powers(axes: Axes, owner: Array, power: Array) -> None:
    low, high = _POWER_RANGE_DB
    cells, subchannels = np.nonzero(power)
    shares = (10 * np.log10(power[cells, subchannels]) - low) / (high - low)
    heights, colours = _LANE * shares.clip(0.03, 1), user_colours(owner[cells, subchannels])
    axes.bar(subchannels, -heights, 0.85, cells + _LANE / 2, color=colours)
    floors, edges = np.arange(len(power)) + _LANE / 2, (-0.5, power.shape[1] - 0.5)
    axes.hlines(floors, *edges, color="0.4", linewidth=0.6)
    axes.hlines(floors + _LANE * low / (high - low), *edges, "0.4", ":", linewidth=0.8)
    axes.set(xlim=edges, xlabel="subchannel")
    axes.set_title(f"Power, from {low:g} to +{high:g} dB, by owner", loc="left", fontsize=11)


def _draw_rates(axes: Axes, rates: Array, min_rates: Array) -> None:
    cells, users = np.indices(rates.shape).reshape(2, -1)
    height = _LANE / rates.shape[1]
    rows = cells - _LANE / 2 + (users + 0.5) * height
    axes.barh(rows, rates.ravel(), height, color=user_colours(users))
    axes.vlines(min_rates.ravel(), rows - height / 2, rows + height / 2, color="black")
    axes.set(xlim=(0, 1.05 * max(rates.max(), min_rates.max(), 1.0)), xlabel="bits/symbol")
    axes.set_title("Mean rate so far", loc="left", fontsize=11)


def _draw_coupling(figure: Figure, axes: Axes, gains: Array) -> None:
    """Each cell's gain over that of the users' own cell, as a mean in dB."""
    heard_db = 10 * np.log10(np.maximum(gains, 1e-10)).mean(axis=(1, 3))
    relative_db = heard_db - heard_db.diagonal()[:, None]
    np.fill_diagonal(relative_db, np.nan)
    low, high = _COUPLING_RANGE_DB
    image = axes.imshow(relative_db, "Reds", vmin=low, vmax=high, aspect="auto")
    figure.colorbar(image, ax=axes, label="dB, relative to the users' own cell", extend="both")
    axes.set(xlabel="from cell")
    axes.set_title("Gain from other cells", loc="left", fontsize=11)
