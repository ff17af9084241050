"""A benchmark's result, and its stored form."""

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Generic

import numpy as np

from ofdm_agents.common.storage import (
    VERSION_1_ENVIRONMENT,
    PathLike,
    check_writable,
    read_json,
    reading,
    write_csv,
    write_json,
)
from ofdm_agents.evaluation.report import AnyReport, SummaryT
from ofdm_agents.evaluation.table import Table, cell, format_latex, format_markdown, format_table
from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import Array

RESULTS, PROBLEMS = "results.json", "problems.csv"


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class BenchmarkResult(Generic[SummaryT]):
    """The scores of several methods on the same problems, as `benchmark` returns them.

    Print it for the table. `result[name]` is one method's `Summary`, with its means and confidence
    intervals. In the shapes below, "runs" counts the runs of one method, such as its training
    seeds, and is usually 1.

    Attributes:
        setting: a dictionary with the scenario's attributes, the seed, the version of ofdm-gym, and
            the constants of each built-in scheduler.
        problem_hash: a fingerprint of the problems. Two results with the same hash were scored on
            the same problems.
        bound: (problems,) upper bounds on the sum rate, in bits/symbol. It is None outside
            `OFDM-v0`, and with your own objective.
        scores: for each method's name, its results on each problem, as an object whose arrays are
            (runs, problems).
        env_id: the environment.
        measures: other arrays that the environment's table and plots need, such as the tight bound.
        objective_values: for each method's name, the (runs, problems) values of your own objective.
            It is empty if you gave none.
        metric_values: the same for each of your metrics, by metric and then by method.

    Example:
        >>> import ofdm_agents
        >>> result = ofdm_agents.benchmark(["random"], "tiny", num_problems=10)
        >>> result.score_of("random").shape
        (1, 10)
        >>> result["random"].score < result["zhao-wang"].score
        True
    """

    setting: dict[str, Any]
    problem_hash: str
    bound: Any
    scores: dict[str, Any]
    env_id: str = VERSION_1_ENVIRONMENT
    measures: dict[str, Array] = dataclasses.field(default_factory=dict)
    objective_values: dict[str, Array] = dataclasses.field(default_factory=dict)
    metric_values: dict[str, dict[str, Array]] = dataclasses.field(default_factory=dict)

    @functools.cached_property
    def summary(self) -> dict[str, SummaryT]:
        """A dictionary with each method's `Summary`, by name."""
        return {name: _report_for(self.env_id).summarise(self, name) for name in self.scores}

    @property
    def reference(self) -> str:
        """The name of the baseline that each method's `gain` is measured against."""
        return tools_for(self.env_id).evaluator().references[0]

    def score_of(self, name: str) -> Array:
        """Return one method's score on each problem.

        Args:
            name: the method's name in the table.

        Returns:
            (runs, problems) values of your own objective, or else of the environment's score.
        """
        return self.objective_values[name] if self.objective_values else self.scores[name].score

    @property
    def score_label(self) -> str:
        """The name and unit of the score, for the axis of a plot."""
        return self.setting.get("objective") or _report_for(self.env_id).score_label

    def __getitem__(self, name: str) -> SummaryT:
        return self.summary[name]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier version lacks later fields, and may hold outdated summaries."""
        self.__init__(**{name: value for name, value in state.items() if name != "summary"})  # type: ignore[misc]

    def __repr__(self) -> str:
        return format_table(self._table())

    def to_markdown(self) -> str:
        """Return the table as Markdown."""
        return format_markdown(self._table())

    def to_latex(self) -> str:
        """Return the table as LaTeX. It needs the packages booktabs and graphicx."""
        return format_latex(self._table())

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write results.json, problems.csv with every score, and the environment's plots.

        Args:
            folder: where to write. It is made if it does not exist. `load_results` reads it back.
            overwrite: whether to replace files that are already there.
        """
        folder = Path(folder)
        check_writable(result_files(folder, self.env_id), overwrite)
        document = {
            "environment": self.env_id,
            "setting": self.setting,
            "problem_hash": self.problem_hash,
            "summary": {name: dataclasses.asdict(row) for name, row in self.summary.items()},
            **_with_lists({"bound": self.bound}),
            "measures": _with_lists(self.measures),
            "objective_values": _with_lists(self.objective_values),
            "metric_values": {name: _with_lists(row) for name, row in self.metric_values.items()},
            "scores": {name: _with_lists(vars(scores)) for name, scores in self.scores.items()},
        }
        write_json(folder / RESULTS, "results", document, indent=None)
        write_csv(folder / PROBLEMS, self._rows())
        for name, plot in _report_for(self.env_id).plots.items():
            plot(self, folder / name)

    def _table(self) -> Table:
        table = _report_for(self.env_id).table(self)
        rows = [dict(row) for row in table.rows]
        for row, summary in zip(rows, self.summary.values(), strict=False):  # Bounds come last.
            for metric, mean in summary.metrics.items():
                heading = f"{metric} (metric)" if metric in table.rows[0] else metric
                row[heading] = cell(mean, ".4g", summary.metric_intervals[metric])
        title = f"{table.title}, seed {self.setting['seed']}, hash {self.problem_hash}"
        return table._replace(title=title, rows=rows)

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        names = _report_for(self.env_id).columns
        bounds = {} if self.bound is None else {"bound": self.bound}
        own = [("objective", self.objective_values)] if self.objective_values else []
        own += self.metric_values.items()
        yield "problem", "method", "run", *names, *bounds, *(name for name, _ in own)
        for method, scores in self.scores.items():
            columns = np.broadcast_arrays(
                *(getattr(scores, name) for name in names),
                *bounds.values(),
                *(values[method] for _, values in own),
            )
            for run, problem in np.ndindex(columns[0].shape):
                yield problem, method, run, *(column[run, problem].item() for column in columns)


def result_files(folder: Path, env_id: str) -> list[Path]:
    return [folder / name for name in (RESULTS, PROBLEMS, *_report_for(env_id).plots)]


def load_results(path: PathLike) -> BenchmarkResult[Any]:
    """Load a benchmark's saved results.

    Args:
        path: a results.json file, or the folder that holds one.

    Returns:
        The `BenchmarkResult` that was saved.
    """
    path = Path(path) / RESULTS if Path(path).is_dir() else Path(path)
    document = read_json(path, "results")
    if document["format_version"] == 1:
        document |= {"environment": VERSION_1_ENVIRONMENT, "measures": {}}
    if document["format_version"] < 3:
        document |= {"objective_values": {}, "metric_values": {}}
    with reading(path):
        stored, env_id = _with_arrays(document), document["environment"]
        kind = _report_for(env_id).scores_type
        scores = {name: kind(**_with_arrays(row)) for name, row in stored["scores"].items()}
        result: BenchmarkResult[Any] = BenchmarkResult(
            setting=stored["setting"],
            problem_hash=stored["problem_hash"],
            bound=stored["bound"],
            scores=scores,
            env_id=env_id,
            measures=_with_arrays(stored["measures"]),
            objective_values=_with_arrays(stored["objective_values"]),
            metric_values={
                name: _with_arrays(row) for name, row in stored["metric_values"].items()
            },
        )
        repr(result)  # It reads every field, so damage shows now.
    return result


def _report_for(env_id: str) -> AnyReport:
    return tools_for(env_id).evaluator().report


def _with_lists(row: dict[str, Any]) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in row.items()}


def _with_arrays(row: dict[str, Any]) -> dict[str, Any]:
    return {
        key: np.array(value) if isinstance(value, list) else value for key, value in row.items()
    }
