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
from ofdm_agents.evaluation.table import format_table
from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import Array

RESULTS, PROBLEMS = "results.json", "problems.csv"


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class BenchmarkResult(Generic[SummaryT]):
    """Print it for the table. `result[name]` is a method's `Summary`.

    Attributes:
        setting: the scenario's attributes, the seed, the version of ofdm-gym, and the constants
            of each built-in scheduler.
        problem_hash: equal for two results exactly when they were scored on the same problems.
        bound: (problems,) the upper bound; None for schedulers, which have none.
        scores: each method's per-problem `Scores`.
        env_id: the environment, whose `report` module has its `Scores` and `Summary`.
        measures: other arrays over the problems: the tight bound, or the sweeps of priority.
    """

    setting: dict[str, Any]
    problem_hash: str
    bound: Any
    scores: dict[str, Any]
    env_id: str = VERSION_1_ENVIRONMENT
    measures: dict[str, Array] = dataclasses.field(default_factory=dict)

    @functools.cached_property
    def summary(self) -> dict[str, SummaryT]:
        return {name: _report_for(self.env_id).summarise(self, name) for name in self.scores}

    @property
    def reference(self) -> str:
        """The method that gains are measured over."""
        return tools_for(self.env_id).evaluator().references[0]

    def score_of(self, name: str) -> Array:
        """A method's (runs, problems) scores."""
        return self.scores[name].score

    def __getitem__(self, name: str) -> SummaryT:
        return self.summary[name]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier version lacks later fields, and may hold outdated summaries."""
        self.__init__(**{name: value for name, value in state.items() if name != "summary"})  # type: ignore[misc]

    def __repr__(self) -> str:
        table = _report_for(self.env_id).table(self)
        title = f"{table.title}, seed {self.setting['seed']}, hash {self.problem_hash}"
        return format_table(table._replace(title=title))

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write results.json, problems.csv and two plots."""
        folder = Path(folder)
        check_writable(result_files(folder, self.env_id), overwrite)
        document = {
            "environment": self.env_id,
            "setting": self.setting,
            "problem_hash": self.problem_hash,
            "summary": {name: dataclasses.asdict(row) for name, row in self.summary.items()},
            **_with_lists({"bound": self.bound}),
            "measures": _with_lists(self.measures),
            "scores": {name: _with_lists(vars(scores)) for name, scores in self.scores.items()},
        }
        write_json(folder / RESULTS, "results", document, indent=None)
        write_csv(folder / PROBLEMS, self._rows())
        for name, plot in _report_for(self.env_id).plots.items():
            plot(self, folder / name)

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        names = _report_for(self.env_id).columns
        bounds = {} if self.bound is None else {"bound": self.bound}
        yield "problem", "method", "run", *names, *bounds
        for method, scores in self.scores.items():
            columns = np.broadcast_arrays(*(getattr(scores, n) for n in names), *bounds.values())
            for run, problem in np.ndindex(columns[0].shape):
                yield problem, method, run, *(column[run, problem].item() for column in columns)


def result_files(folder: Path, env_id: str) -> list[Path]:
    return [folder / name for name in (RESULTS, PROBLEMS, *_report_for(env_id).plots)]


def load_results(path: PathLike) -> BenchmarkResult[Any]:
    """Open a results.json, or the folder that holds one."""
    path = Path(path) / RESULTS if Path(path).is_dir() else Path(path)
    document = read_json(path, "results")
    if document["format_version"] == 1:
        document |= {"environment": VERSION_1_ENVIRONMENT, "measures": {}}
    with reading(path):
        stored, env_id = _with_arrays(document), document["environment"]
        kind = _report_for(env_id).scores_type
        scores = {name: kind(**_with_arrays(row)) for name, row in stored["scores"].items()}
        measures = _with_arrays(stored["measures"])
        result: BenchmarkResult[Any] = BenchmarkResult(
            stored["setting"], stored["problem_hash"], stored["bound"], scores, env_id, measures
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
