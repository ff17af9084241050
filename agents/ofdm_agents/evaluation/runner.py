"""Run methods over a fixed set of problems."""

import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import ofdm_gym
from ofdm_agents.common.cluster import Mapper, workers
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.evaluation.methods import Methods, named_runs
from ofdm_agents.evaluation.problems import count_problems, fingerprint, fixed_problems, pieces_of
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.scoring import Entries, scoring_for
from ofdm_gym import InputError, get_scenario
from ofdm_gym.common.checks import Array, check_count
from ofdm_gym.common.seeding import Stream


class Contest(NamedTuple):
    """Who plays, and under which rules."""

    env_id: str
    entries: Entries
    scenario: Any
    seed: int


class _Piece(NamedTuple):
    size: int
    fingerprint: bytes
    measures: dict[str, Array]
    scores: dict[str, Any]


def benchmark(
    methods: Methods | None = None,
    scenario: Any = "paper",
    *,
    num_problems: int | None = None,
    seed: int = 0,
    tune: bool = False,
    ray: str | None = None,
    progress: bool = False,
    **overrides: Any,
) -> BenchmarkResult:
    """Score methods beside the paper's algorithm, all on the same problems or episodes.

    Args:
        methods: by name, or listed; by default the built-in ones and the pretrained policy. A
            method is one of `METHODS` or `SCHEDULERS`, "pretrained", a run folder, a policy, an
            SB3 model, a function, or "module:function". A function takes a `Problem` and gives an
            assignment or an `Allocation`; a scheduler takes a batch of observations and gives
            actions. A list under one name, or a folder of seeds, is several runs of one method.
        scenario: a name or a scenario, with `overrides`, which selects the environment; or your
            own batch, as a `Problem` or a `Trace`.
        num_problems: by default 1000 problems or each recorded snapshot, or 256 episodes.
        seed: selects problems from a stream that training and validation never use.
        tune: first tune the built-in schedulers for this scenario, on validation episodes.
        ray: "local" or a Ray address, to spread the work.
    """
    seed = check_count("seed", seed, 0)
    if hasattr(scenario, "gains") and hasattr(scenario, "env_id"):
        scoring = scoring_for(env_id := scenario.env_id)
        source, scenario, description = scoring.take(scenario, overrides)
        if num_problems is not None or len(source) == 0:
            raise InputError("give a batch of one or more problems, and no options that draw them")
        if tune:
            raise InputError("tuning needs validation episodes; give a scenario, not a batch")
        count, pieces = len(source), pieces_of(source)
    else:
        source = scenario = get_scenario(scenario, **overrides)
        scoring = scoring_for(env_id := scenario.env_id)
        wanted = None if num_problems is None else check_count("num_problems", num_problems)
        count = count_problems(scenario, wanted, scoring.DEFAULT_PROBLEMS)
        pieces = fixed_problems(scenario, count, Stream.BENCHMARK, seed)
        description = scenario.describe()
    methods = scoring.default_methods(source) if methods is None else methods
    entries = as_entries(methods, env_id, scenario)
    with workers(ray) as mapper:
        entries, kept = scoring.prepare(entries, scenario, tune, mapper)
        contest, setting = Contest(env_id, entries, scenario, seed), {"scenario": description}
        with progress_bar(count, " problems", progress) as bar:
            return evaluate(contest, pieces, setting | kept, mapper, bar.update)


def as_entries(methods: Methods, env_id: str, scenario: Any) -> Entries:
    scoring = scoring_for(env_id)
    return {
        name: [scoring.as_contestant(run, scenario) for run in runs]
        for name, runs in named_runs(methods, scoring.REFERENCES).items()
    }


def evaluate(
    contest: Contest,
    pieces: Iterable[Any],
    setting: dict[str, Any],
    mapper: Mapper,
    on_progress: Callable[[int], object],
) -> BenchmarkResult:
    done = []
    for piece in mapper(functools.partial(_score_piece, contest), _numbered(pieces)):
        done.append(piece)
        on_progress(piece.size)
    measures = {
        name: np.concatenate([piece.measures[name] for piece in done if name in piece.measures])
        for name in done[0].measures
    }
    return BenchmarkResult(
        setting=setting | {"seed": contest.seed, "version": ofdm_gym.__version__},
        problem_hash=hashlib.sha256(b"".join(piece.fingerprint for piece in done)).hexdigest()[:16],
        bound=measures.pop("bound", None),
        scores={name: _join([p.scores[name] for p in done], axis=1) for name in contest.entries},
        env_id=contest.env_id,
        measures=measures,
    )


def _numbered(pieces: Iterable[Any]) -> Iterator[tuple[int, int, Any]]:
    """Each piece after its number and that of its first problem."""
    first = 0
    for number, problems in enumerate(pieces):
        yield number, first, problems
        first += len(problems)


def _score_piece(contest: Contest, item: tuple[int, int, Any]) -> _Piece:
    number, first, problems = item
    env_id, entries, scenario, seed = contest
    scoring, scores = scoring_for(env_id), {}
    for name, runs in entries.items():
        rng = Stream.METHOD.generator(seed, number)
        scores[name] = _join([scoring.score(run, problems, scenario, rng) for run in runs], axis=0)
    measures = scoring.measure(entries, problems, scenario, first)
    return _Piece(len(problems), fingerprint(problems), measures, scores)


def _join(parts: Sequence[Any], axis: int) -> Any:
    """Arrays over (runs, problems) are put side by side. Totals and histograms add up."""

    def joined(values: list[Any]) -> Any:
        if any(value is None for value in values):
            return None
        if np.ndim(values[0]) == 1:
            return np.array([sum(bins) for bins in itertools.zip_longest(*values, fillvalue=0)])
        return np.concatenate(values, axis) if np.ndim(values[0]) else sum(values)

    fields = {name: joined([getattr(part, name) for part in parts]) for name in vars(parts[0])}
    return dataclasses.replace(parts[0], **fields)
