"""The scheduling benchmark's summary and table."""

import collections
import dataclasses
from typing import Any

import numpy as np

from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.statistics import compare, mean_interval
from ofdm_agents.evaluation.table import Table, cell, runs_note
from ofdm_agents.scheduling.plots import plot_delays, plot_throughput_against_loss
from ofdm_gym import SCHEDULING_SCENARIOS
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.schedulers.catalogue import PAPER, PREDICTIVE

REFERENCES = (PAPER, PREDICTIVE)
FRESH = f"{PREDICTIVE}+fresh"

COLUMNS = (
    *("score", "throughput", "loss", "packet_users", "satisfied_users"),
    *("blocks", "failed_blocks", "fairness"),
)
PLOTS = {"delay.png": plot_delays, "throughput_vs_loss.png": plot_throughput_against_loss}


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


@dataclasses.dataclass(frozen=True)
class Summary:
    """Over episodes and runs. Intervals are at 95%; None stands for nothing to count."""

    score: float  # bit/s/Hz
    score_interval: list[float]
    run_means: list[float]
    throughput: float  # bit/s/Hz
    loss: float  # the mean over packet users of the share of bits lost
    satisfied: float | None  # the share of packet users who lose at most 1%
    delay_p99_ms: float | None  # of the delivered packets
    bler: float | None
    fairness: float  # Jain's index of the users' delivered bits
    gain: float  # in score over the paper's algorithm, paired by episode
    gain_interval: list[float]
    gain_over_predictive: float
    gain_over_predictive_interval: list[float]
    seconds_per_problem: float  # an episode, its simulation included


def summarise(result: BenchmarkResult) -> dict[str, Summary]:
    return {name: _summary(scores, result) for name, scores in result.scores.items()}


def _summary(scores: Scores, result: BenchmarkResult) -> Summary:
    paper, predictive = (compare(scores.score, result.scores[n].score[0]) for n in REFERENCES)
    packets, slot_ms = scores.delays.cumsum(), result.setting["scenario"]["slot_ms"]
    slowest = int(np.searchsorted(100 * packets, 99 * packets[-1]))
    return Summary(
        score=float(scores.score.mean()),
        score_interval=mean_interval(scores.score),
        run_means=scores.score.mean(axis=1).tolist(),
        throughput=float(scores.throughput.mean()),
        loss=float(scores.loss.mean()),
        satisfied=_share(scores.satisfied_users, scores.packet_users),
        delay_p99_ms=slowest * slot_ms if packets[-1] else None,
        bler=_share(scores.failed_blocks, scores.blocks),
        fairness=float(scores.fairness.mean()),
        gain=paper.gain,
        gain_interval=paper.gain_interval,
        gain_over_predictive=predictive.gain,
        gain_over_predictive_interval=predictive.gain_interval,
        seconds_per_problem=scores.seconds / scores.score.size,
    )


def _share(part: Array, whole: Array) -> float | None:
    return float(part.sum() / whole.sum()) if whole.any() else None


def tabulate(result: BenchmarkResult) -> Table:
    scenario, count = result.setting["scenario"], result.scores[PAPER].score.shape[1]
    source, channels = scenario["name"], scenario.get("channels")
    if channels and source in SCHEDULING_SCENARIOS:
        source = f"{source} on {channels}"
    title = (
        f"{source}: {count} episodes of {scenario['num_slots']} slots, "
        f"{scenario['num_users']} users x {scenario['num_subchannels']} subchannels"
    )
    rows = [_row(name, row) for name, row in result.summary.items()]
    notes = [("", f"Score = throughput (bit/s/Hz) - {scenario['loss_price']:g} x loss.")]
    for name, row in result.summary.items():
        notes += runs_note(name, row.run_means, "scores")
    notes += _notes_on_constants(result.setting["constants"])
    if snapshots := result.setting.get("snapshots"):
        rows_each = scenario["warmup_slots"] + scenario["num_slots"]
        notes.append(("", _note_on_windows(snapshots, rows_each, result.setting["constants"])))
    return Table(title, list(rows[0]), [list(row.values()) for row in rows], notes)


def _row(name: str, row: Summary) -> dict[str, str]:
    gains = {
        PAPER: cell(row.gain, "+.3f", row.gain_interval),
        PREDICTIVE: cell(row.gain_over_predictive, "+.3f", row.gain_over_predictive_interval),
    }
    return {
        "method": f"{name} (no bound)" if name == FRESH else name,
        "score": cell(row.score, ".3f"),
        **{f"over {other} [95%]": "" if name == other else gain for other, gain in gains.items()},
        "throughput": cell(row.throughput, ".3f"),
        "loss %": cell(row.loss, ".2f", scale=100),
        "satisfied %": cell(row.satisfied, ".1f", scale=100),
        "p99 ms": cell(row.delay_p99_ms, "g"),
        "BLER %": cell(row.bler, ".1f", scale=100),
        "Jain": cell(row.fairness, ".2f"),
        "ms each": cell(row.seconds_per_problem, ".1f", scale=1e3),
    }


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
