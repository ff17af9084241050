"""`OFDMScheduler-v0` in the benchmark: see `evaluation.scoring.Scoring`."""

import dataclasses
import functools
import logging
import time
from typing import Any

import numpy as np

from ofdm_agents.common.cluster import Mapper
from ofdm_agents.common.seam import PRETRAINED
from ofdm_agents.evaluation.scoring import Entries
from ofdm_agents.evaluation.statistics import jain_index
from ofdm_agents.scheduling import report
from ofdm_agents.scheduling.contestants import as_scheduler
from ofdm_agents.scheduling.report import FRESH
from ofdm_agents.scheduling.tuning import tune as tune_constants
from ofdm_gym import SCHEDULERS, InputError, SchedulingScenario, Trace, get_scenario, make_scheduler
from ofdm_gym.common.checks import Array, check_choice
from ofdm_gym.scheduling.schedulers.catalogue import PREDICTIVE, RULES
from ofdm_gym.scheduling.simulation.rollout import play
from ofdm_gym.scheduling.trace import as_batch

DEFAULT_PROBLEMS = 256
REFERENCES = report.REFERENCES

# These two set which episodes a seed gives: changing them changes every published result.
_PIECE = 64
_GAINS_A_PIECE = 2**23

_SWEPT_EPISODES = 32
_SWEEP = (-2.0, -1.0, -0.5, 0.5, 1.0, 2.0)  # added to the logarithm of packet users' priority
_SATISFIED_LOSS = 0.01
_RULES_OF_PLAY = (
    *("report_period", "report_delay", "ack_delay"),
    *("subchannel_spacing_hz", "slot_ms", "loss_price"),
)
_log = logging.getLogger("ofdm_gym")


@dataclasses.dataclass(frozen=True)
class Contestant:
    scheduler: Any
    rule: str | None = None  # the name of a built-in one
    has_fresh_reports: bool = False
    is_named: bool = False  # given by name, so that its constants are ours to tune


def count_recorded(scenario: SchedulingScenario) -> None:
    """A series sets no limit: windows may overlap, and each has its own packets and luck."""


