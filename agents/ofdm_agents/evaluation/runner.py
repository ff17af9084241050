"""Run methods over a fixed set of problems."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

import ofdm_gym
from ofdm_agents.common.cluster import workers
from ofdm_agents.common.compiling import compile_kernels
from ofdm_agents.common.importing import as_metrics, as_objective
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.evaluation.evaluator import Runs
from ofdm_agents.evaluation.methods import Methods, find_method, named_runs
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.registry import tools_for
from ofdm_gym import InputError, get_scenario
from ofdm_gym.common.checks import Array, check_count
from ofdm_gym.common.instances import Instance
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.objective import Objective, name_of, score_of, values_of
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.scenario import AnyScenario

if TYPE_CHECKING:
    from ofdm_agents.allocation.report import Summary as AllocationSummary
    from ofdm_agents.evaluation.report import Summary
    from ofdm_agents.scheduling.report import Summary as SchedulingSummary
    from ofdm_gym import Problem, Scenario, SchedulingScenario, Trace
    from ofdm_gym.scenarios import AllocationName, SchedulingName


class _Batch(NamedTuple):
    """The results of one batch of problems."""

    size: int
    fingerprint: bytes
    measures: dict[str, Array]
    scores: dict[str, Any]
    values: dict[str, Array]  # by method: (runs, problems, functions)


@overload
def benchmark(
    methods: Methods = None, scenario: AllocationName | Scenario | Problem = "paper", **options: Any
) -> BenchmarkResult[AllocationSummary]: ...
@overload
def benchmark(
    methods: Methods, scenario: SchedulingName | SchedulingScenario | Trace, **options: Any
) -> BenchmarkResult[SchedulingSummary]: ...
@overload
def benchmark(
    methods: Methods = None, scenario: str | AnyScenario | Instance = ..., **options: Any
) -> BenchmarkResult[Summary]: ...
def benchmark(
    methods: Methods = None,
    scenario: str | AnyScenario | Instance = "paper",
    *,
    num_problems: int | None = None,
    seed: int = 0,
    tune: bool = False,
    objective: Objective | str | None = None,
    metrics: Mapping[str, Objective | str] | None = None,
    network: Callable[..., Any] | str | None = None,
    ray: str | None = None,
    progress: bool = False,
    **overrides: Any,
) -> BenchmarkResult[Any]:
    """Score methods beside the reference baselines, all on the same problems or episodes.

    Args:
        methods: a list of methods, or a dictionary of them by name. The default is the baselines
            and the pretrained policy. A method is a baseline's name, "pretrained", a run folder, a
            policy, a Stable-Baselines3 model or its .zip file (which is unpickled, so it must be
            one that you trust), a function, or "module:function". In `OFDM-v0` a function takes a
            `Problem` and returns an `Allocation` or the (N,) owners of the subchannels. In the
            other environments it maps a batch of observations to a batch of actions. A list under
            one name, or a folder of seeds, counts as several runs of one method.
        scenario: a scenario or its name, which selects the environment. It may also be your own
            batch of problems, such as a `Problem` or a `Trace`.
        num_problems: how many problems or episodes to draw. In `OFDM-v0` the default is 1000, or
            each snapshot of recorded channels. Elsewhere it is 256 episodes.
        seed: selects the problems, from a random stream that training and validation never use.
        tune: first tune the baselines' constants for this scenario, on validation episodes. The
            baselines of `OFDM-v0` have none.
        objective: a function from the outcome of B episodes to (B,) values, which replace the
            environment's score, or "module:function". Every outcome has `rates`, of shape (B, K)
            for K users, in bits/symbol.
        metrics: more such functions by name. Each becomes a column of the table.
        network: your own network's class, for the run folders that were trained with it.
        ray: "local" or the address of a Ray cluster, to spread the batches over its workers.
        progress: whether to show progress.
        **overrides: attributes of the scenario to replace, such as `num_users=8`.

    Returns:
        A `BenchmarkResult` with each method's score on each problem. Print it for the table of
        means and confidence intervals, or call its `save` to write the numbers and plots.

    Raises:
        InputError: if a method, the scenario or an override is unknown or not valid.

    Example:
        >>> import ofdm_agents
        >>> result = ofdm_agents.benchmark(["max-snr"], "tiny", num_problems=10)
        >>> sorted(result.scores)
        ['max-snr', 'zhao-wang']
    """
    env_id = (scenario if isinstance(scenario, Instance) else get_scenario(scenario)).env_id
    seed, tools = check_count("seed", seed, 0), tools_for(env_id)
    evaluator = tools.evaluator()
    if isinstance(scenario, Instance):
        problems = _own_batch(scenario, num_problems, tune)
        count, size = len(problems), evaluator.batch_size(problems.gains[0].size)
        batches: Iterable[Instance] = (problems[at : at + size] for at in range(0, count, size))
        scenario, description = evaluator.scenario_for(problems, overrides)
    else:
        scenario = get_scenario(scenario, **overrides)
        wanted = None if num_problems is None else check_count("num_problems", num_problems)
        count, description = evaluator.count_problems(scenario, wanted), scenario.describe()
        batches = evaluator.fixed_problems(scenario, count, Stream.BENCHMARK, seed)
    assert not isinstance(scenario, str | Instance)
    methods = evaluator.default_methods(scenario) if methods is None else methods
    found = {
        name: [find_method(run, scenario, network) for run in listed]
        for name, listed in named_runs(methods, evaluator.references).items()
    }
    is_used = any(getattr(run, "network_name", None) for runs in found.values() for run in runs)
    if network is not None and not is_used:
        raise InputError("no method was trained with a network of your own; leave network out")
    runs: Runs[object] = {
        name: [evaluator.load(run, scenario) for run in listed] for name, listed in found.items()
    }
    goal, columns = as_objective(objective), as_metrics(metrics)
    with workers(ray) as mapper:
        runs, recorded = evaluator.prepare(runs, scenario, tune, mapper, goal)
        compile_kernels(tools.warm_ups([run for listed in found.values() for run in listed]))
        work, done = functools.partial(_run_batch, runs, scenario, seed, goal, columns), []
        with progress_bar(count, " problems", progress) as bar:
            for batch in mapper(work, _numbered(batches)):
                done.append(batch)
                bar.update(batch.size)
    measures = {
        name: np.concatenate([batch.measures[name] for batch in done if name in batch.measures])
        for name in done[0].measures
    }
    values = {name: np.concatenate([batch.values[name] for batch in done], 1) for name in runs}
    recorded |= {} if goal is None else {"objective": name_of(goal)}
    return BenchmarkResult(
        setting={
            "scenario": description,
            **recorded,
            "seed": seed,
            "version": ofdm_gym.__version__,
        },
        problem_hash=hashlib.sha256(b"".join(batch.fingerprint for batch in done)).hexdigest()[:16],
        bound=measures.pop("bound", None),
        scores={name: _join([batch.scores[name] for batch in done], axis=1) for name in runs},
        env_id=scenario.env_id,
        measures=measures,
        objective_values={name: values[name][..., 0] for name in runs if goal is not None},
        metric_values={
            metric: {name: values[name][..., place] for name in runs}
            for place, metric in enumerate(columns, 1)
        },
    )


def _own_batch(problems: Instance, num_problems: int | None, tune: bool) -> Instance:
    if problems.is_batch and len(problems) == 0:
        raise InputError("the batch is empty; give one or more problems")
    if num_problems is not None:
        raise InputError("num_problems cannot be used with your own batch; slice the batch")
    if tune:
        raise InputError("tuning needs validation episodes; give a scenario, not a batch")
    return problems.as_batch()


def _numbered(batches: Iterable[Instance]) -> Iterator[tuple[int, int, Instance]]:
    """Each batch after its number and that of its first problem."""
    first = 0
    for number, problems in enumerate(batches):
        yield number, first, problems
        first += len(problems)


def _run_batch(
    runs: Runs[object],
    scenario: AnyScenario,
    seed: int,
    objective: Objective | None,
    metrics: Mapping[str, Objective],
    item: tuple[int, int, Instance],
) -> _Batch:
    def evaluated(outcome: Outcome) -> Array:
        others = [
            values_of(each, outcome, f"the metric {name!r}") for name, each in metrics.items()
        ]
        return np.column_stack([score_of(outcome, objective), *others])

    number, first, problems = item
    evaluator, scores, values = tools_for(scenario.env_id).evaluator(), {}, {}
    for name, methods in runs.items():
        rng = Stream.METHOD.generator(seed, number)
        results = [evaluator.run(method, problems, scenario, rng) for method in methods]
        scores[name] = _join([evaluator.report.scores(*result) for result in results], axis=0)
        values[name] = np.stack([evaluated(outcome) for outcome, _ in results])
    has_measures = objective is None or not evaluator.bounds
    measures = evaluator.measure(runs, problems, scenario, first) if has_measures else {}
    return _Batch(len(problems), _fingerprint(problems), measures, scores, values)


def _fingerprint(problems: Instance) -> bytes:
    """A digest of the leading 32 bits of each number: machines differ in the last ones."""
    digest = hashlib.sha256(repr(problems.gains.shape).encode())
    for values in vars(problems).values():
        values = values if np.ndim(values) else np.full(len(problems), values)
        bits = np.ascontiguousarray(values, np.float64).view(np.uint64)
        digest.update((bits >> 32).astype("<u4").tobytes())
    return digest.digest()


def _join(parts: Sequence[Any], axis: int) -> Any:
    """Join `Scores`: arrays over (runs, problems) along `axis`. Totals and histograms add up."""

    def joined(values: list[Any]) -> Any:
        if any(value is None for value in values):
            return None
        if np.ndim(values[0]) == 1:
            return np.array([sum(bins) for bins in itertools.zip_longest(*values, fillvalue=0)])
        return np.concatenate(values, axis) if np.ndim(values[0]) else sum(values)

    fields = {name: joined([getattr(part, name) for part in parts]) for name in vars(parts[0])}
    return dataclasses.replace(parts[0], **fields)
