"""The scheduling benchmark's summary and table."""

import collections
import dataclasses
from typing import Any, ClassVar

import numpy as np

from ofdm_agents.evaluation import report
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.statistics import Interval, compare, jain_index
from ofdm_agents.evaluation.table import Table, cell
from ofdm_agents.scheduling.evaluation.plots import plot_delays, plot_throughput_against_loss
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.schedulers.catalogue import PAPER, PREDICTIVE
from ofdm_gym.scheduling.simulation.diagnostics import long_deadline_warning

FRESH = f"{PREDICTIVE}+fresh"

_SATISFIED_LOSS = 0.01
_ERROR = "forecast MAE dB"


@dataclasses.dataclass(frozen=True)
class Scores:
    """One method's scores. The arrays are (runs, episodes), but for `delays`."""

    score: Array
    throughput: Array
    loss: Array
    packet_users: Array
    satisfied_users: Array
    blocks: Array
    failed_blocks: Array
    fairness: Array
    delays: Array  # all delivered packets, counted by their delay in slots
    seconds: float
    left_open: Array | None = None  # These two are None in results before format version 3.
    longest_deadline: Array | None = None
    forecast_error_db: Array | None = None  # None for a method with no forecaster


@dataclasses.dataclass(frozen=True, kw_only=True)
class Summary(report.Summary):
    """What a summary adds in `OFDMScheduler-v0`. A value is None if there was nothing to count.

    Attributes:
        throughput: in bit/s/Hz, as the environment's score is.
        loss: the share of bits lost, as a mean over the users who have packets.
        left_open: the same for the bits that were neither delivered nor lost at the end.
        satisfied: the share of those users who lose at most 1% of their bits.
        delay_p99_ms: the 99th percentile of the delivered packets' delays, in milliseconds.
        bler: the block error rate.
        fairness: Jain's index of the users' delivered bits. An episode with none counts as 0.
        gain_over_predictive: the mean of the score minus that of the baseline "predictive" on the
            same episode.
        gain_over_predictive_interval: its interval.
        forecast_error_db: the mean absolute error of the forecast's median, in dB.
    """

    throughput: float
    loss: float
    left_open: float | None
    satisfied: float | None
    delay_p99_ms: float | None
    bler: float | None
    fairness: float
    gain_over_predictive: float
    gain_over_predictive_interval: Interval
    forecast_error_db: float | None = None


class SchedulingReport(report.Report[Summary]):
    scores_type, score_label = Scores, "score (bit/s/Hz)"
    columns = (
        *("score", "throughput", "loss", "packet_users", "satisfied_users"),
        *("blocks", "failed_blocks", "fairness"),
    )
    plots: ClassVar[report.Plots] = {
        "delay.png": plot_delays,
        "throughput_vs_loss.png": plot_throughput_against_loss,
    }

    def scores(self, outcome: Any, seconds: float) -> Scores:
        is_satisfied = outcome.has_packets & (outcome.lost_shares <= _SATISFIED_LOSS)
        packet_users = outcome.has_packets.sum(axis=1)
        error_db = outcome.forecast_error_db
        return Scores(
            score=outcome.score[None],
            throughput=outcome.throughput[None],
            loss=outcome.loss[None],
            packet_users=packet_users[None],
            satisfied_users=is_satisfied.sum(axis=1)[None],
            blocks=outcome.blocks.sum(axis=1)[None],
            failed_blocks=outcome.failed_blocks.sum(axis=1)[None],
            fairness=jain_index(outcome.delivered_bits)[None],
            delays=outcome.delays.sum(axis=0),
            seconds=seconds,
            left_open=(outcome.open_shares.sum(axis=1) / np.maximum(packet_users, 1))[None],
            longest_deadline=outcome.deadlines.max(axis=1)[None],
            forecast_error_db=None if np.isnan(error_db).any() else error_db[None],
        )

    def summarise(self, result: BenchmarkResult[Any], name: str) -> Summary:
        scores: Scores = result.scores[name]
        over_predictive = compare(result.score_of(name), result.score_of(PREDICTIVE)[0])
        packets, slot_ms = scores.delays.cumsum(), result.setting["scenario"]["slot_ms"]
        slowest = int(np.searchsorted(100 * packets, 99 * packets[-1]))
        error_db = scores.forecast_error_db
        return Summary(
            **self.shared_fields(result, name),
            throughput=float(scores.throughput.mean()),
            loss=float(scores.loss.mean()),
            left_open=None if scores.left_open is None else float(scores.left_open.mean()),
            satisfied=_share(scores.satisfied_users, scores.packet_users),
            delay_p99_ms=slowest * slot_ms if packets[-1] else None,
            bler=_share(scores.failed_blocks, scores.blocks),
            fairness=float(scores.fairness.mean()),
            gain_over_predictive=over_predictive.gain,
            gain_over_predictive_interval=over_predictive.gain_interval,
            forecast_error_db=None if error_db is None else float(error_db.mean()),
        )

    def table(self, result: BenchmarkResult[Summary]) -> Table:
        scenario, constants = result.setting["scenario"], result.setting["constants"]
        notes = [("", f"Score = throughput (bit/s/Hz) - {scenario['loss_price']:g} x loss.")]
        notes = report.objective_note(result) or notes
        notes += _warnings(result)
        for name, row in result.summary.items():
            notes += report.runs_note(name, row)
        notes += _notes_on_constants(constants)
        if result.objective_values and not any(
            r["tuned_here"] for c in constants.values() for r in c
        ):
            notes.append(
                ("", "The rules are tuned for the built-in score; tune=True follows yours.")
            )
        if snapshots := result.setting.get("snapshots"):
            rows_each = scenario["warmup_slots"] + scenario["num_slots"]
            notes.append(("", _note_on_windows(snapshots, rows_each, constants)))
        title = report.title_of(result, f"episodes of {scenario['num_slots']} slots")
        rows = [_row(name, row) for name, row in result.summary.items()]
        if all(row.forecast_error_db is None for row in result.summary.values()):
            rows = [{key: text for key, text in row.items() if key != _ERROR} for row in rows]
        return Table(title, rows, notes)


