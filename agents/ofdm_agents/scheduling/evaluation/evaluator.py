"""`OFDMScheduler-v0` in the benchmark."""

import dataclasses
import functools
import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from ofdm_agents.common.cluster import Mapper
from ofdm_agents.evaluation.actors import Actor, Method
from ofdm_agents.evaluation.evaluator import Evaluator, Runs
from ofdm_agents.registry import PRETRAINED
from ofdm_agents.scheduling.evaluation.tuning import tune as tune_constants
from ofdm_agents.scheduling.report import FRESH, SchedulingReport
from ofdm_gym import SCHEDULERS, InputError, SchedulingScenario, Trace, get_scenario, make_scheduler
from ofdm_gym.common.checks import Array, check_choice
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.scheduling.forecasting.choice import KINDS, LEARNED, LINEAR, SHIPPED, ForecasterChoice
from ofdm_gym.scheduling.schedulers.catalogue import FORECAST_SCHEDULERS, PAPER, PREDICTIVE, RULES
from ofdm_gym.scheduling.schedulers.rule import Rule
from ofdm_gym.scheduling.simulation.rollout import roll_out

_SWEPT_EPISODES = 32
_SWEEP = (-2.0, -1.0, -0.5, 0.5, 1.0, 2.0)  # added to the logarithm of packet users' priority
_OPTIONS_FOR_TRACES = (
    *("report_period", "report_delay", "ack_delay"),
    *("subchannel_spacing_hz", "slot_ms", "loss_price", "implementation_loss_db"),
)
_GIVEN = "forecast"  # the suffix of a rule that uses the scenario's own forecaster
_log = logging.getLogger("ofdm_gym")


@dataclasses.dataclass(frozen=True)
class Scheduler:
    actor: Any  # a `Rule` if `rule` is set
    rule: str | None = None  # the name of a built-in one
    has_fresh_reports: bool = False
    is_named: bool = False  # given by name, so that `tune=True` may replace its constants
    forecaster: ForecasterChoice = None  # the one that it uses, whatever the scenario's


class SchedulingEvaluator(Evaluator[SchedulingScenario, Trace, Scheduler]):
    env_id, references = Trace.env_id, (PAPER, PREDICTIVE)
    baselines = (*SCHEDULERS, FRESH, *FORECAST_SCHEDULERS, *(f"{n}+{_GIVEN}" for n in SCHEDULERS))
    baseline_types = (Rule,)
    changing_keys = ("served_rate", "report_age", "in_flight")
    report = SchedulingReport()

    def load(self, method: Method, scenario: SchedulingScenario) -> Scheduler:
        if isinstance(method, str):
            return _named(method, scenario)
        rule = next((name for name, kind in RULES.items() if type(method) is kind), None)
        return Scheduler(method, rule, forecaster=_forecaster_of(method, scenario))

    def default_methods(self, scenario: SchedulingScenario) -> list[str]:
        return [*SCHEDULERS, *(f"{PREDICTIVE}+{kind}" for kind in KINDS), FRESH, PRETRAINED]

    def run(
        self,
        method: Scheduler,
        problems: Trace,
        scenario: SchedulingScenario,
        rng: np.random.Generator,
    ) -> tuple[Outcome, float]:
        scenario = _scenario_for(method, scenario)
        _warm_up(method.rule or PREDICTIVE)
        return super().run(method.actor, problems, scenario, rng)

    def roll_out(self, actor: Actor, problems: Trace, scenario: SchedulingScenario) -> Outcome:
        return roll_out(actor, problems, scenario)

    def scenario_for(
        self, problems: Trace, overrides: dict[str, Any]
    ) -> tuple[SchedulingScenario, dict[str, Any]]:
        for name in overrides:
            check_choice("option for your own traces", name, (*_OPTIONS_FOR_TRACES, "forecaster"))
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
        if scenario.forecaster is not None:
            methods = _with_forecast_rows(methods, scenario)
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
        """Trace each built-in rule's trade-off between throughput and loss, for the plot.

        The rule is run with several values of its constant `priority`. Its array has the shape
        (episodes, values, 2), with the throughput and the loss along the last axis.
        """
        if first >= _SWEPT_EPISODES:
            return {}
        traces, sweeps = problems[: _SWEPT_EPISODES - first], {}
        for name, (run, *others) in methods.items():
            if run.rule and not run.has_fresh_reports and not others:
                constants = run.actor.constants
                priorities = constants["priority"] + np.array(_SWEEP, np.float32)
                column = np.tile(priorities, len(traces))[:, None]
                swept = run.actor.with_constants({"priority": column})
                totals = roll_out(swept, traces, _scenario_for(run, scenario), copies=len(_SWEEP))
                points = np.stack([totals.throughput, totals.loss], axis=1)
                sweeps[name] = points.reshape(len(traces), len(_SWEEP), 2)
        return sweeps


