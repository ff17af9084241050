"""The picture of an allocation: the gains with the picks, the water-filling, and the rates."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from ofdm_gym.allocation.problem import Allocation, Problem
from ofdm_gym.envs.canvas import blank, user_colours


def draw(
    problem: Problem, allocation: Allocation, title: str, figure: Figure | None = None
) -> Figure:
    figure = blank(figure)
    # A fixed layout keeps the frames of a video still.
    grid = figure.add_gridspec(2, 2, width_ratios=(4, 1), wspace=0.04, hspace=0.26)
    grid.update(left=0.07, right=0.98, top=0.88, bottom=0.08)
    gain_map = figure.add_subplot(grid[0, 0])
    image = _draw_gains(gain_map, problem, allocation)
    _draw_rates(figure.add_subplot(grid[0, 1], sharey=gain_map), problem, allocation)
    water = figure.add_subplot(grid[1, 0], sharex=gain_map)
    _draw_water(water, problem, allocation)

    legend_axes = figure.add_subplot(grid[1, 1])
    legend_axes.set_axis_off()
    legend_axes.legend(*water.get_legend_handles_labels(), loc="lower center", frameon=False)
    bar = legend_axes.inset_axes((0.05, 0.85, 0.9, 0.07))
    figure.colorbar(image, cax=bar, orientation="horizontal", label="SNR at equal power (dB)")
    figure.suptitle(title, parse_math=False)
    return figure


def _draw_gains(axes: Axes, problem: Problem, allocation: Allocation) -> AxesImage:
    users, subchannels = problem.gains.shape
    snr_db = 10 * np.ma.log10(problem.gains * problem.power_budget / subchannels)
    low = np.percentile(snr_db.compressed(), 2) if snr_db.count() else None
    shades = matplotlib.colormaps["gray"].with_extremes(bad="black")
    image = axes.imshow(snr_db, cmap=shades, vmin=low, aspect="auto", interpolation="nearest")
    picked = np.flatnonzero(allocation.assignment >= 0)
    owners = allocation.assignment[picked]
    has_gaps = subchannels <= 128
    axes.bar(
        picked,
        height=0.5 if users <= 8 else 0.8,
        width=0.75 if has_gaps else 1.0,
        bottom=owners - (0.25 if users <= 8 else 0.4),
        color=user_colours(owners),
        edgecolor="white",
        linewidth=0.6 * has_gaps,
    )
    axes.set(xlim=(-0.5, subchannels - 0.5), ylim=(users - 0.5, -0.5), ylabel="user")
    axes.set_title("Gains and picks", loc="left", fontsize=11)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1))
    return image


def _draw_water(axes: Axes, problem: Problem, allocation: Allocation) -> None:
    """On a log scale the height of each column of water is that subchannel's rate."""
    picked = np.flatnonzero(allocation.assignment >= 0)
    picked = picked[problem.gains[allocation.assignment[picked], picked] > 1e-300]
    owners, power = allocation.assignment[picked], allocation.power[picked]
    floors = 1 / problem.gains[owners, picked]
    levels, active = floors + power, power > 0
    equal_power = problem.power_budget / problem.num_subchannels
    bottom = 0.5 * min(equal_power, 1 / max(problem.gains.max(), 1e-300))
    top = 3 * max(problem.power_budget, levels[active].max(initial=0.0))

    width = 0.9 if problem.num_subchannels <= 128 else 1.0
    axes.bar(picked, floors, width, color="0.82")
    axes.bar(
        picked[active], power[active], width, floors[active], color=user_colours(owners[active])
    )
    axes.hlines(
        levels[active], picked[active] - 0.5, picked[active] + 0.5, "black", label="water level"
    )
    axes.fill_between([], [], color=user_colours(0), label="power (by user)")
    axes.fill_between([], [], color="0.82", label="floor, 1 / gain")
    axes.set(ylim=(bottom, top), yscale="log", xlabel="subchannel", ylabel="watts")
    axes.set_title("Water-filling", loc="left", fontsize=11)


def _draw_rates(axes: Axes, problem: Problem, allocation: Allocation) -> None:
    users, minimums = np.arange(problem.num_users), problem.min_rates
    axes.barh(users, allocation.rates, 0.7, color=user_colours(users))
    axes.vlines(minimums, users - 0.45, users + 0.45, "black")
    knee = max(minimums.max(), 1.0)
    axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(knee)))
    axes.set_xlim(0, 1.5 * max(10 * knee, allocation.rates.max()))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(labelleft=False)
    axes.set_xlabel("bits/symbol", labelpad=1)
    axes.set_title("Rate and minimum (|)", loc="left", fontsize=11)
