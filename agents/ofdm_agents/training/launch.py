"""Start or resume training, and close with the table on unseen problems."""

import contextlib
import dataclasses
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ofdm_agents.common.cluster import workers
from ofdm_agents.common.importing import as_metrics, check_same_name, users_function
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.common.storage import PathLike
from ofdm_agents.evaluation.results import BenchmarkResult
from ofdm_agents.evaluation.runner import benchmark
from ofdm_agents.policies.base import NetworkFactory
from ofdm_agents.training.checkpoint import CHECKPOINT, read_progress
from ofdm_agents.training.curve import plot_learning_curve
from ofdm_agents.training.experiment import Experiment, Source, load_experiment
from ofdm_agents.training.loop import Callback, fit
from ofdm_agents.training.remote import fit_on_workers
from ofdm_agents.training.run_folder import (
    differ_only_in_seed,
    new_folder,
    read_settings,
    write_settings,
)
from ofdm_agents.training.settings import FIELDS, Settings
from ofdm_gym.common.checks import InputError, check_choice
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.registry import simulator_classes

_log = logging.getLogger("ofdm_gym")


class _FolderAndResults(NamedTuple):
    folder: Path
    results: list[BenchmarkResult[Any]]


class Run(_FolderAndResults):
    """A finished run. It unpacks as `folder, results`.

    Attributes:
        folder: where the policy, the checkpoint and the learning curve are.
        results: the closing table of each scenario, on test problems.
        validation_score: that of the saved policy, as a mean over scenarios and seeds. Tune
            hyperparameters on this, and never on `results`.
    """

    validation_score: float


def train(
    scenario: Source | Sequence[Source] = "paper",
    *,
    out: PathLike | None = None,
    seeds: Sequence[int] | None = None,
    network: NetworkFactory | str | None = None,
    objective: Objective | str | None = None,
    metrics: Mapping[str, Objective | str] | None = None,
    callback: Callback | str | None = None,
    ray: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Run:
    """Train a policy into a new run folder, and score it on problems that it has not seen.

    Args:
        scenario: one, or a mix of one environment's. A name may carry overrides of its own:
            "crowded:num_users=20".
        out: the run folder; by default a new one in runs/.
        seeds: train once for each, into `out`/seed-N, and report them together.
        network: your own, as a class or function of the observation space and the action space.
            Its `forward` maps a dictionary of (B, ...) tensors to an output and a (B,) value.
        objective: maximise this function of the outcome, in place of the environment's score.
        metrics: more functions of the outcome, by name, for the closing table.
        callback: called after each round with a `Progress`. Returning False ends that seed's run.
        ray: "local" or a Ray address, to train the seeds in parallel.
        progress: show progress bars.
        options: the fields of `Settings` (the flags of `ofdm-gym train`), such as `steps`,
            `device` and `ppo_kwargs`; and attributes of the scenario to replace.

    A network or a function may also be named as "module:name".

    Example:
        `train("crowded", steps=100_000, test_problems=0).validation_score`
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
    if callback is not None and ray is not None:
        raise InputError("on Ray a callback would run in another process; leave one of them out")
    on_round = None if callback is None else users_function(callback, "callback")
    experiment = load_experiment(
        sources, options, settings, network, objective, as_metrics(metrics)
    )
    by_seed = [experiment] if seeds is None else list(map(experiment.with_seed, seeds))

    with workers(ray) as mapper:
        top = new_folder(out, f"{experiment.training[0].name}-{experiment.settings.algo}")
        _log.info("training into %s", top)
        folders = {experiment.settings.seed: top.resolve()}
        if seeds is not None:
            folders = {each.settings.seed: top / f"seed-{each.settings.seed}" for each in by_seed}
        for each in by_seed:
            write_settings(folders[each.settings.seed], each, sources, options)
        with _resumable(top):
            if ray is None:
                for each in by_seed:
                    fit(each, folders[each.settings.seed], progress, on_round)
            else:
                with progress_bar(len(folders), " seeds", progress) as bar:
                    for _ in fit_on_workers(mapper, experiment, folders):
                        bar.update()
    with _resumable(top):
        return _close(top, list(folders.values()), experiment, progress)


def resume(
    folder: PathLike,
    *,
    network: NetworkFactory | str | None = None,
    objective: Objective | str | None = None,
    metrics: Mapping[str, Objective | str] | None = None,
    callback: Callback | str | None = None,
    device: str | None = None,
    channels: object = None,
    progress: bool = False,
) -> Run:
    """Continue a run from its last checkpoint, with its own settings.

    A run stores no code, so pass its `network` and `objective` again if they were your own.
    `device` replaces the run's. `channels` is needed only if the run's were in memory, or its file
    has moved. The other arguments are those of `train`.
    """
    top = Path(folder)
    folders = sorted(path.parent for path in top.glob("seed-*/settings.json")) or [top]
    on_round = None if callback is None else users_function(callback, "callback")
    first = experiment = None
    for run in folders:
        settings, sources, overrides, names = read_settings(run, channels)
        for what, given in (("network", network), ("objective", objective)):
            function = None if given is None else users_function(given, what)
            check_same_name(what, names.get(what), function, f"the run {top}")
        settings = dataclasses.replace(settings, device=device or settings.device)
        if (run / CHECKPOINT).exists():  # It has the weights, so the first policy may be gone.
            settings = dataclasses.replace(settings, init=None)
        if first and not settings.init and differ_only_in_seed(folders[0], run):
            experiment = first.with_seed(settings.seed)
        else:
            own = network, objective, as_metrics(metrics)
            experiment = load_experiment(sources, overrides, settings, *own)
        first = first or experiment
        with _resumable(top):
            fit(experiment, run, progress, on_round)
    assert experiment is not None
    with _resumable(top):
        return _close(top, folders, experiment, progress)


@contextlib.contextmanager
def _resumable(top: Path) -> Iterator[None]:
    """Let an interrupt or an error name the folder that continues the whole run."""
    advice = f"continue with --resume {top}"
    try:
        yield
    except KeyboardInterrupt as interrupt:
        raise KeyboardInterrupt("; ".join(map(str, [*interrupt.args, advice]))) from None
    except Exception as error:
        error.add_note(f"The run keeps its last checkpoint: {advice}")
        raise


def _close(top: Path, folders: Sequence[Path], experiment: Experiment, progress: bool) -> Run:
    histories = [read_progress(folder).history for folder in folders]
    if len(folders) > 1:
        plot_learning_curve(histories, experiment.validations, top / "learning_curve.png")
    run, count = Run(top, []), experiment.settings.test_problems
    best = [max(np.mean(entry["shares"]) for entry in history) for history in histories]
    run.validation_score = float(np.mean(best))
    for number, scenario in enumerate(experiment.tests if count else (), 1):
        baselines = experiment.trainer.closing_baselines(scenario, experiment.objective)
        result = benchmark(
            {"learned": list(folders), **{name: name for name in baselines}},
            scenario,
            num_problems=count,
            network=experiment.network,
            objective=experiment.objective,
            metrics=experiment.metrics,
            progress=progress,
        )
        result.save(top / ("test" if number == 1 else f"test-{number}"), overwrite=True)
        run.results.append(result)
    return run
