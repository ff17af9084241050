"""The paper's Figures 1 to 5."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ofdm_agents.common.cluster import workers
from ofdm_agents.common.plotting import add_legend, new_plot, save_plot
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.common.storage import check_writable, write_csv
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.runner import benchmark
from ofdm_gym import InputError, Scenario, get_scenario
from ofdm_gym.common.checks import check_count

_PAPER_USERS = 4
_LEGEND = {
    "zhao-wang": "Zhao and Wang",
    "qos-increment": "after [16]",
    "deficit-first": "after [18]",
}


class Sweep(NamedTuple):
    """One figure's horizontal axis, and the overrides of `paper` at each of its points."""

    title: str
    column: str
    label: str
    points: Sequence[float]
    overrides: Callable[[Any], dict[str, Any]]


_POWER = Sweep(
    "K = 4, minimum rate 10",
    "power_budget",
    "power budget (W)",
    (0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0),
    lambda watts: {"power_budget": watts},
)
_EQUAL_RATES = Sweep(
    "K = 4, 0.2 W, equal minimum rates",
    "min_rate",
    "minimum rate (bits/symbol)",
    range(2, 21, 2),
    lambda rate: {"power_budget": 0.2, "min_rates": rate},
)
_UNEQUAL_RATES = Sweep(
    "K = 4, 0.2 W, minimums 0.5, 2, 0.5 and 10 times R",
    "min_rate",
    "R (bits/symbol)",
    range(1, 11),
    lambda rate: {"power_budget": 0.2, "min_rates": [rate * x for x in (0.5, 2, 0.5, 10)]},
)
_USERS = Sweep(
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
    """Write figure1.png and figure1.csv, and so on to 5. Each point is a benchmark."""
    folder, ray, policy = options.out, options.ray, options.policy
    names = [f"figure{number}.{kind}" for number in _FIGURES for kind in ("png", "csv")]
    check_writable([folder / name for name in names], options.overwrite)
    base = _base_scenario(overrides)
    methods = {name: name for name in _LEGEND} | ({"policy": policy} if policy else {})
    draws = check_count("draws", options.draws)
    keywords = {"num_problems": draws, "seed": options.seed, "ray": ray and "auto"}
    scenarios = {sweep: _points(base, sweep) for sweep, _ in _FIGURES.values()}
    results: dict[Sweep, dict[float, BenchmarkResult]] = {sweep: {} for sweep in scenarios}
    with workers(ray), progress_bar(sum(map(len, scenarios.values())), " points", True) as bar:
        for sweep, points in scenarios.items():
            for x, point in points.items():
                results[sweep][x] = benchmark(methods, point, **keywords)
                bar.update()
    for number, (sweep, quantity) in _FIGURES.items():
        _write(folder, number, sweep, quantity, results[sweep])


def _base_scenario(overrides: dict[str, Any]) -> Scenario:
    for name in ("num_users", "min_rates", "min_rate_range", "power_budget"):
        if name in overrides:
            raise InputError(f"the figures set {name} themselves; leave it out")
    base = get_scenario("paper", **overrides)
    if base.num_users < _PAPER_USERS:
        raise InputError(f"the channels have {base.num_users} users; give {_PAPER_USERS} or more")
    return base


def _points(base: Scenario, sweep: Sweep) -> dict[float, Scenario]:
    """Recorded channels lend their first users, and a sweep ends where they run out."""
    points = {}
    for x in sweep.points:
        own = {"num_users": _PAPER_USERS} | sweep.overrides(x)
        if base.snapshots is None:
            points[x] = get_scenario(base, **own)
        elif own["num_users"] <= base.num_users:
            points[x] = get_scenario(base, channels=base.snapshots[:, : own["num_users"]], **own)
    return points


def _write(
    folder: Path, number: int, sweep: Sweep, quantity: str, points: dict[float, BenchmarkResult]
) -> None:
    def measure(values: Any) -> float:
        return float((values == 0).mean() if quantity == _OUTAGE else values.mean())

    results = list(points.values())
    curves = {"bound": [measure(result.bound) for result in results]}
    for name in results[0].scores:
        curves[name] = [measure(result.scores[name].sum_rate) for result in results]
    rows = zip(points, *curves.values(), strict=True)
    write_csv(folder / f"figure{number}.csv", [(sweep.column, *curves), *rows])

    figure, axes = new_plot(f"Figure {number}: {sweep.title}", sweep.label, quantity)
    lines = []
    for values, style in zip(
        curves.values(), ("k--", "C0-o", "C1-s", "C2-^", "C3-x"), strict=False
    ):
        lines += axes.plot(list(points), values, style, markersize=5, fillstyle="none")
    axes.set_ylim(bottom=0)
    add_legend(figure, lines, [_LEGEND.get(name, name) for name in curves])
    save_plot(figure, folder / f"figure{number}.png")
