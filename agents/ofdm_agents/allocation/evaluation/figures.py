"""The paper's Figures 1 to 5."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ofdm_agents.common.cluster import workers
from ofdm_agents.common.plotting import draw_curves, new_plot, save_plot
from ofdm_agents.common.storage import check_writable, write_csv
from ofdm_agents.evaluation.sweep import SweepPlan, SweepResult
from ofdm_gym import InputError, Scenario, get_scenario
from ofdm_gym.common.checks import Array, check_count

_PAPER_USERS = 4
_LEGEND = {
    "zhao-wang": "Zhao and Wang",
    "qos-increment": "after [16]",
    "deficit-first": "after [18]",
}


class _Axis(NamedTuple):
    """One figure's horizontal axis, and the overrides of `paper` at each of its points."""

    title: str
    column: str
    label: str
    points: Sequence[float]
    overrides: Callable[[Any], dict[str, Any]]


_POWER = _Axis(
    "K = 4, minimum rate 10",
    "power_budget",
    "power budget (W)",
    (0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0),
    lambda watts: {"power_budget": watts},
)
_EQUAL_RATES = _Axis(
    "K = 4, 0.2 W, equal minimum rates",
    "min_rate",
    "minimum rate (bits/symbol)",
    range(2, 21, 2),
    lambda rate: {"power_budget": 0.2, "min_rates": rate},
)
_UNEQUAL_RATES = _Axis(
    "K = 4, 0.2 W, minimums 0.5, 2, 0.5 and 10 times R",
    "min_rate",
    "R (bits/symbol)",
    range(1, 11),
    lambda rate: {"power_budget": 0.2, "min_rates": [rate * x for x in (0.5, 2, 0.5, 10)]},
)
_USERS = _Axis(
    "2 W, minimum rate 10",
    "num_users",
    "number of users",
    (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16),
    lambda users: {"num_users": users},
)
_OUTAGE, _SUM_RATE = "outage probability", "mean sum rate (bits/symbol)"
_FIGURES = {
    1: (_POWER, _OUTAGE),
    2: (_POWER, _SUM_RATE),
    3: (_EQUAL_RATES, _SUM_RATE),
    4: (_UNEQUAL_RATES, _SUM_RATE),
    5: (_USERS, _SUM_RATE),
}


def draw_figures(options: argparse.Namespace, overrides: dict[str, Any]) -> None:
    """Write figure1.png and figure1.csv, and so on to 5. Each figure is a sweep."""
    folder, ray, policy = options.out, options.ray, options.policy
    names = [f"figure{number}.{kind}" for number in _FIGURES for kind in ("png", "csv")]
    check_writable([folder / name for name in names], options.overwrite)
    base = _base_scenario(overrides)
    methods = {name: name for name in _LEGEND} | ({"policy": policy} if policy else {})
    draws = check_count("draws", options.draws)
    keywords = {"num_problems": draws, "seed": options.seed, "network": options.network}
    plans = {axis: _plan(base, axis) for axis, _ in _FIGURES.values()}
    for plan in plans.values():
        plan.check(methods, options.network)
    with workers(ray):
        sweeps = {
            axis: plan.run(methods, ray=ray and "auto", progress=True, **keywords)
            for axis, plan in plans.items()
        }
    for number, (axis, quantity) in _FIGURES.items():
        _write(folder, number, axis, quantity, sweeps[axis])


def _base_scenario(overrides: dict[str, Any]) -> Scenario:
    for name in ("num_users", "min_rates", "min_rate_range", "power_budget"):
        if name in overrides:
            raise InputError(f"the figures set {name} themselves; leave it out")
    base = get_scenario("paper", **overrides)
    if base.num_users < _PAPER_USERS:
        raise InputError(f"the channels have {base.num_users} users; give {_PAPER_USERS} or more")
    return base


def _plan(base: Scenario, axis: _Axis) -> SweepPlan:
    """Plan one figure's sweep.

    With recorded channels, a point uses the file's first users. Points that need more users than
    the file has are left out.
    """
    points = {}
    for x in axis.points:
        own = {"num_users": _PAPER_USERS} | axis.overrides(x)
        if base.snapshots is None:
            points[x] = get_scenario(base, **own)
        elif own["num_users"] <= base.num_users:
            points[x] = get_scenario(base, channels=base.snapshots[:, : own["num_users"]], **own)
    return SweepPlan(axis.column, list(points), list(points.values()))


def _write(folder: Path, number: int, axis: _Axis, quantity: str, sweep: SweepResult) -> None:
    def measure(values: Array) -> float:
        return float((values == 0).mean() if quantity == _OUTAGE else values.mean())

    bound = [measure(result.bound) for result in sweep.results]
    curves = {
        name: curve._replace(means=[measure(result.score_of(name)) for result in sweep.results])
        for name, curve in sweep.curves("outage" if quantity == _OUTAGE else "score").items()
    }
    rows = zip(sweep.values, bound, *(curve.means for curve in curves.values()), strict=True)
    write_csv(folder / f"figure{number}.csv", [(axis.column, "bound", *curves), *rows])

    figure, axes = new_plot(f"Figure {number}: {axis.title}", axis.label, quantity)
    named = {_LEGEND.get(name, name): curve for name, curve in curves.items()}
    draw_curves(figure, sweep.values, named, bound, "bound")
    axes.set_ylim(bottom=0)
    save_plot(figure, folder / f"figure{number}.png")
