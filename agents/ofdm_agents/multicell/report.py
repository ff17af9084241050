"""The benchmark's summaries and table for `OFDMMultiCell-v0`."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

from ofdm_agents.evaluation import report
from ofdm_agents.evaluation.statistics import Interval, compare
from ofdm_agents.evaluation.table import Table, cell
from ofdm_gym.common.checks import Array
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.multicell.baselines.catalogue import PRICING
from ofdm_gym.multicell.outcome import MultiCellOutcome

if TYPE_CHECKING:
    from ofdm_agents.evaluation.results import BenchmarkResult


@dataclasses.dataclass(frozen=True)
class Scores(report.Scores):
    throughput: Array
    shortfall: Array
    power: Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class Summary(report.Summary):
    """What a summary adds in `OFDMMultiCell-v0`.

    Attributes:
        throughput: the mean rate of a cell's subchannel, in bits/symbol.
        shortfall: the mean share of its minimum rate that a user lacks.
        power: the mean share of its power budget that a cell spends.
        over_pricing: the mean of the score minus that of the baseline "pricing" on the same
            episode.
        over_pricing_interval: its interval.
        centralised: whether the method saw the observations of all cells together.
    """

    throughput: float
    shortfall: float
    power: float
    over_pricing: float
    over_pricing_interval: Interval
    centralised: bool


class MultiCellReport(report.Report[Summary]):
    scores_type, columns = Scores, ("score", "throughput", "shortfall", "power")

    def scores(self, outcome: Outcome, seconds: float) -> Scores:
        assert isinstance(outcome, MultiCellOutcome)
        return Scores(
            score=outcome.score[None],
            seconds=seconds,
            throughput=outcome.throughput[None],
            shortfall=outcome.shortfall.mean(axis=1)[None],
            power=outcome.power.mean(axis=1)[None],
        )

    def summarise(self, result: BenchmarkResult[Any], name: str) -> Summary:
        scores = result.scores[name]
        lead = compare(result.score_of(name), result.score_of(PRICING)[0])
        return Summary(
            **self.shared_fields(result, name),
            throughput=float(scores.throughput.mean()),
            shortfall=float(scores.shortfall.mean()),
            power=float(scores.power.mean()),
            over_pricing=lead.gain,
            over_pricing_interval=lead.gain_interval,
            centralised=name in result.setting["centralised"],
        )

    def table(self, result: BenchmarkResult[Summary]) -> Table:
        table, rows, notes = super().table(result), [], []
        for shared, (name, row) in zip(table.rows, result.summary.items(), strict=True):
            lead = cell(row.over_pricing, "+.3f", row.over_pricing_interval)
            own = {
                f"over {PRICING} [95%]": "" if name == PRICING else lead,
                "throughput": cell(row.throughput, ".2f"),
                "shortfall": cell(row.shortfall, ".1%"),
                "power": cell(row.power, ".0%"),
                "control": "centralised" if row.centralised else "per cell",
            }
            rows.append({**shared, **own})
        for name, runs in result.setting["constants"].items():
            notes += [(name, note) for note in dict.fromkeys(map(_tuning_note, runs)) if note]
        title = f"{table.title} in each of {result.setting['scenario']['num_cells']} cells"
        return Table(title, rows, [*table.notes, *notes])


def _tuning_note(run: dict[str, Any]) -> str:
    if run["tuned_here"]:
        return "constants tuned for this benchmark, on validation episodes."
    if run["tuned_for"] is None:
        return "constants given by the caller."
    if run["is_tuned"]:
        return ""
    return f"constants tuned for the unchanged {run['tuned_for']} and its score; see --tune."
