"""Start or resume training, and close with the table on unseen problems."""

import contextlib
import dataclasses
import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

from ofdm_agents.common.cluster import workers
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.common.storage import PathLike
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.runner import benchmark
from ofdm_agents.training.checkpoint import CHECKPOINT
from ofdm_agents.training.job import Job, make_job
from ofdm_agents.training.learning import learning_for
from ofdm_agents.training.loop import run_job
from ofdm_agents.training.remote import run_jobs
from ofdm_agents.training.run_folder import (
    Request,
    differ_only_in_seed,
    new_folder,
    read_request,
    write_request,
)
from ofdm_agents.training.settings import FIELDS, Settings
from ofdm_gym import InputError
from ofdm_gym.common.checks import check_choice
from ofdm_gym.envs.registry import simulator_classes
from ofdm_gym.envs.scenario import AnyScenario

_log = logging.getLogger("ofdm_gym")


class Run(NamedTuple):
    folder: Path
    results: list[BenchmarkResult]  # one for each scenario


def train(
    scenario: str | AnyScenario | Sequence[str | AnyScenario] = "paper",
    *,
    out: PathLike | None = None,
    seeds: Sequence[int] | None = None,
    ray: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Run:
    """Train a policy into a new run folder, and score it on problems that it has not seen.

    Args:
        scenario: one, or a mix of one environment's. A name may carry overrides of its own:
            "crowded:num_users=20".
        seeds: train once for each, into `out`/seed-N, and report them together.
        ray: "local" or a Ray address, to train the seeds in parallel.
        options: the fields of `Settings` (the flags of `ofdm-gym train`), and scenario overrides.
    """
    overrides = [name for kind in simulator_classes() for name in kind.scenario_type.options()]
    for name in options:
        check_choice("training option", name, [*FIELDS, *overrides])
    settings = Settings(**{name: options.pop(name) for name in FIELDS if name in options})
    is_one = isinstance(scenario, str) or not isinstance(scenario, Iterable)
    sources: list[Any] = [scenario] if is_one else list(cast(Iterable[Any], scenario))
    if not sources or (seeds is not None and not 0 < len(seeds) == len(set(seeds))):
        raise InputError("give at least one scenario, and seeds that all differ")
    if seeds is not None and settings.seed is not None:
        raise InputError("give --seed or --seeds, not both")
    jobs: list[Job] = []
    for seed in [settings.seed] if seeds is None else seeds:
        request = Request(dataclasses.replace(settings, seed=seed), sources, options)
        jobs.append(make_job(request, jobs[0].material if jobs else None))

    with workers(ray) as mapper:
        top = new_folder(out, f"{jobs[0].material.tasks[0].training.name}-{jobs[0].settings.algo}")
        _log.info("training into %s", top)
        folders = [top.resolve()] if seeds is None else [top / f"seed-{seed}" for seed in seeds]
        for job, folder in zip(jobs, folders, strict=True):
            write_request(folder, Request(job.settings, sources, options))
        with _resumable(top):
            if ray is None:
                for job, folder in zip(jobs, folders, strict=True):
                    run_job(job, folder, progress)
            else:
                with progress_bar(len(jobs), " seeds", progress) as bar:
                    for _ in run_jobs(mapper, jobs, folders):
                        bar.update()
    with _resumable(top):
        return _close(top, folders, jobs[0], progress)


def resume(folder: PathLike, *, channels: Any = None, progress: bool = False) -> Run:
    """Continue a run from its last checkpoint, with its own settings.

    `channels` is needed only if the run's were in memory, or its file has moved.
    """
    top = Path(folder)
    folders = sorted(path.parent for path in top.glob("seed-*/settings.json")) or [top]
    jobs: list[Job] = []
    with _resumable(top):
        for run in folders:
            request = read_request(run, channels)
            if (run / CHECKPOINT).exists():  # It has the weights, so the first policy may be gone.
                request = request._replace(
                    settings=dataclasses.replace(request.settings, init=None)
                )
            can_share = jobs and differ_only_in_seed(folders[0], run)
            jobs.append(make_job(request, jobs[0].material if can_share else None))
            run_job(jobs[-1], run, progress)
        return _close(top, folders, jobs[-1], progress)


@contextlib.contextmanager
def _resumable(top: Path) -> Iterator[None]:
    """Let an interrupt name the folder that continues the whole run."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        parts = [*interrupt.args, f"continue with --resume {top}"]
        raise KeyboardInterrupt("; ".join(map(str, parts))) from None


def _close(top: Path, folders: Sequence[Path], job: Job, progress: bool) -> Run:
    learning, count = learning_for(job.material.env_id), job.settings.test_problems
    results = []
    for number, task in enumerate(dict.fromkeys(job.material.tasks), 1):
        methods = {"learned": list(folders), **{name: name for name in learning.rivals(task.test)}}
        results.append(benchmark(methods, task.test, num_problems=count, progress=progress))
        results[-1].save(top / ("test" if number == 1 else f"test-{number}"), overwrite=True)
    return Run(top, results)
