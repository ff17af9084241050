"""Start or resume training, and close with the table on unseen problems."""

import dataclasses
import functools
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import torch

from ofdm_agents.allocation.network import Network
from ofdm_agents.common.cluster import workers
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.common.storage import PathLike
from ofdm_agents.datasets.load import load_dataset
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.runner import benchmark
from ofdm_agents.policies.policy import PRETRAINED, load_policy
from ofdm_agents.training.checkpoint import CHECKPOINT
from ofdm_agents.training.loop import Job, run_job
from ofdm_agents.training.remote import pack, run_elsewhere, unpack
from ofdm_agents.training.run_folder import Request, new_folder, read_request, write_request
from ofdm_agents.training.settings import Settings
from ofdm_agents.training.tasks import Task, make_tasks
from ofdm_gym import InputError, Scenario
from ofdm_gym._checks import check_choice
from ofdm_gym._seeds import Stream
from ofdm_gym.scenarios import OVERRIDES

_SETTINGS = [field.name for field in dataclasses.fields(Settings)]
_log = logging.getLogger("ofdm_gym")


class Run(NamedTuple):
    folder: Path
    results: list[BenchmarkResult]  # one for each scenario


def train(
    scenario: str | Scenario | Sequence[str | Scenario] = "paper",
    *,
    out: PathLike | None = None,
    seeds: Sequence[int] | None = None,
    ray: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Run:
    """Train a policy into a new run folder, and score it on problems that it has not seen.

    Args:
        scenario: one, or a mix. A name may carry overrides of its own: "crowded:num_users=20".
        seeds: train once for each, into `out`/seed-N, and report them together.
        ray: "local" or a Ray address, to train the seeds in parallel.
        options: the fields of `Settings` (the flags of `ofdm-gym train`), and scenario overrides.
    """
    for name in options:
        check_choice("training option", name, [*_SETTINGS, *OVERRIDES])
    settings = Settings(**{name: options.pop(name) for name in _SETTINGS if name in options})
    sources = [scenario] if isinstance(scenario, str | Scenario) else list(scenario)
    if not sources or (seeds is not None and not 0 < len(seeds) == len(set(seeds))):
        raise InputError("give at least one scenario, and seeds that all differ")
    tasks = make_tasks(sources, options)
    jobs = [_job(dataclasses.replace(settings, seed=s), tasks) for s in seeds or [settings.seed]]

    with workers(ray) as mapper:
        top = new_folder(out, f"{tasks[0].training.name}-{settings.algo}")
        _log.info("training into %s", top)
        folders = [top / f"seed-{seed}" for seed in seeds] if seeds else [top.resolve()]
        for job, folder in zip(jobs, folders, strict=True):
            write_request(folder, Request(job.settings, sources, options))
        if ray is None:
            for job, folder in zip(jobs, folders, strict=True):
                run_job(job, folder, progress)
        else:
            dataset = jobs[0].dataset
            work = functools.partial(run_elsewhere, {} if dataset is None else pack(dataset.path))
            items = [
                (job._replace(dataset=None), f.name) for job, f in zip(jobs, folders, strict=True)
            ]
            with progress_bar(len(jobs), " seeds", progress) as bar:
                for files in mapper(work, items):
                    unpack(files, folders[0].parent)
                    bar.update()
    return _close(top, folders, jobs[0], progress)


def resume(folder: PathLike, *, channels: Any = None, progress: bool = False) -> Run:
    """Continue a run from its last checkpoint, with its own settings.

    `channels` is needed only if the run's were in memory, or its file has moved.
    """
    top = Path(folder)
    folders = sorted(path.parent for path in top.glob("seed-*/settings.json")) or [top]
    for run in folders:
        settings, sources, overrides = read_request(run, channels)
        if (run / CHECKPOINT).exists():  # It has the weights, so the first policy may be gone.
            settings = dataclasses.replace(settings, init=None)
        job = _job(settings, make_tasks(sources, overrides))
        run_job(job, run, progress)
    return _close(top, folders, job, progress)


def _job(settings: Settings, tasks: Sequence[Task]) -> Job:
    """Load what the settings name, and settle them so that they hold from any folder."""
    dataset = None if settings.dataset is None else load_dataset(settings.dataset)
    if settings.init is not None:
        network = load_policy(settings.init).network
    else:
        torch.manual_seed(int(Stream.TRAINING.generator(settings.seed).integers(2**63)))
        network = Network(settings.width, settings.depth)
    has_init_folder = settings.init not in (None, PRETRAINED)
    settled = dataclasses.replace(
        settings,
        width=network.width,
        depth=network.depth,
        init=str(Path(str(settings.init)).resolve()) if has_init_folder else settings.init,
        dataset=None if dataset is None else str(dataset.path.resolve()),
    )
    return Job(settled, tasks, network, dataset)


def _close(top: Path, folders: Sequence[Path], job: Job, progress: bool) -> Run:
    learned, count = {"learned": list(folders)}, job.settings.test_problems
    results = [
        benchmark(learned, task.test, num_problems=count, progress=progress)
        for task in dict.fromkeys(job.tasks)
    ]
    for number, result in enumerate(results, 1):
        result.save(top / ("test" if number == 1 else f"test-{number}"), overwrite=True)
    return Run(top, results)
