"""The one-slot benchmark's summary and table."""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from ofdm_agents.allocation.evaluation.plots import plot_gaps, plot_quality_against_time
from ofdm_agents.evaluation import report
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.statistics import Interval, compare, jain_index, share_interval
from ofdm_agents.evaluation.table import Table, cell
from ofdm_gym.allocation.simulation.outcome import AllocationOutcome
from ofdm_gym.common.checks import Array

TIGHT = "tight_bound"  # its key in a result's `measures`

_VISIBLE = 1e-4  # The table shows the tight bound only if it is lower by at least this share.


@dataclasses.dataclass(frozen=True, eq=False)
class CheckedOutcome(AllocationOutcome):
    illegal: Array  # (B,) a bad owner or bad power
    proved_gap: Array | None  # (B,) for a method that proves one


@dataclasses.dataclass(frozen=True)
class Scores:
    """One method's scores. The arrays are (runs, problems)."""

    sum_rate: Array
    feasible: Array
    illegal: Array
    fairness: Array
    invalid_picks: int
    seconds: float
    proved_gap: Array | None = None

    @property
    def score(self) -> Array:
        return self.sum_rate


@dataclasses.dataclass(frozen=True, kw_only=True)
class Summary(report.Summary):
    """What a summary adds in `OFDM-v0`. The score is the sum rate, and an outage counts as 0.

    Attributes:
        mean_sum_rate: in bits/symbol, even if the score is your own objective.
        share_of_bound: the mean sum rate divided by the mean upper bound. It is None if there is no
            bound, or if the bound is always 0.
        share_of_tight_bound: the same for the tight bound. Results of format version 1 have None.
        outage: the share of problems in which a minimum rate was missed.
        outage_interval: its interval.
        relative_gain: `gain` divided by the mean score of Zhao and Wang's algorithm. It is None if
            that mean is 0, or with your own objective.
        relative_gain_interval: its interval.
        wins: the share of problems on which the method beats Zhao and Wang's algorithm.
        ties: the share on which the two score the same.
        losses: the share on which it scores lower.
        fairness: Jain's index of the users' rates, over the problems without an outage.
        illegal: how many allocations had an owner or a power that is not allowed.
        invalid_picks: how many actions named a subchannel that was taken.
        proved_gap: the mean relative gap to the optimum, for a method that proves one.
    """

    mean_sum_rate: float
    share_of_bound: float | None
    share_of_tight_bound: float | None
    outage: float
    outage_interval: Interval
    relative_gain: float | None
    relative_gain_interval: Interval
    wins: float
    ties: float
    losses: float
    fairness: float | None
    illegal: int
    invalid_picks: int
    proved_gap: float | None


