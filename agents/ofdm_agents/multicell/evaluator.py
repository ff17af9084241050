"""`OFDMMultiCell-v0` in the benchmark."""

import dataclasses
import functools
import logging
from typing import Any

import numpy as np

from ofdm_agents.common.cluster import Mapper
from ofdm_agents.evaluation.actors import Actor, EnvActor, Method
from ofdm_agents.evaluation.evaluator import Evaluator, Runs
from ofdm_agents.multicell.report import MultiCellReport
from ofdm_agents.multicell.tuning import tune as tune_constants
from ofdm_gym import MultiCellScenario, MultiCellTrace, get_scenario, make_multicell_baseline
from ofdm_gym.common.checks import check_choice
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.multicell.baselines.catalogue import PAPER, PRICING, RULES
from ofdm_gym.multicell.baselines.rule import Rule
from ofdm_gym.multicell.rollout import roll_out

_OPTIONS_FOR_TRACES = ("num_neighbours", "shortfall_price")
_log = logging.getLogger("ofdm_gym")


@dataclasses.dataclass(frozen=True)
class Controller:
    actor: Actor | EnvActor
    name: str | None = None  # of a baseline that was given by name, whose constants may be tuned


class MultiCellEvaluator(Evaluator[MultiCellScenario, MultiCellTrace, Controller]):
    env_id, baselines, references = MultiCellTrace.env_id, tuple(RULES), (PAPER, PRICING)
    baseline_types = (Rule,)
    signature = "from a batch of cells' observations to a row of actions for each cell"
    changing_keys = ("slots_left",)
    report = MultiCellReport()
    gains_per_batch = 2**25

    def load(self, method: Method, scenario: MultiCellScenario) -> Controller:
        if isinstance(method, str):
            return Controller(make_multicell_baseline(method, scenario), method)
        return Controller(method)

    def run(
        self,
        method: Controller,
        problems: MultiCellTrace,
        scenario: MultiCellScenario,
        rng: np.random.Generator,
    ) -> tuple[Outcome, float]:
        _warm_up()
        return super().run(method.actor, problems, scenario, rng)

    def roll_out(
        self, actor: Actor, problems: MultiCellTrace, scenario: MultiCellScenario
    ) -> Outcome:
        return roll_out(actor, problems, scenario)

    def count_problems(self, scenario: MultiCellScenario, wanted: int | None) -> int:
        """A score is a mean over cells, so by default more cells get fewer episodes."""
        return wanted or int(np.clip(1792 // scenario.num_cells, 16, self.default_problems))

    def scenario_for(
        self, problems: MultiCellTrace, overrides: dict[str, Any]
    ) -> tuple[MultiCellScenario, dict[str, Any]]:
        for name in overrides:
            check_choice("option for your own traces", name, _OPTIONS_FOR_TRACES)
        sizes = ("num_cells", "num_users", "num_subchannels", "num_slots")
        options = {name: getattr(problems, name) for name in sizes} | overrides
        scenario = dataclasses.replace(get_scenario("small-cells", **options), name="given traces")
        return scenario, {n: getattr(scenario, n) for n in ("name", *sizes, *_OPTIONS_FOR_TRACES)}

    def prepare(
        self,
        methods: Runs[Controller],
        scenario: MultiCellScenario,
        tune: bool,
        mapper: Mapper,
        objective: Objective | None,
    ) -> tuple[Runs[Controller], dict[str, Any]]:
        if tune:
            methods = _tuned(methods, scenario, mapper, objective)
        constants = {
            row: [_provenance(run.actor, tune and run.name is not None, objective) for run in runs]
            for row, runs in methods.items()
            if all(isinstance(run.actor, Rule) and run.actor.tunable for run in runs)
        }
        central = [row for row, runs in methods.items() if any(map(_is_centralised, runs))]
        return methods, {"constants": constants, "centralised": central}


@functools.cache
def _warm_up() -> None:
    """Load the compiled solver before the clock starts."""
    scenario = get_scenario("small-cells", num_cells=1, num_slots=1)
    roll_out(make_multicell_baseline(PAPER), scenario.sample(1, seed=0), scenario)


def _is_centralised(run: Controller) -> bool:
    return isinstance(run.actor, EnvActor) or getattr(run.actor, "centralised", False)


def _provenance(rule: Any, was_tuned: bool, objective: Objective | None) -> dict[str, Any]:
    """Describe a rule's constants, and the scenario that they were tuned for, if any."""
    return {
        "tuned_for": rule.tuned_for,
        "tuned_here": was_tuned,
        "is_tuned": was_tuned or (rule.is_tuned and objective is None),
        "values": rule.constants,
    }


def _tuned(
    methods: Runs[Controller],
    scenario: MultiCellScenario,
    mapper: Mapper,
    objective: Objective | None,
) -> Runs[Controller]:
    given = {run.name for runs in methods.values() for run in runs}
    names = [name for name, rule in RULES.items() if name in given and rule.tunable]
    _log.info("tuning %d baselines on validation episodes", len(names))
    found = mapper(functools.partial(tune_constants, scenario=scenario, objective=objective), names)
    tuned = {
        name: Controller(make_multicell_baseline(name, scenario, constants), name)
        for name, constants in zip(names, found, strict=True)
    }
    return {row: [tuned.get(str(run.name), run) for run in runs] for row, runs in methods.items()}
