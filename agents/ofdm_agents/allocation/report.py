"""The one-slot benchmark's summary and table."""

import dataclasses

from ofdm_agents.allocation.plots import plot_gaps, plot_quality_against_time
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.statistics import compare, share_interval
from ofdm_agents.evaluation.table import Table, cell, runs_note
from ofdm_gym import SCENARIOS
from ofdm_gym.allocation.solvers.methods import EXPERT
from ofdm_gym.common.checks import Array

COLUMNS = ("sum_rate", "feasible", "illegal", "fairness")
PLOTS = {"gap.png": plot_gaps, "quality_vs_time.png": plot_quality_against_time}
TIGHT = "tight_bound"  # its key in a result's `measures`

_VISIBLE = 1e-4  # The table has the tight bound where it is lower by this share.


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


@dataclasses.dataclass(frozen=True)
class Summary:
    """Means over problems and runs, with an outage scoring 0. Intervals are at 95%."""

    mean_sum_rate: float
    run_means: list[float]
    share_of_bound: float | None  # ratio of means; None where the bound is always 0
    outage: float
    outage_interval: list[float]  # Wilson
    gain: float  # over the expert, in bits/symbol, paired by problem
    gain_interval: list[float]  # bootstrap, over runs and problems
    relative_gain: float | None  # over the expert's mean; None where that is 0
    relative_gain_interval: list[float] | None
    wins: float
    ties: float
    losses: float
    fairness: float | None  # Jain's index, over the problems served
    illegal: int
    invalid_picks: int
    seconds_per_problem: float
    proved_gap: float | None  # the mean, for a method that proves one
    share_of_tight_bound: float | None = None  # None also in results of format version 1


def summarise(result: BenchmarkResult) -> dict[str, Summary]:
    return {name: _summary(scores, result) for name, scores in result.scores.items()}


def _summary(scores: Scores, result: BenchmarkResult) -> Summary:
    mean, outage = float(scores.sum_rate.mean()), float(1 - scores.feasible.mean())
    return Summary(
        mean_sum_rate=mean,
        run_means=scores.sum_rate.mean(axis=1).tolist(),
        share_of_bound=_share(mean, result.bound),
        outage=outage,
        outage_interval=share_interval(outage, len(result.bound)),
        **compare(scores.sum_rate, result.scores[EXPERT].sum_rate[0])._asdict(),
        fairness=float(scores.fairness[scores.feasible].mean()) if outage < 1 else None,
        illegal=int(scores.illegal.sum()),
        invalid_picks=scores.invalid_picks,
        seconds_per_problem=scores.seconds / scores.sum_rate.size,
        proved_gap=None if scores.proved_gap is None else float(scores.proved_gap.mean()),
        share_of_tight_bound=_share(mean, result.measures.get(TIGHT)),
    )


def _share(mean: float, bound: Array | None) -> float | None:
    return float(mean / bound.mean()) if bound is not None and bound.any() else None


def tabulate(result: BenchmarkResult) -> Table:
    scenario = result.setting["scenario"]
    name = scenario["name"]
    source = (scenario["channels"] or name) if name in SCENARIOS else name
    size = f"{scenario['num_users']} users x {scenario['num_subchannels']} subchannels"
    bounds, tight = {"upper bound": result.bound}, result.measures.get(TIGHT, result.bound)
    if shows_tight := tight.mean() < (1 - _VISIBLE) * result.bound.mean():
        bounds["tight bound"] = tight
    rows = [_row(name, row) for name, row in result.summary.items()]
    rows += [_bound_row(*bound, result[EXPERT].mean_sum_rate) for bound in bounds.items()]
    notes = [note for name, row in result.summary.items() for note in _notes(name, row)]
    headings = [heading for heading in rows[0] if shows_tight or heading != "of tight"]
    cells = [[row.get(heading, "") for heading in headings] for row in rows]
    return Table(f"{source}: {len(result.bound)} problems of {size}", headings, cells, notes)


def _row(name: str, row: Summary) -> dict[str, str]:
    record = f"{100 * row.wins:.0f}/{100 * row.ties:.0f}/{100 * row.losses:.0f}"
    gain = cell(row.relative_gain, "+.2f", row.relative_gain_interval, 100)
    return {
        "method": name,
        "sum rate": cell(row.mean_sum_rate, ".2f"),
        "of bound": cell(row.share_of_bound, ".2%"),
        "of tight": cell(row.share_of_tight_bound, ".2%"),
        "outage % [95%]": cell(row.outage, ".1f", row.outage_interval, 100),
        "gain over expert % [95%]": "" if name == EXPERT else gain,
        "win/tie/loss %": "" if name == EXPERT else record,
        "Jain": cell(row.fairness, ".2f"),
        "ms each": cell(row.seconds_per_problem, ".3f", scale=1e3),
    }


def _bound_row(name: str, bound: Array, expert_mean: float) -> dict[str, str]:
    gain = bound.mean() / expert_mean - 1 if expert_mean else None
    return {
        "method": name,
        "sum rate": cell(bound.mean(), ".2f"),
        "outage % [95%]": cell((bound == 0).mean(), ".1f", scale=100),
        "gain over expert % [95%]": cell(gain, "+.2f", scale=100),
    }


def _notes(name: str, row: Summary) -> list[tuple[str, str]]:
    notes = []
    if row.illegal:
        notes.append(f"{row.illegal} illegal answers (owner or power) count as outages.")
    if row.invalid_picks:
        notes.append(f"{row.invalid_picks} picks named a subchannel that was taken.")
    if row.proved_gap is not None:
        notes.append(f"the mean gap to the optimum is proved to be <= {row.proved_gap:.1e}.")
    return runs_note(name, row.run_means, "sum rates") + [(name, note) for note in notes]
