"""The training loop: learn a round, validate now and then, keep the best, save checkpoints."""

import contextlib
import functools
import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from stable_baselines3.common.utils import set_random_seed
from torch.optim import Optimizer
from torch.utils.tensorboard import SummaryWriter

from ofdm_agents.common.progress import progress_bar
from ofdm_agents.policies.base import BasePolicy
from ofdm_agents.policies.threads import torch_threads
from ofdm_agents.training.checkpoint import CHECKPOINT, State, load_checkpoint, save_checkpoint
from ofdm_agents.training.curve import plot_learning_curve
from ofdm_agents.training.experiment import Experiment
from ofdm_agents.training.imitation import CloningLearner, Imitator
from ofdm_agents.training.trainer import Learner
from ofdm_gym.common.seeding import Stream

_FUSED = ("cpu", "cuda")  # the devices on which Adam has a fused kernel


class Progress(NamedTuple):
    """What the `callback` of `train` receives after each round.

    Attributes:
        steps: the environment steps so far, or the examples in behaviour cloning.
        metrics: the round's losses and returns, under the names that they have in TensorBoard.
        validation_score: the mean over the scenarios, or None if this round had no validation.
        seed: the run's seed, which tells the runs apart when you train with several `seeds`.
    """

    steps: int
    metrics: dict[str, float]
    validation_score: float | None
    seed: int


Callback = Callable[[Progress], object]


def fit(
    experiment: Experiment, folder: Path, show_progress: bool, callback: Callback | None = None
) -> None:
    """Train into `folder`, from its checkpoint if it has one.

    Each round is seeded by its number alone, so a resumed run ends with the same weights as one
    that was never stopped.
    """
    experiment = experiment.trainer.prepare(experiment, folder)
    settings, policy = experiment.settings, experiment.new_policy()
    network = policy.network
    optimiser = torch.optim.Adam(network.parameters(), eps=1e-5, fused=policy.device.type in _FUSED)
    resuming = (folder / CHECKPOINT).exists()
    state = load_checkpoint(folder, policy, optimiser) if resuming else State()
    save_checkpoint(folder, network, optimiser, state)
    saved_at, interval = time.monotonic(), settings.steps / settings.validations
    score_format = experiment.validations[0][1].metric.text
    first_new_step = state.steps + 1 if resuming else None
    steps_done = min(state.steps, settings.steps)

    with (
        SummaryWriter(folder / "tensorboard", purge_step=first_new_step) as log,
        progress_bar(settings.steps, " steps", show_progress, steps_done) as bar,
        _deferred_interrupt() as interrupted,
        torch_threads(settings.threads),
    ):
        learner = _make_learner(experiment, policy, optimiser, folder)
        validate = functools.partial(_validate, experiment, policy, state, folder, log)
        if not state.history:
            validate()
        while state.steps < settings.steps and not interrupted.is_set():
            rng = Stream.TRAINING.generator(settings.seed, state.rounds)
            set_random_seed(int(rng.integers(2**32)))
            remaining = settings.steps - state.steps
            optimiser.param_groups[0]["lr"] = settings.learning_rate * remaining / settings.steps
            steps, metrics = learner.learn(state.rounds, rng)
            state.steps, state.rounds = state.steps + steps, state.rounds + 1
            for name, value in metrics.items():
                log.add_scalar(name, value, state.steps)

            is_due = state.steps // interval > state.history[-1]["steps"] // interval
            score = validate() if is_due or steps >= remaining else None
            if score is not None:
                bar.set_postfix_str(f"validation: {score_format.format(score)}", False)
            bar.update(min(steps, remaining))
            if time.monotonic() - saved_at >= settings.checkpoint_seconds:
                save_checkpoint(folder, network, optimiser, state)
                saved_at = time.monotonic()

            logged = {name: float(value) for name, value in metrics.items()}
            try:
                answer = callback and callback(Progress(state.steps, logged, score, settings.seed))
            except Exception:
                save_checkpoint(folder, network, optimiser, state)
                raise
            if isinstance(answer, bool | np.bool_) and not answer:
                if score is None:
                    validate()
                break
        save_checkpoint(folder, network, optimiser, state)
        plot_learning_curve([state.history], experiment.validations, folder / "learning_curve.png")
    if interrupted.is_set():
        raise KeyboardInterrupt(f"saved at step {state.steps}")


def _make_learner(
    experiment: Experiment, policy: BasePolicy, optimiser: Optimizer, folder: Path
) -> Learner:
    settings, trainer = experiment.settings, experiment.trainer
    if settings.algo == "ppo":
        return trainer.ppo(experiment, policy, optimiser)
    imitator = Imitator(experiment, policy, optimiser)
    if settings.algo == "bc":
        return CloningLearner(imitator, experiment.datasets)
    return trainer.dagger(imitator, experiment.training, folder / "dagger")


def _validate(
    experiment: Experiment, policy: BasePolicy, state: State, folder: Path, log: SummaryWriter
) -> float:
    """Save the policy if its mean score over the scenarios is the best yet, and return that."""
    policy.network.eval()
    scores = [validation.score(policy) for _, validation in experiment.validations]
    if all(sum(scores) >= sum(entry["shares"]) for entry in state.history):
        policy.save(folder, overwrite=True)
    state.history.append({"steps": state.steps, "shares": scores})
    for (name, validation), score in zip(experiment.validations, scores, strict=True):
        log.add_scalar(f"{validation.metric.tag}/{name}", score, state.steps)
    return sum(scores) / len(scores)


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Let Ctrl-C or a termination wait for the round's end. A second one acts at once."""
    interrupted = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()

    def on_signal(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    signals = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, on_signal) for number in signals}
    try:
        yield interrupted
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
