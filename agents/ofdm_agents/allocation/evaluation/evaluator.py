"""`OFDM-v0` in the benchmark."""

import re
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ofdm_agents.allocation.evaluation.methods import answer as ask
from ofdm_agents.allocation.evaluation.referee import judge
from ofdm_agents.allocation.report import TIGHT, AllocationReport, CheckedOutcome
from ofdm_agents.common.cluster import Mapper
from ofdm_agents.evaluation.actors import Method
from ofdm_agents.evaluation.evaluator import Evaluator, Runs
from ofdm_agents.registry import PRETRAINED
from ofdm_gym import METHODS, Problem, Scenario, upper_bound
from ofdm_gym.allocation.solvers.methods import EXPERT
from ofdm_gym.common.checks import Array
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.objective import Objective

_WARM_UP = Problem([[[1.0, 2.0]]], 0.5, 1.0)  # Solving it loads compiled code before timing starts.
_EXACT_USERS, _EXACT_SUBCHANNELS = 4, 64  # Beyond these, `exact` tends to run to its work limit.


class AllocationEvaluator(Evaluator[Scenario, Problem, Method]):
    env_id, baselines, references = Problem.env_id, METHODS, (EXPERT,)
    signature = "from a Problem to an assignment or an Allocation"
    changing_keys = ("assignment",)
    report, bounds = AllocationReport(), True
    default_problems, problems_per_batch, gains_per_batch = 1000, 250, 2**19

    def load(self, method: Method, scenario: Scenario) -> Method:
        return method

    def run(
        self, method: Method, problems: Problem, scenario: Scenario, rng: np.random.Generator
    ) -> tuple[CheckedOutcome, float]:
        network = getattr(method, "network", None)
        is_ours = isinstance(method, str) or hasattr(network, "distribution")
        ask(method if is_ours else EXPERT, _WARM_UP, scenario, np.random.default_rng(0))
        started = time.perf_counter()
        answer = ask(method, problems, scenario, rng)
        seconds = time.perf_counter() - started
        rates, feasible, illegal = judge(problems, answer.assignment, answer.power)
        rates *= feasible[:, None]
        outcome = CheckedOutcome(
            rates=rates,
            score=rates.sum(axis=1),
            min_rates=problems.min_rates,
            feasible=feasible,
            illegal=illegal,
            **answer._replace(invalid_picks=np.full(len(problems), answer.invalid_picks))._asdict(),
        )
        return outcome, seconds

    def default_methods(self, scenario: Scenario) -> list[str]:
        users, subchannels = scenario.num_users, scenario.num_subchannels
        is_small = users <= _EXACT_USERS and subchannels <= _EXACT_SUBCHANNELS
        classical = [method for method in METHODS if is_small or method != "exact"]
        return [*classical, PRETRAINED, f"{PRETRAINED}+guarded"]

    def policy_options(self, suffix: str) -> dict[str, Any] | None:
        if match := re.fullmatch(r"best(\d+)", suffix):
            return {"samples": int(match[1])}
        return {"guarded": True} if suffix == "guarded" else None

    def prepare(
        self,
        methods: Runs[Method],
        scenario: Scenario,
        tune: bool,
        mapper: Mapper,
        objective: Objective | None,
    ) -> tuple[Runs[Method], dict[str, Any]]:
        """A policy that keeps the best of several samples judges them by the objective."""

        def following(method: Any) -> Method:
            is_sampling = objective is not None and hasattr(method, "best_by")
            return method.best_by(objective) if is_sampling else method

        methods = {name: list(map(following, runs)) for name, runs in methods.items()}
        return super().prepare(methods, scenario, tune, mapper, objective)

    def measure(
        self, methods: Runs[Method], problems: Problem, scenario: Scenario, first: int
    ) -> dict[str, Array]:
        return {"bound": upper_bound(problems), TIGHT: upper_bound(problems, tight=True)}

    def count_problems(self, scenario: Scenario, wanted: int | None) -> int:
        """Recorded channels give each snapshot at most once, and by default all."""
        if scenario.snapshots is None:
            return super().count_problems(scenario, wanted)
        return min(wanted or len(scenario.snapshots), len(scenario.snapshots))

    def fixed_problems(
        self, scenario: Scenario, count: int, stream: Stream, seed: int
    ) -> Iterator[Problem]:
        if scenario.snapshots is None:
            yield from super().fixed_problems(scenario, count, stream, seed)
            return
        evenly_spread = np.arange(count) * len(scenario.snapshots) // count
        size = self.batch_size(scenario.num_gains)
        for number, start in enumerate(range(0, count, size)):
            gains = scenario.snapshots[evenly_spread[start : start + size]]
            yield scenario.problems_on(gains, stream.generator(seed, number))