class AllocationReport(report.Report[Summary]):
    scores_type, score_label = Scores, "mean sum rate (bits/symbol)"
    columns = ("sum_rate", "feasible", "illegal", "fairness")
    plots: ClassVar[report.Plots] = {
        "gap.png": plot_gaps,
        "quality_vs_time.png": plot_quality_against_time,
    }

    def scores(self, outcome: Any, seconds: float) -> Scores:
        return Scores(
            sum_rate=outcome.score[None],
            feasible=outcome.feasible[None],
            illegal=outcome.illegal[None],
            fairness=jain_index(outcome.rates)[None],
            invalid_picks=int(outcome.invalid_picks.sum()),
            seconds=seconds,
            proved_gap=None if outcome.proved_gap is None else outcome.proved_gap[None],
        )

    def summarise(self, result: BenchmarkResult[Any], name: str) -> Summary:
        scores: Scores = result.scores[name]
        mean, outage = float(scores.sum_rate.mean()), float(1 - scores.feasible.mean())
        paired = compare(result.score_of(name), result.score_of(result.reference)[0])
        if result.objective_values:  # A user's objective has an arbitrary zero: no percentages.
            paired = paired._replace(relative_gain=None, relative_gain_interval=None)
        has_proof = scores.proved_gap is not None and not result.objective_values
        return Summary(
            **self.shared_fields(result, name) | paired._asdict(),
            mean_sum_rate=mean,
            share_of_bound=_share(mean, result.bound),
            share_of_tight_bound=_share(mean, result.measures.get(TIGHT)),
            outage=outage,
            outage_interval=share_interval(~scores.feasible),
            fairness=float(scores.fairness[scores.feasible].mean()) if outage < 1 else None,
            illegal=int(scores.illegal.sum()),
            invalid_picks=scores.invalid_picks,
            proved_gap=float(np.mean(scores.proved_gap)) if has_proof else None,  # type: ignore[arg-type]
        )

    def table(self, result: BenchmarkResult[Summary]) -> Table:
        rows = [_row(name, row, result) for name, row in result.summary.items()]
        if result.bound is not None:
            expert_mean = result[result.reference].mean_sum_rate
            tight = result.measures.get(TIGHT, result.bound)
            rows.append(_bound_row("upper bound", result.bound, expert_mean))
            if tight.mean() < (1 - _VISIBLE) * result.bound.mean():
                rows.append(_bound_row("tight bound", tight, expert_mean))
            else:
                del rows[0]["of tight"]
        notes = [note for name, row in result.summary.items() for note in _notes(name, row)]
        return Table(
            report.title_of(result, "problems"), rows, report.objective_note(result) + notes
        )


def _share(mean: float, bound: Array | None) -> float | None:
    return float(mean / bound.mean()) if bound is not None and bound.any() else None


def _row(name: str, row: Summary, result: BenchmarkResult[Summary]) -> dict[str, str]:
    is_expert = name == result.reference
    record = f"{100 * row.wins:.0f}/{100 * row.ties:.0f}/{100 * row.losses:.0f}"
    outage = {"outage % [95%]": cell(row.outage, ".1f", row.outage_interval, 100)}
    if result.objective_values:
        gain = cell(row.gain, "+.3f", row.gain_interval)
        scores = {
            "score [95%]": cell(row.score, ".3f", row.score_interval),
            "gain over expert [95%]": "" if is_expert else gain,
            "sum rate": cell(row.mean_sum_rate, ".2f"),
            **outage,
        }
    else:
        gain = cell(row.relative_gain, "+.2f", row.relative_gain_interval, 100)
        scores = {
            "sum rate [95%]": cell(row.score, ".2f", row.score_interval),
            "of bound": cell(row.share_of_bound, ".2%"),
            "of tight": cell(row.share_of_tight_bound, ".2%"),
            **outage,
            "gain over expert % [95%]": "" if is_expert else gain,
        }
    return {
        "method": name,
        **scores,
        "win/tie/loss %": "" if is_expert else record,
        "Jain": cell(row.fairness, ".2f"),
        "ms each": cell(row.seconds_per_problem, ".3f", scale=1e3),
    }


def _bound_row(name: str, bound: Array, expert_mean: float) -> dict[str, str]:
    gain = bound.mean() / expert_mean - 1 if expert_mean else None
    return {
        "method": name,
        "sum rate [95%]": cell(bound.mean(), ".2f"),
        "outage % [95%]": cell((bound == 0).mean(), ".1f", scale=100),
        "gain over expert % [95%]": cell(gain, "+.2f", scale=100),
    }


def _notes(name: str, row: Summary) -> report.Notes:
    notes = []
    if row.illegal:
        notes.append(f"{row.illegal} illegal answers (owner or power) count as outages.")
    if row.invalid_picks:
        notes.append(f"{row.invalid_picks} picks named a subchannel that was taken.")
    if row.proved_gap is not None:
        notes.append(f"the mean gap to the optimum is proved to be <= {row.proved_gap:.1e}.")
    return report.runs_note(name, row) + [(name, note) for note in notes]
