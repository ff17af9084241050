"""Start or resume training, and close with the table on unseen problems."""

import contextlib
import dataclasses
import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ofdm_agents.common.cluster import workers
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.common.storage import PathLike
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.runner import benchmark
from ofdm_agents.training.checkpoint import CHECKPOINT
from ofdm_agents.training.experiment import Experiment, Source, load_experiment
from ofdm_agents.training.loop import fit
from ofdm_agents.training.remote import fit_on_workers
from ofdm_agents.training.run_folder import (
    differ_only_in_seed,
    new_folder,
    read_settings,
    write_settings,
)
from ofdm_agents.training.settings import FIELDS, Settings
from ofdm_gym.common.checks import InputError, check_choice
from ofdm_gym.envs.registry import simulator_classes

_log = logging.getLogger("ofdm_gym")


class Run(NamedTuple):
    folder: Path
    results: list[BenchmarkResult[Any]]  # one for each scenario


def train(
    scenario: Source | Sequence[Source] = "paper",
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
    is_many = isinstance(scenario, Iterable) and not isinstance(scenario, str)
    sources: list[Any] = list(scenario) if is_many else [scenario]  # type: ignore[arg-type]
    if not sources:
        raise InputError("the list of scenarios is empty; give one or more")
    if seeds is not None and not 0 < len(seeds) == len(set(seeds)):
        raise InputError(f"seeds must be one or more different numbers, got {list(seeds)}")
    if seeds is not None and settings.seed is not None:
        raise InputError("give --seed or --seeds, not both")
    experiment = load_experiment(sources, options, settings)
    by_seed = [experiment] if seeds is None else list(map(experiment.with_seed, seeds))

    with workers(ray) as mapper:
        top = new_folder(out, f"{experiment.training[0].name}-{experiment.settings.algo}")
        _log.info("training into %s", top)
        folders = {experiment.settings.seed: top.resolve()}
        if seeds is not None:
            folders = {each.settings.seed: top / f"seed-{each.settings.seed}" for each in by_seed}
        for each in by_seed:
            write_settings(folders[each.settings.seed], each.settings, sources, options)
        with _resumable(top):
            if ray is None:
                for each in by_seed:
                    fit(each, folders[each.settings.seed], progress)
            else:
                with progress_bar(len(folders), " seeds", progress) as bar:
                    for _ in fit_on_workers(mapper, experiment, folders):
                        bar.update()
    with _resumable(top):
        return _close(top, list(folders.values()), experiment, progress)


def resume(folder: PathLike, *, channels: Any = None, progress: bool = False) -> Run:
    """Continue a run from its last checkpoint, with its own settings.

    `channels` is needed only if the run's were in memory, or its file has moved.
    """
    top = Path(folder)
    folders = sorted(path.parent for path in top.glob("seed-*/settings.json")) or [top]
    with _resumable(top):
        first = experiment = None
        for run in folders:
            settings, sources, overrides = read_settings(run, channels)
            if (run / CHECKPOINT).exists():  # It has the weights, so the first policy may be gone.
                settings = dataclasses.replace(settings, init=None)
            if first and not settings.init and differ_only_in_seed(folders[0], run):
                experiment = first.with_seed(settings.seed)
            else:
                experiment = load_experiment(sources, overrides, settings)
            first = first or experiment
            fit(experiment, run, progress)
        assert experiment is not None
        return _close(top, folders, experiment, progress)


@contextlib.contextmanager
def _resumable(top: Path) -> Iterator[None]:
    """Let an interrupt name the folder that continues the whole run."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        parts = [*interrupt.args, f"continue with --resume {top}"]
        raise KeyboardInterrupt("; ".join(map(str, parts))) from None


def _close(top: Path, folders: Sequence[Path], experiment: Experiment, progress: bool) -> Run:
    results, count = [], experiment.settings.test_problems
    for number, scenario in enumerate(experiment.tests, 1):
        baselines = experiment.trainer.closing_baselines(scenario)
        methods = {"learned": list(folders), **{name: name for name in baselines}}
        results.append(benchmark(methods, scenario, num_problems=count, progress=progress))
        results[-1].save(top / ("test" if number == 1 else f"test-{number}"), overwrite=True)
    return Run(top, results)