def piece_size(source: SchedulingScenario | Trace) -> int:
    rows = source.gains.shape[-3] if isinstance(source, Trace) else source.num_rows
    gains = rows * source.num_users * source.num_subchannels
    return max(1, min(_PIECE, _GAINS_A_PIECE // gains))


def draw(
    scenario: SchedulingScenario, numbers: range, count: int, rng: np.random.Generator
) -> Trace:
    return scenario.sample(piece_size(scenario), rng)[: len(numbers)]


def take(
    traces: Trace, overrides: dict[str, Any]
) -> tuple[Trace, SchedulingScenario, dict[str, Any]]:
    for name in overrides:
        check_choice("option for your own traces", name, _RULES_OF_PLAY)
    sizes = {name: getattr(traces, name) for name in ("num_users", "num_subchannels", "num_slots")}
    # The traces hold the traffic. With none of its own, the scenario passes for no tuned one.
    scenario = get_scenario("rush", traffic="best-effort", **sizes, **overrides)
    rules = {name: getattr(scenario, name) for name in _RULES_OF_PLAY}
    return as_batch(traces), scenario, {"name": "given traces", **sizes, **rules}


def contents(traces: Trace) -> tuple[Array, ...]:
    return traces.gains, traces.arrivals, traces.deadlines, traces.luck


def default_methods(source: SchedulingScenario | Trace) -> list[str]:
    return [*SCHEDULERS, FRESH, PRETRAINED]


def as_contestant(method: Any, scenario: SchedulingScenario) -> Contestant:
    is_fresh = isinstance(method, str) and method == FRESH
    scheduler = as_scheduler(PREDICTIVE if is_fresh else method, scenario)
    rule = next((name for name, kind in RULES.items() if type(scheduler) is kind), None)
    return Contestant(
        scheduler,
        rule,
        is_fresh,
        bool(rule) and isinstance(method, str) and method in (rule, FRESH),
    )


def prepare(
    entries: Entries, scenario: SchedulingScenario, tune: bool, mapper: Mapper
) -> tuple[Entries, dict]:
    if not all(run.has_fresh_reports for run in entries.get(FRESH, ())):
        raise InputError(f"the name {FRESH!r} is kept for the built-in one; choose another")
    if tune:
        entries = _tuned(entries, scenario, mapper)
    constants = {
        name: [_provenance(run, scenario, tune) for run in runs if run.rule]
        for name, runs in entries.items()
        if any(run.rule for run in runs)
    }
    snapshots = None if scenario.snapshots is None else len(scenario.snapshots)
    return entries, {"constants": constants, "snapshots": snapshots}


def score(
    contestant: Contestant, traces: Trace, scenario: SchedulingScenario, rng: np.random.Generator
) -> report.Scores:
    scenario = _scenario_for(contestant.has_fresh_reports, scenario)
    _warm_up(contestant.rule or PREDICTIVE)
    started = time.perf_counter()
    totals = play(contestant.scheduler, traces, scenario)
    seconds = time.perf_counter() - started
    is_satisfied = totals.has_packets & (totals.lost_shares <= _SATISFIED_LOSS)
    return report.Scores(
        score=totals.score[None],
        throughput=totals.throughput[None],
        loss=totals.loss[None],
        packet_users=totals.has_packets.sum(axis=1)[None],
        satisfied_users=is_satisfied.sum(axis=1)[None],
        blocks=totals.blocks.sum(axis=1)[None],
        failed_blocks=totals.failed_blocks.sum(axis=1)[None],
        fairness=jain_index(totals.delivered_bits)[None],
        delays=totals.delays.sum(axis=0),
        seconds=seconds,
    )


def measure(
    entries: Entries, traces: Trace, scenario: SchedulingScenario, first: int
) -> dict[str, Array]:
    """For each built-in rule, (episodes, steps of its priority, throughput and loss)."""
    if first >= _SWEPT_EPISODES:
        return {}
    traces, sweeps = traces[: _SWEPT_EPISODES - first], {}
    for name, (run, *others) in entries.items():
        if run.rule and not run.has_fresh_reports and not others:
            constants = run.scheduler.constants
            column = np.tile(constants["priority"] + np.array(_SWEEP, np.float32), len(traces))[
                :, None
            ]
            swept = RULES[run.rule](constants | {"priority": column})
            totals = play(swept, traces, scenario, copies=len(_SWEEP))
            points = np.stack([totals.throughput, totals.loss], axis=1)
            sweeps[name] = points.reshape(len(traces), len(_SWEEP), 2)
    return sweeps


def _scenario_for(has_fresh_reports: bool, scenario: SchedulingScenario) -> SchedulingScenario:
    if not has_fresh_reports:
        return scenario
    return dataclasses.replace(scenario, report_period=1, report_delay=0)


@functools.cache
def _warm_up(rule: str) -> None:
    """Load compiled code before the clock starts."""
    scenario = get_scenario("rush", num_slots=1, warmup_slots=0)
    play(make_scheduler(rule, scenario), scenario.sample(1, seed=0), scenario)


def _tuned(entries: Entries, scenario: SchedulingScenario, mapper: Mapper) -> Entries:
    named = [run for runs in entries.values() for run in runs if run.is_named]
    jobs = list(dict.fromkeys((run.rule, run.has_fresh_reports) for run in named))
    _log.info("tuning %d schedulers on validation episodes", len(jobs))
    found = {}
    for job, constants in zip(jobs, mapper(functools.partial(_tune, scenario), jobs), strict=True):
        found[job] = constants
        _log.info("tuned %s", FRESH if job[1] else job[0])

    def with_constants(run: Any) -> Contestant:
        scheduler = make_scheduler(run.rule, scenario, found[run.rule, run.has_fresh_reports])
        return dataclasses.replace(run, scheduler=scheduler)

    return {
        name: [with_constants(run) if run.is_named else run for run in runs]
        for name, runs in entries.items()
    }


def _tune(scenario: SchedulingScenario, job: tuple[str, bool]) -> dict[str, float]:
    rule, has_fresh_reports = job
    return tune_constants(rule, _scenario_for(has_fresh_reports, scenario))


def _provenance(run: Contestant, scenario: SchedulingScenario, tune: bool) -> dict[str, Any]:
    """A rule's constants, and what they were tuned for: None if they are the caller's own."""
    scheduler, was_tuned = run.scheduler, tune and run.is_named
    shipped = make_scheduler(str(run.rule), scenario)
    is_shipped = shipped.is_tuned and shipped.tuned_for == scheduler.tuned_for
    return {
        "rule": run.rule,
        "fresh_reports": run.has_fresh_reports,
        "tuned_for": scenario.name if was_tuned else scheduler.tuned_for,
        "tuned_here": was_tuned,
        "is_tuned": was_tuned or is_shipped,
        "values": scheduler.constants,
    }
