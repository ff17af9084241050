"""Start or resume training, and then benchmark the policy on test problems."""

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
    """A finished training run, as `train` and `resume` return it. It unpacks as `folder, results`.

    Attributes:
        folder: the run folder, with the policy, the checkpoint and the learning curve. Pass it to
            `load_policy` or `benchmark`.
        results: a `BenchmarkResult` on test problems for each scenario. The list is empty with
            `test_problems=0`.
        validation_score: the saved policy's score on validation problems, as a mean over scenarios
            and seeds. In `OFDM-v0` it is a share of the upper bound, unless you gave an objective.
            Tune hyperparameters on this, and never on `results`.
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
    """Train a policy, save it in a new run folder, and benchmark it on unseen problems.

    Training goes in rounds. Each round collects some steps and then updates the network. The policy
    that does best on validation problems is kept.

    A network or a function may also be given by name, as "module:name". The defaults of the
    settings under "Keyword Arguments" depend on the environment, and `ofdm-gym train --help` lists
    them.

    Args:
        scenario: a scenario or its name, which selects the environment. A list of one environment's
            scenarios trains one policy on them all. A name may carry overrides, as in
            "crowded:num_users=20".
        out: the run folder. The default is a new one in runs/.
        seeds: trains once for each seed, into subfolders named like seed-0, and reports the runs
            together.
        network: your own PyTorch module, as a class or function that takes the observation space
            and the action space. Its `forward` maps a dictionary of (B, ...) tensors to a (B,
            actions) output and a (B,) value. The output holds logits for discrete actions, and
            means for continuous ones.
        objective: a function from the outcome of B episodes to (B,) values, to maximise in place of
            the environment's score.
        metrics: more such functions by name. Each becomes a column of the final benchmark.
        callback: a function that gets a `Progress` after each round. If it returns False, that
            seed's run ends.
        ray: "local" or the address of a Ray cluster, to train the seeds in parallel.
        progress: whether to show progress.
        **options: the settings below, and attributes of the scenario to replace, such as
            `num_users=8`.

    Keyword Args:
        algo: "ppo" (proximal policy optimisation), "bc" (behaviour cloning), or in `OFDM-v0`
            "dagger" (dataset aggregation).
        seed: seeds the weights, the problems and the exploration.
        steps: how many environment steps to train for, or examples for "bc".
        dataset: for "bc", an .npz file or a Minari id. Those of a list are used in turn.
        init: a run folder, or "pretrained", whose policy is the starting point.
        learning_rate: the initial rate of the Adam optimiser. It falls linearly to 0.
        round_steps: how many steps each round collects.
        batch_size: the steps in a minibatch.
        epochs: for "ppo" and "dagger", the passes over each round's steps.
        potential: for "ppo" in `OFDM-v0`, the reward shaping. Each step earns the change in the
            upper "bound", or in the sum rate that the "expert" would reach.
        gamma: for "ppo", the discount factor.
        gae_lambda: for "ppo", the lambda of generalised advantage estimation.
        entropy_bonus: for "ppo", the weight of the entropy term in the loss.
        exploration: for "ppo" with continuous actions, the initial scale of the Gaussian action
            noise.
        width: the units in each layer of the built-in network.
        depth: the hidden layers of the built-in network.
        ppo_kwargs: a dictionary with more of the settings of Stable-Baselines3's PPO, out of
            `clip_range`, `clip_range_vf`, `max_grad_norm`, `normalize_advantage`, `target_kl` and
            `vf_coef`.
        device: "cpu", "cuda", "mps" or "auto".
        threads: how many threads PyTorch uses.
        validations: how many times to validate during the run.
        validation_problems: the episodes of each scenario in a validation.
        test_problems: the episodes of each scenario in the final benchmark, or 0 to skip it.
        checkpoint_seconds: the time between checkpoints.

    Returns:
        A `Run`, with the folder, the benchmark's results and the validation score.

    Raises:
        InputError: if a setting is unknown or not valid, or would have no effect on this
            environment and algorithm.

    Example:
        >>> import ofdm_agents
        >>> quick = {"steps": 64, "round_steps": 64, "validation_problems": 8}
        >>> run = ofdm_agents.train("tiny", test_problems=0, **quick)
        >>> ofdm_agents.load_policy(run.folder).env_id
        'OFDM-v0'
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
    """Continue a training run from its last checkpoint, with the settings that it stored.

    Args:
        folder: the run folder.
        network: the run's network, if it was your own. A run stores no code, so give it again.
        objective: the run's objective, if it was your own.
        metrics: functions of the outcome by name, each a column of the final benchmark.
        callback: a function that gets a `Progress` after each round, as in `train`.
        device: "cpu", "cuda", "mps" or "auto", in place of the run's own device.
        channels: the run's channels. They are needed only if they were an array or a function, or
            if their file has moved.
        progress: whether to show progress.

    Returns:
        A `Run`, as from `train`.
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
        if (run / CHECKPOINT).exists():  # It has the weights, so `init` is no longer needed.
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
    """Add the command that resumes the run to the message of an interrupt or an error."""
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