def _named(name: str, scenario: SchedulingScenario) -> Scheduler:
    """Build a built-in scheduler from its name.

    A name with no suffix never uses a forecaster, even if the scenario has one. The reference
    baselines are thus the same with and without it.
    """
    rule, _, suffix = name.partition("+")
    forecaster: ForecasterChoice = suffix if suffix in KINDS else None
    if suffix == _GIVEN and (forecaster := scenario.forecaster) is None:
        raise InputError(f"{name} needs a forecaster; pass forecaster= (--forecaster)")
    actor = make_scheduler(rule, scenario.with_forecaster(forecaster))
    return Scheduler(actor, rule, name == FRESH, is_named=True, forecaster=forecaster)


def _forecaster_of(method: object, scenario: SchedulingScenario) -> ForecasterChoice:
    """A method's own forecaster, or else the scenario's if it can read a forecast."""
    if isinstance(method, Rule):
        return method.forecast and (scenario.forecaster or method.forecast)
    own = getattr(method, "forecaster", None)
    return scenario.forecaster if own is None and getattr(method, "has_forecast", True) else own


def _with_forecast_rows(methods: Runs[Scheduler], scenario: SchedulingScenario) -> Runs[Scheduler]:
    """Add a row with the forecaster for each rule that was given by name, except the paper's."""
    given = scenario.forecaster
    suffix = LINEAR if given == LINEAR else LEARNED if given in SHIPPED else _GIVEN
    rows: dict[str, Sequence[Scheduler]] = {}
    for name, runs in methods.items():
        rows[name] = runs
        if name == runs[0].rule != PAPER and runs[0].is_named:
            rows.setdefault(f"{name}+{suffix}", [_named(f"{name}+{suffix}", scenario)])
    return rows


def _scenario_for(run: Scheduler, scenario: SchedulingScenario) -> SchedulingScenario:
    if run.has_fresh_reports:
        scenario = scenario.keeping_data(report_period=1, report_delay=0)
    return scenario.with_forecaster(run.forecaster)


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
    jobs = {_name(run): run for run in named}
    _log.info("tuning %d schedulers on validation episodes", len(jobs))
    found = {}
    tuned = mapper(functools.partial(_tune, scenario, objective), list(jobs.values()))
    for (name, run), constants in zip(jobs.items(), tuned, strict=True):
        found[name] = make_scheduler(str(run.rule), _scenario_for(run, scenario), constants)
        _log.info("tuned %s", name)

    def with_constants(run: Scheduler) -> Scheduler:
        return dataclasses.replace(run, actor=found[_name(run)])

    return {
        name: [with_constants(run) if run.is_named else run for run in runs]
        for name, runs in methods.items()
    }


def _name(run: Scheduler) -> str:
    if run.forecaster is None:
        return FRESH if run.has_fresh_reports else str(run.rule)
    return f"{run.rule}+{run.forecaster if run.forecaster in KINDS else _GIVEN}"


def _tune(
    scenario: SchedulingScenario, objective: Objective | None, run: Scheduler
) -> dict[str, float]:
    return tune_constants(str(run.rule), _scenario_for(run, scenario), objective=objective)


def _provenance(run: Scheduler, scenario: SchedulingScenario, tune: bool) -> dict[str, Any]:
    """Describe a rule's constants, and the scenario that they were tuned for, if any."""
    scheduler, was_tuned = run.actor, tune and run.is_named
    shipped = make_scheduler(str(run.rule), scenario.with_forecaster(run.forecaster))
    is_shipped = shipped.is_tuned and shipped.tuned_for == scheduler.tuned_for
    is_shipped = is_shipped and run.forecaster in (None, LINEAR, *SHIPPED)
    return {
        "rule": run.rule,
        "fresh_reports": run.has_fresh_reports,
        **({"forecast": scheduler.forecast} if scheduler.forecast else {}),
        "tuned_for": scenario.name if was_tuned else scheduler.tuned_for,
        "tuned_here": was_tuned,
        "is_tuned": was_tuned or is_shipped,
        "values": scheduler.constants,
    }
