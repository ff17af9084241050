"""A sweep's result: its table, its CSV and its plot."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ofdm_agents.common.plotting import Curve, draw_curves, new_plot, save_plot
from ofdm_agents.common.storage import PathLike, check_writable, write_csv
from ofdm_agents.evaluation.report import Summary
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.statistics import Interval
from ofdm_agents.evaluation.table import (
    Table,
    cell,
    format_latex,
    format_markdown,
    format_table,
)
from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import check_choice

SWEEP_FILES = _CSV, _PNG, _PDF = "sweep.csv", "sweep.png", "sweep.pdf"

# An attribute's name ends in its unit, but for those in `_LABELS`.
_UNITS = {"hz": "Hz", "ns": "ns", "ms": "ms", "m": "m", "db": "dB", "w": "W", "kmh": "km/h"}
_LABELS = {
    "power_budget": "power budget (W)",
    "min_rates": "minimum rate (bits/symbol)",
    "min_rate_range": "range of minimum rates (bits/symbol)",
    "snr_gap": "SNR gap (linear)",
    "target_ber": "target bit error rate",
    "report_delay": "report delay (slots)",
    "report_period": "report period (slots)",
    "ack_delay": "ACK delay (slots)",
}


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class SweepResult:
    """The benchmarks of a sweep, as `sweep` returns them. Print it for the table.

    Attributes:
        variable: the name of the attribute that was varied.
        values: its value at each point of the sweep, as a number or as text.
        results: the `BenchmarkResult` at each point, in the same order.
    """

    variable: str
    values: list[float | str]
    results: list[BenchmarkResult[Any]]

    def curves(self, quantity: str = "score") -> dict[str, Curve]:
        """Collect one quantity for each method across the sweep.

        Args:
            quantity: the name of one of your metrics, or of a number in the methods' summaries,
                such as "score", "gain" or "outage".

        Returns:
            A `Curve` for each method's name. Its `means` and `intervals` have an entry for each
            point. An interval is the 95% confidence interval [low, high], or None.
        """
        by_point = [
            {name: _quantities(row) for name, row in result.summary.items()}
            for result in self.results
        ]
        check_choice("quantity", quantity, next(iter(by_point[0].values())))
        pairs = {name: [point[name][quantity] for point in by_point] for name in by_point[0]}
        return {
            name: Curve([mean for mean, _ in row], [interval for _, interval in row])
            for name, row in pairs.items()
        }

    def plot(self, quantity: str = "score") -> Figure:
        """Plot each method's curve, with a band for its 95% confidence interval.

        Args:
            quantity: what to plot, as for `curves`.

        Returns:
            A Matplotlib figure, which you can change further and save.
        """
        curves, is_score = self.curves(quantity), quantity == "score"
        label = self.results[0].score_label if is_score else quantity.replace("_", " ")
        figure, _ = new_plot(self._source(), axis_label(self.variable), label)
        draw_curves(figure, self.values, curves, self._bounds() if is_score else None)
        return figure

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write sweep.csv, with a row for each point and method, and sweep.png and sweep.pdf.

        Args:
            folder: where to write. It is made if it does not exist.
            overwrite: whether to replace files that are already there.
        """
        folder = Path(folder)
        check_writable([folder / name for name in SWEEP_FILES], overwrite)
        rows, figure = list(self._rows()), self.plot()
        write_csv(folder / _CSV, [list(rows[0]), *(list(row.values()) for row in rows)])
        save_plot(figure, folder / _PNG)
        save_plot(figure, folder / _PDF)

    def to_markdown(self) -> str:
        """Return the table as Markdown."""
        return format_markdown(self._table())

    def to_latex(self) -> str:
        """Return the table as LaTeX. It needs the packages booktabs and graphicx."""
        return format_latex(self._table())

    def __repr__(self) -> str:
        return format_table(self._table())

    def _bounds(self) -> list[float] | None:
        if any(result.bound is None for result in self.results):
            return None
        return [float(result.bound.mean()) for result in self.results]

    def _source(self) -> str:
        counts = sorted({_count(result) for result in self.results})
        count = counts[0] if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
        return f"{self.results[0].setting['scenario']['name']}: {count} episodes per point"

    def _table(self) -> Table:
        headings = [f"{self.variable}={value}" for value in self.values]
        curves = self.curves()
        largest = max(abs(mean or 0) for curve in curves.values() for mean in curve.means)
        form = ".2f" if largest >= 10 else ".3f"
        cells = {
            name: [cell(mean, form, interval) for mean, interval in zip(*curve, strict=True)]
            for name, curve in curves.items()
        }
        listed = list(cells.items())
        if bounds := self._bounds():
            listed.append(("upper bound", [cell(bound, form) for bound in bounds]))
        rows = [{"method": name, **dict(zip(headings, row, strict=True))} for name, row in listed]
        seed = self.results[0].setting["seed"]
        title = f"{self._source()}, seed {seed}; {self.results[0].score_label} [95%]"
        return Table(title, rows, self._notes(headings))

    def _notes(self, headings: list[str]) -> list[tuple[str, str]]:
        """Collect the notes of all points' tables. A note that all points share is listed once."""
        points: dict[tuple[str, str], list[str]] = {}
        for heading, result in zip(headings, self.results, strict=True):
            for note in tools_for(result.env_id).evaluator().report.table(result).notes:
                points.setdefault(note, []).append(heading)
        return [
            (name if where == headings else f"{name} at {', '.join(where)}".strip(), text)
            for (name, text), where in points.items()
        ]

    def _rows(self) -> Iterator[dict[str, object]]:
        for value, result in zip(self.values, self.results, strict=True):
            about_point = {"episodes": _count(result), "problem_hash": result.problem_hash}
            if result.bound is not None:
                about_point["bound"] = float(result.bound.mean())
            for name, summary in result.summary.items():
                row = {self.variable: value, "method": name, **_columns(summary), **about_point}
                for metric, mean in summary.metrics.items():
                    columns = _with_ends(metric, mean, summary.metric_intervals[metric])
                    prefix = "metric " if columns.keys() & row.keys() else ""
                    row |= {f"{prefix}{key}": number for key, number in columns.items()}
                yield row