def _share(part: Array, whole: Array) -> float | None:
    return float(part.sum() / whole.sum()) if whole.any() else None


def _row(name: str, row: Summary) -> dict[str, str]:
    gains = {
        PAPER: cell(row.gain, "+.3f", row.gain_interval),
        PREDICTIVE: cell(row.gain_over_predictive, "+.3f", row.gain_over_predictive_interval),
    }
    return {
        "method": f"{name} (no bound)" if name == FRESH else name,
        "score [95%]": cell(row.score, ".3f", row.score_interval),
        **{f"over {other} [95%]": "" if name == other else gain for other, gain in gains.items()},
        _ERROR: cell(row.forecast_error_db, ".2f"),
        "throughput": cell(row.throughput, ".3f"),
        "loss %": cell(row.loss, ".2f", scale=100),
        "open %": cell(row.left_open, ".2f", scale=100),
        "satisfied %": cell(row.satisfied, ".1f", scale=100),
        "p99 ms": cell(row.delay_p99_ms, "g"),
        "BLER %": cell(row.bler, ".1f", scale=100),
        "Jain": cell(row.fairness, ".2f"),
        "ms each": cell(row.seconds_per_problem, ".1f", scale=1e3),
    }


def _warnings(result: BenchmarkResult[Summary]) -> report.Notes:
    notes, deadlines = [], result.scores[PAPER].longest_deadline
    slots = result.setting["scenario"]["num_slots"]
    if deadlines is not None and (message := long_deadline_warning(int(deadlines.max()), slots)):
        notes.append(("", f"Warning: {message}."))
    if not any(row.throughput for row in result.summary.values()):
        notes.append(
            ("", "Warning: nothing was decoded. If the gains are not SINRs, give noise_power.")
        )
    return notes


def _notes_on_constants(constants: dict[str, list[dict[str, Any]]]) -> list[tuple[str, str]]:
    about = collections.defaultdict(list)
    for name, runs in constants.items():
        for note in dict.fromkeys(note for run in runs for note in _notes_on_run(run)):
            about[note].append(name)
    return [
        ("the built-in schedulers" if len(names) == len(constants) else ", ".join(names), note)
        for note, names in about.items()
    ]


def _notes_on_run(run: dict[str, Any]) -> list[str]:
    notes = []
    if run["tuned_here"]:
        notes.append("constants tuned for this scenario, on validation episodes.")
    elif run["tuned_for"] is None:
        notes.append("constants given by the caller.")
    elif not run["is_tuned"] and run.get("forecast"):
        notes.append(
            "constants not tuned for this rule, scenario and forecaster together, so they may do "
            "better than this; --tune (tune=True) tunes them."
        )
    elif not run["is_tuned"]:
        notes.append(
            f"constants tuned for another scenario (the unchanged {run['tuned_for']}), so they may "
            "do better than this; --tune (tune=True) tunes them for a scenario."
        )
    if run["fresh_reports"]:
        constants = "" if run["tuned_here"] else ", but keeps the constants for late reports"
        notes.append(
            f"gets a report of the present channel in every slot{constants}. It shows what late "
            "reports cost, and is no bound."
        )
    return notes


def _note_on_windows(snapshots: int, rows: int, constants: dict[str, Any]) -> str:
    note = (
        f"Episodes are overlapping windows of one recorded series, which has room for "
        f"{snapshots // rows} without overlap. The intervals hold for this series only."
    )
    was_tuned = any(run["tuned_here"] for runs in constants.values() for run in runs)
    return f"{note} Tuning used the same series." if was_tuned else note
