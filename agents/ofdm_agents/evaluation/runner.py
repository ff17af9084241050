"""Run methods over a fixed set of problems."""

import functools
import hashlib
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import ofdm_gym
from ofdm_agents.allocation.referee import judge
from ofdm_agents.common.cluster import Mapper, workers
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.evaluation.contestants import GUARDED, BuiltIn, Contestant, as_contestant
from ofdm_agents.evaluation.problems import count_problems, fingerprint, fixed_problems, pieces_of
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.statistics import Scores
from ofdm_gym import METHODS, InputError, Problem, Scenario, get_scenario, upper_bound
from ofdm_gym._checks import Array, check_count
from ofdm_gym._seeds import Stream
from ofdm_gym.allocation.problem import as_batch
from ofdm_gym.allocation.scenarios import describe
from ofdm_gym.allocation.solvers.methods import EXPERT

DEFAULT_PROBLEMS = 1000
_EXACT_USERS, _EXACT_SUBCHANNELS = 4, 64  # Beyond these, `exact` tends to run to its work limit.

Entries = Mapping[str, Sequence[Contestant]]


class _Piece(NamedTuple):
    fingerprint: bytes
    bound: Array
    scores: dict[str, Scores]


def benchmark(
    methods: Mapping[str, Any] | Sequence[str] | str | None = None,
    scenario: str | Scenario | Problem = "paper",
    *,
    num_problems: int | None = None,
    seed: int = 0,
    ray: str | None = None,
    progress: bool = False,
    **overrides: Any,
) -> BenchmarkResult:
    """Score methods beside the paper's algorithm and the bound, all on the same problems.

    Args:
        methods: by name; by default the built-in ones and the pretrained policy. A method is one
            of `METHODS`, "pretrained", a run folder (add "+guarded" to either), "module:function",
            a policy, a function from a `Problem` to an assignment or an `Allocation`, or an SB3
            model. A list of them is several runs of one method.
        scenario: a name or a `Scenario`, with `overrides`; or your own batch of problems.
        num_problems: by default 1000, or each snapshot of recorded channels.
        seed: selects problems from a stream that training and validation never use.
        ray: "local" or a Ray address, to spread the work.
    """
    seed = check_count("seed", seed, 0)
    if isinstance(scenario, Problem):
        problems = as_batch(scenario)
        if overrides or num_problems is not None or len(problems) == 0:
            raise InputError("give a batch of one or more problems, and no options that draw them")
        count, pieces = len(problems), pieces_of(problems)
        size = {"num_users": problems.num_users, "num_subchannels": problems.num_subchannels}
        description = {"name": "given problems", **size}
    else:
        scenario = get_scenario(scenario, **overrides)
        wanted = None if num_problems is None else check_count("num_problems", num_problems)
        count = count_problems(scenario, wanted, DEFAULT_PROBLEMS)
        pieces = fixed_problems(scenario, count, Stream.BENCHMARK, seed)
        description = describe(scenario)
    entries = as_entries(default_methods(scenario) if methods is None else methods)
    with workers(ray) as mapper, progress_bar(count, " problems", progress) as bar:
        return evaluate(entries, pieces, description, seed, mapper, bar.update)


def default_methods(size: Scenario | Problem) -> list[str]:
    is_small = size.num_users <= _EXACT_USERS and size.num_subchannels <= _EXACT_SUBCHANNELS
    classical = [method for method in METHODS if is_small or method != "exact"]
    return [*classical, "pretrained", f"pretrained{GUARDED}"]


def as_entries(methods: Mapping[str, Any] | Sequence[str] | str) -> Entries:
    if not isinstance(methods, Mapping):
        listed = methods if isinstance(methods, list | tuple) else [methods]
        methods = {getattr(method, "__name__", str(method)): method for method in listed}
    if methods.get(EXPERT, EXPERT) not in (EXPERT, [EXPERT]):
        raise InputError(f"the name {EXPERT!r} is kept for the paper's algorithm; choose another")
    entries: dict[str, list[Contestant]] = {EXPERT: [BuiltIn(EXPERT)]}
    for name, method in methods.items():
        runs = method if isinstance(method, list | tuple) else [method]
        if not runs:
            raise InputError(f"{name!r} has no runs; give at least one")
        entries[str(name)] = [as_contestant(run) for run in runs]
    return entries


def evaluate(
    entries: Entries,
    pieces: Iterable[Problem],
    description: dict[str, Any],
    seed: int,
    mapper: Mapper,
    on_progress: Callable[[int], object],
) -> BenchmarkResult:
    done = []
    for piece in mapper(functools.partial(_score_piece, entries, seed), enumerate(pieces)):
        done.append(piece)
        on_progress(len(piece.bound))
    return BenchmarkResult(
        setting={"scenario": description, "seed": seed, "version": ofdm_gym.__version__},
        problem_hash=hashlib.sha256(b"".join(piece.fingerprint for piece in done)).hexdigest()[:16],
        bound=np.concatenate([piece.bound for piece in done]),
        scores={name: _join([piece.scores[name] for piece in done], axis=1) for name in entries},
    )


def _score_piece(entries: Entries, seed: int, item: tuple[int, Problem]) -> _Piece:
    number, problems = item
    scores = {}
    for name, runs in entries.items():
        rng = Stream.METHOD.generator(seed, number)
        scores[name] = _join([_score(run, problems, rng) for run in runs], axis=0)
    return _Piece(fingerprint(problems), upper_bound(problems), scores)


def _score(contestant: Contestant, problems: Problem, rng: np.random.Generator) -> Scores:
    contestant.warm_up()
    started = time.perf_counter()
    answer = contestant.answer(problems, rng)
    seconds = time.perf_counter() - started
    verdict = judge(problems, answer.assignment, answer.power)
    return Scores(
        sum_rate=verdict.sum_rate[None],
        feasible=verdict.feasible[None],
        illegal=verdict.illegal[None],
        fairness=verdict.fairness[None],
        invalid_picks=answer.invalid_picks,
        seconds=seconds,
        proved_gap=None if answer.proved_gap is None else answer.proved_gap[None],
    )


def _join(parts: Sequence[Scores], axis: int) -> Scores:
    def joined(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        if any(value is None for value in values):
            return None
        return np.concatenate(values, axis) if np.ndim(values[0]) else sum(values)

    return Scores(**{name: joined(name) for name in vars(parts[0])})
