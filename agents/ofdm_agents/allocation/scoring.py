"""`OFDM-v0` in the benchmark: see `evaluation.scoring.Scoring`."""

import time
from typing import Any

import numpy as np

from ofdm_agents.allocation import contestants, report
from ofdm_agents.allocation.contestants import Contestant
from ofdm_agents.allocation.referee import judge
from ofdm_agents.common.cluster import Mapper
from ofdm_agents.common.seam import PRETRAINED
from ofdm_agents.evaluation.methods import GUARDED
from ofdm_agents.evaluation.scoring import Entries
from ofdm_gym import METHODS, InputError, Problem, Scenario, upper_bound
from ofdm_gym.allocation.problem import as_batch
from ofdm_gym.allocation.solvers.methods import EXPERT
from ofdm_gym.common.checks import Array

DEFAULT_PROBLEMS = 1000
REFERENCES = (EXPERT,)

# These two set which problems a seed gives: changing them changes every published result.
_PIECE = 250
_PAIRS_A_PIECE = 2**19

_EXACT_USERS, _EXACT_SUBCHANNELS = 4, 64  # Beyond these, `exact` tends to run to its work limit.


def count_recorded(scenario: Scenario) -> int | None:
    return None if scenario.snapshots is None else len(scenario.snapshots)


def piece_size(source: Scenario | Problem) -> int:
    return max(1, min(_PIECE, _PAIRS_A_PIECE // (source.num_users * source.num_subchannels)))


def draw(scenario: Scenario, numbers: range, count: int, rng: np.random.Generator) -> Problem:
    if scenario.snapshots is None:
        return scenario.sample(piece_size(scenario), rng)[: len(numbers)]
    spread = np.array(numbers) * len(scenario.snapshots) // count
    return scenario.problems_on(scenario.snapshots[spread], rng)


def take(problems: Problem, overrides: dict[str, Any]) -> tuple[Problem, None, dict[str, Any]]:
    if overrides:
        raise InputError("give a batch of one or more problems, and no options that draw them")
    size = {"num_users": problems.num_users, "num_subchannels": problems.num_subchannels}
    return as_batch(problems), None, {"name": "given problems", **size}


def contents(problems: Problem) -> tuple[Array, ...]:
    return problems.gains, problems.min_rates, np.full(len(problems), problems.power_budget)


def default_methods(source: Scenario | Problem) -> list[str]:
    is_small = source.num_users <= _EXACT_USERS and source.num_subchannels <= _EXACT_SUBCHANNELS
    classical = [method for method in METHODS if is_small or method != "exact"]
    return [*classical, PRETRAINED, PRETRAINED + GUARDED]


def as_contestant(method: Any, scenario: Scenario | None) -> Contestant:
    return contestants.as_contestant(method)


def prepare(
    entries: Entries, scenario: Scenario | None, tune: bool, mapper: Mapper
) -> tuple[Entries, dict]:
    if tune:
        raise InputError("only schedulers have constants to tune; give a scenario such as 'rush'")
    return entries, {}


def score(
    contestant: Contestant, problems: Problem, scenario: Scenario | None, rng: np.random.Generator
) -> report.Scores:
    contestant.warm_up()
    started = time.perf_counter()
    answer = contestant.answer(problems, rng)
    seconds = time.perf_counter() - started
    verdict = judge(problems, answer.assignment, answer.power)
    return report.Scores(
        **{name: getattr(verdict, name)[None] for name in report.COLUMNS},
        invalid_picks=answer.invalid_picks,
        seconds=seconds,
        proved_gap=None if answer.proved_gap is None else answer.proved_gap[None],
    )


def measure(
    entries: Entries, problems: Problem, scenario: Scenario | None, first: int
) -> dict[str, Array]:
    return {"bound": upper_bound(problems), report.TIGHT: upper_bound(problems, tight=True)}
