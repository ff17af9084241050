"""From the outcomes of a benchmark to its summaries and its table."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from ofdm_agents.evaluation.statistics import Interval, compare, mean_interval
from ofdm_agents.evaluation.table import Table, cell
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.registry import simulator_class

if TYPE_CHECKING:
    from ofdm_agents.evaluation.results import BenchmarkResult


@dataclasses.dataclass(frozen=True)
class Scores:
    """One method's scores. An environment's own class has these attributes too, among others."""

    score: Array  # (runs, problems)
    seconds: float


@dataclasses.dataclass(frozen=True, kw_only=True)
class Summary:
    """One method's means over all problems and runs, in any environment.

    An interval is a 95% confidence interval [low, high], or None if the data give none.

    Attributes:
        score: the mean score, or the mean of your own objective.
        score_interval: its interval.
        run_means: the mean score of each run.
        gain: the mean of the score minus that of Zhao and Wang's algorithm on the same problem.
        gain_interval: its interval.
        seconds_per_problem: the time that the method took for one problem or episode.
        metrics: the mean of each of your own metrics, by name.
        metric_intervals: their intervals, by name.
    """

    score: float
    score_interval: Interval
    run_means: list[float]
    gain: float
    gain_interval: Interval
    seconds_per_problem: float
    metrics: dict[str, float]
    metric_intervals: dict[str, Interval]


SummaryT = TypeVar("SummaryT", bound=Summary)
Plots = Mapping[str, Callable[["BenchmarkResult[Any]", Path], None]]
Notes = list[tuple[str, str]]  # (the method that it is about, or "" for all; the text)


class Report(Generic[SummaryT]):
    """A table of scores and gains. Subclass it to add columns, notes and plots.

    Attributes:
        scores_type: a dataclass of (runs, problems) arrays, histograms and totals.
        columns: the arrays of it that problems.csv holds.
        plots: by file name.
        score_label: the environment's own score and its unit.
    """

    scores_type: ClassVar[type] = Scores
    score_label: ClassVar[str] = "score"
    columns: ClassVar[tuple[str, ...]] = ("score",)
    plots: ClassVar[Plots] = {}

    def scores(self, outcome: Outcome, seconds: float) -> Any:
        """What a result keeps of one run, as a `scores_type`."""
        return Scores(outcome.score[None], seconds)

    def summarise(self, result: BenchmarkResult[Any], name: str) -> SummaryT:
        return Summary(**self.shared_fields(result, name))  # type: ignore[return-value]

    def shared_fields(self, result: BenchmarkResult[Any], name: str) -> dict[str, Any]:
        """The fields of `Summary` itself."""
        scores = result.score_of(name)
        over_reference = compare(scores, result.score_of(result.reference)[0])
        metrics = {metric: values[name] for metric, values in result.metric_values.items()}
        return {
            "score": float(scores.mean()),
            "score_interval": mean_interval(scores),
            "run_means": scores.mean(axis=1).tolist(),
            "gain": over_reference.gain,
            "gain_interval": over_reference.gain_interval,
            "seconds_per_problem": result.scores[name].seconds / scores.size,
            "metrics": {metric: float(values.mean()) for metric, values in metrics.items()},
            "metric_intervals": {
                metric: mean_interval(values) for metric, values in metrics.items()
            },
        }

    def table(self, result: BenchmarkResult[SummaryT]) -> Table:
        rows = [
            {
                "method": name,
                "score [95%]": cell(row.score, ".3f", row.score_interval),
                f"over {result.reference} [95%]": (
                    "" if name == result.reference else cell(row.gain, "+.3f", row.gain_interval)
                ),
                "ms each": cell(row.seconds_per_problem, ".2f", scale=1e3),
            }
            for name, row in result.summary.items()
        ]
        notes = [note for name, row in result.summary.items() for note in runs_note(name, row)]
        return Table(title_of(result, "episodes"), rows, objective_note(result) + notes)


AnyReport = Report[Any]


def title_of(result: BenchmarkResult[Any], what: str) -> str:
    scenario, count = result.setting["scenario"], result.score_of(result.reference).shape[1]
    source = scenario["name"]
    if scenario.get("channels") and source in simulator_class(result.env_id).presets:
        source = f"{source} on {scenario['channels']}"
    size = f"{scenario['num_users']} users x {scenario['num_subchannels']} subchannels"
    return f"{source}: {count} {what}, {size}"


def objective_note(result: BenchmarkResult[Any]) -> Notes:
    name = result.setting.get("objective")
    return [(name, "your own objective. The scores and gains above measure it.")] if name else []


def runs_note(name: str, row: Summary) -> Notes:
    listed = ", ".join(f"{mean:.2f}" for mean in row.run_means)
    count = len(row.run_means)
    return [(name, f"{count} runs, with mean scores {listed}.")] if count > 1 else []