def axis_label(attribute: str) -> str:
    """Words and a unit, such as "delay spread (ns)" for `delay_spread_ns`."""
    *words, last = attribute.replace("num_", "number_of_").replace("sinr", "SINR").split("_")
    label = " ".join([*words, f"({_UNITS[last]})" if last in _UNITS else last])
    return _LABELS.get(attribute, label)


def _count(result: BenchmarkResult[Any]) -> int:
    return result.score_of(result.reference).shape[1]


def _numbers(summary: Summary) -> dict[str, float | None]:
    return {
        name: value
        for name, value in vars(summary).items()
        if isinstance(value, float | int | None) and not name.endswith("_interval")
    }


def _quantities(summary: Summary) -> dict[str, tuple[float | None, Interval]]:
    """Each mean and its interval. The score keeps its name, even if a metric has it too."""
    own = {
        name: (mean, getattr(summary, f"{name}_interval", None))
        for name, mean in _numbers(summary).items()
    }
    metrics = {
        name: (mean, summary.metric_intervals[name]) for name, mean in summary.metrics.items()
    }
    return own | metrics | {"score": own["score"]}


def _columns(summary: Summary) -> dict[str, float | None]:
    columns: dict[str, float | None] = {}
    for name, mean in _numbers(summary).items():
        if hasattr(summary, f"{name}_interval"):
            columns |= _with_ends(name, mean, getattr(summary, f"{name}_interval"))
        else:
            columns[name] = mean
    return columns


def _with_ends(name: str, mean: float | None, interval: Interval) -> dict[str, float | None]:
    low, high = interval or (None, None)
    return {name: mean, f"{name}_low": low, f"{name}_high": high}
