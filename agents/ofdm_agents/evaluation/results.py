"""A benchmark's outcome, and its stored form."""

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.common.storage import (
    PathLike,
    check_writable,
    read_json,
    reading,
    write_csv,
    write_json,
)
from ofdm_agents.evaluation.plots import plot_gaps, plot_quality_against_time
from ofdm_agents.evaluation.statistics import Scores, Summary, summarise
from ofdm_agents.evaluation.table import format_table
from ofdm_gym import SCENARIOS
from ofdm_gym._checks import Array
from ofdm_gym.allocation.solvers.methods import EXPERT

RESULTS = "results.json"
FILES = (RESULTS, "problems.csv", "gap.png", "quality_vs_time.png")


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class BenchmarkResult:
    """Print it for the table. `result[name]` is a method's `Summary`.

    Attributes:
        setting: the scenario's attributes, the seed, and the version of ofdm-gym.
        problem_hash: equal for two results exactly when they were scored on the same problems.
        bound: (problems,) the upper bound.
        scores: each method's per-problem `Scores`.
    """

    setting: dict[str, Any]
    problem_hash: str
    bound: Array
    scores: dict[str, Scores]

    @functools.cached_property
    def summary(self) -> dict[str, Summary]:
        expert = self.scores[EXPERT].sum_rate[0]
        return {name: summarise(scores, expert, self.bound) for name, scores in self.scores.items()}

    def __getitem__(self, name: str) -> Summary:
        return self.summary[name]

    def __repr__(self) -> str:
        scenario = self.setting["scenario"]
        name = scenario["name"]
        source = (scenario["channels"] or name) if name in SCENARIOS else name
        title = (
            f"{source}: {len(self.bound)} problems of "
            f"{scenario['num_users']} users x {scenario['num_subchannels']} subchannels, "
            f"seed {self.setting['seed']}, hash {self.problem_hash}"
        )
        return f"{title}\n\n{format_table(self.summary, self.bound)}"

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write results.json, problems.csv, gap.png and quality_vs_time.png."""
        results, problems, gaps, times = paths = [Path(folder) / name for name in FILES]
        check_writable(paths, overwrite)
        document = {
            "setting": self.setting,
            "problem_hash": self.problem_hash,
            "summary": {name: dataclasses.asdict(row) for name, row in self.summary.items()},
            "bound": self.bound.tolist(),
            "scores": {
                name: {key: np.asarray(value).tolist() for key, value in vars(scores).items()}
                for name, scores in self.scores.items()
            },
        }
        write_json(results, "results", document, indent=None)
        write_csv(problems, self._rows())
        plot_gaps(self.scores, self.bound, gaps)
        plot_quality_against_time(self.summary, times)

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        yield "problem", "method", "run", "sum_rate", "feasible", "illegal", "fairness", "bound"
        for name, scores in self.scores.items():
            for run, problem in np.ndindex(scores.sum_rate.shape):
                columns = scores.sum_rate, scores.feasible, scores.illegal, scores.fairness
                values = (column[run, problem].item() for column in columns)
                yield problem, name, run, *values, self.bound[problem].item()


def _with_arrays(row: dict[str, Any]) -> dict[str, Any]:
    return {
        key: np.array(value) if isinstance(value, list) else value for key, value in row.items()
    }


def load_results(path: PathLike) -> BenchmarkResult:
    """Open a results.json, or the folder that holds one."""
    path = Path(path) / RESULTS if Path(path).is_dir() else Path(path)
    document = read_json(path, "results")
    with reading(path):
        scores = {name: Scores(**_with_arrays(row)) for name, row in document["scores"].items()}
        bound = np.array(document["bound"])
        result = BenchmarkResult(document["setting"], document["problem_hash"], bound, scores)
        repr(result)  # It reads every field, so damage shows now.
    return result
