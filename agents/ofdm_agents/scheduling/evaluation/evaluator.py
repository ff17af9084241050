"""`OFDMScheduler-v0` in the benchmark."""

import dataclasses
import functools
import logging
import time
from typing import Any

import numpy as np

from ofdm_agents.common.cluster import Mapper
from ofdm_agents.evaluation.actors import EnvActor, Method
from ofdm_agents.evaluation.evaluator import Evaluator, Runs
from ofdm_agents.scheduling.evaluation.tuning import tune as tune_constants
from ofdm_agents.scheduling.report import FRESH, SchedulingReport
from ofdm_gym import SCHEDULERS, InputError, SchedulingScenario, Trace, get_scenario, make_scheduler
from ofdm_gym.common.checks import Array, check_choice
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.scheduling.schedulers.catalogue import PAPER, PREDICTIVE, RULES
from ofdm_gym.scheduling.schedulers.rule import Rule
from ofdm_gym.scheduling.simulation.rollout import roll_out

_SWEPT_EPISODES = 32
_SWEEP = (-2.0, -1.0, -0.5, 0.5, 1.0, 2.0)  # added to the logarithm of packet users' priority
_OPTIONS_FOR_TRACES = (
    *("report_period", "report_delay", "ack_delay"),
    *("subchannel_spacing_hz", "slot_ms", "loss_price", "implementation_loss_db"),
)
_log = logging.getLogger("ofdm_gym")


@dataclasses.dataclass(frozen=True)
class Scheduler:
    actor: Any  # a `Rule` if `rule` is set
    rule: str | None = None  # the name of a built-in one
    has_fresh_reports: bool = False
    is_named: bool = False  # given by name, so that `tune=True` may replace its constants


class SchedulingEvaluator(Evaluator[SchedulingScenario, Trace, Scheduler]):
    env_id, baselines, references = Trace.env_id, (*SCHEDULERS, FRESH), (PAPER, PREDICTIVE)
    baseline_types = (Rule,)
    changing_keys = ("served_rate", "report_age", "in_flight")
    report = SchedulingReport()

    def load(self, method: Method, scenario: SchedulingScenario) -> Scheduler:
        if isinstance(method, str):
            rule = PREDICTIVE if method == FRESH else method
            return Scheduler(make_scheduler(rule, scenario), rule, method == FRESH, is_named=True)
        return Scheduler(
            method, next((n for n, kind in RULES.items() if type(method) is kind), None)
        )

    def run(
        self,
        method: Scheduler,
        problems: Trace,
        scenario: SchedulingScenario,
        rng: np.random.Generator,
    ) -> tuple[Outcome, float]:
        scenario = _scenario_for(method.has_fresh_reports, scenario)
        _warm_up(method.rule or PREDICTIVE)
        started = time.perf_counter()
        if isinstance(method.actor, EnvActor):
            return method.actor.roll_out(problems, scenario), time.perf_counter() - started
        return roll_out(method.actor, problems, scenario), time.perf_counter() - started

    def scenario_for(
        self, problems: Trace, overrides: dict[str, Any]
    ) -> tuple[SchedulingScenario, dict[str, Any]]:
        for name in overrides:
            check_choice("option for your own traces", name, _OPTIONS_FOR_TRACES)
        sizes = {
            key: getattr(problems, key) for key in ("num_users", "num_subchannels", "num_slots")
        }
        # The traces hold the traffic. Without rush's, the table says that no rule was tuned for it.
        scenario = get_scenario("rush", traffic="best-effort", **sizes, **overrides)
        options = {name: getattr(scenario, name) for name in _OPTIONS_FOR_TRACES}
        return scenario, {"name": "given traces", **sizes, **options}

    def prepare(
        self,
        methods: Runs[Scheduler],
        scenario: SchedulingScenario,
        tune: bool,
        mapper: Mapper,
        objective: Objective | None,
    ) -> tuple[Runs[Scheduler], dict[str, Any]]:
        if not all(run.has_fresh_reports for run in methods.get(FRESH, ())):
            raise InputError(f"the name {FRESH!r} is kept for the built-in one; choose another")
        if tune:
            methods = _tuned(methods, scenario, mapper, objective)
        constants = {
            name: [_provenance(run, scenario, tune) for run in runs if run.rule]
            for name, runs in methods.items()
            if any(run.rule for run in runs)
        }
        snapshots = None if scenario.snapshots is None else len(scenario.snapshots)
        return methods, {"constants": constants, "snapshots": snapshots}

    def measure(
        self, methods: Runs[Scheduler], problems: Trace, scenario: SchedulingScenario, first: int
    ) -> dict[str, Array]:
        """For each built-in rule, (episodes, steps of its priority, throughput and loss)."""
        if first >= _SWEPT_EPISODES:
            return {}
        traces, sweeps = problems[: _SWEPT_EPISODES - first], {}
        for name, (run, *others) in methods.items():
            if run.rule and not run.has_fresh_reports and not others:
                constants = run.actor.constants
                priorities = constants["priority"] + np.array(_SWEEP, np.float32)
                column = np.tile(priorities, len(traces))[:, None]
                swept = RULES[run.rule](constants | {"priority": column})
                totals = roll_out(swept, traces, scenario, copies=len(_SWEEP))
                points = np.stack([totals.throughput, totals.loss], axis=1)
                sweeps[name] = points.reshape(len(traces), len(_SWEEP), 2)
        return sweeps


def _scenario_for(has_fresh_reports: bool, scenario: SchedulingScenario) -> SchedulingScenario:
    return scenario.keeping_data(report_period=1, report_delay=0) if has_fresh_reports else scenario


@functools.cache
def _warm_up(rule: str) -> None:
    """Load compiled code before the clock starts."""
    scenario = get_scenario("rush", num_slots=1, warmup_slots=0)
    roll_out(make_scheduler(rule, scenario), scenario.sample(1, seed=0), scenario)


def _tuned(
    methods: Runs[Scheduler],
    scenario: SchedulingScenario,
    mapper: Mapper,
    objective: Objective | None,
) -> Runs[Scheduler]:
    named = [run for runs in methods.values() for run in runs if run.is_named]
    jobs = list(dict.fromkeys((str(run.rule), run.has_fresh_reports) for run in named))
    _log.info("tuning %d schedulers on validation episodes", len(jobs))
    found = {}
    for job, constants in zip(
        jobs, mapper(functools.partial(_tune, scenario, objective), jobs), strict=True
    ):
        found[job] = make_scheduler(job[0], scenario, constants)
        _log.info("tuned %s", FRESH if job[1] else job[0])

    def with_constants(run: Scheduler) -> Scheduler:
        return dataclasses.replace(run, actor=found[str(run.rule), run.has_fresh_reports])

    return {
        name: [with_constants(run) if run.is_named else run for run in runs]
        for name, runs in methods.items()
    }


def _tune(
    scenario: SchedulingScenario, objective: Objective | None, job: tuple[str, bool]
) -> dict[str, float]:
    rule, has_fresh_reports = job
    return tune_constants(rule, _scenario_for(has_fresh_reports, scenario), objective=objective)


def _provenance(run: Scheduler, scenario: SchedulingScenario, tune: bool) -> dict[str, Any]:
    """A rule's constants, and what they were tuned for: None if they are the caller's own."""
    scheduler, was_tuned = run.actor, tune and run.is_named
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
