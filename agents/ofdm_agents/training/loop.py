"""The training loop: learn a round, validate now and then, keep the best, save checkpoints."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import torch
from stable_baselines3.common.utils import set_random_seed
from torch.utils.tensorboard import SummaryWriter

from ofdm_agents.common.progress import progress_bar
from ofdm_agents.policies.threads import torch_threads
from ofdm_agents.training.checkpoint import CHECKPOINT, Progress, load_checkpoint, save_checkpoint
from ofdm_agents.training.curve import plot_learning_curve
from ofdm_agents.training.imitation import CloningLearner, Imitator
from ofdm_agents.training.job import Job
from ofdm_agents.training.learning import DaggerLearning, Learner, Optimiser, learning_for
from ofdm_gym.common.seeding import Stream


def run_job(job: Job, folder: Path, show_progress: bool) -> None:
    """Train into `folder`, from its checkpoint if it has one.

    Each round is seeded by its number alone, so a resumed run ends with the same weights as one
    that was never stopped.
    """
    settings, network = job.settings, job.network
    optimiser = torch.optim.Adam(network.parameters(), eps=1e-5, fused=True)
    resuming = (folder / CHECKPOINT).exists()
    state = load_checkpoint(folder, network, optimiser) if resuming else Progress()
    save_checkpoint(folder, network, optimiser, state)
    saved_at, interval = time.monotonic(), settings.steps / settings.validations

    with (
        SummaryWriter(
            folder / "tensorboard", purge_step=state.steps + 1 if resuming else None
        ) as log,
        progress_bar(
            settings.steps, " steps", show_progress, min(state.steps, settings.steps)
        ) as bar,
        _deferred_interrupt() as interrupted,
        torch_threads(settings.threads),
    ):
        learner = _make_learner(job, optimiser, folder)
        validator = _Validator(job, folder, log)
        if not state.history:
            validator.check(state)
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
            if is_due or steps >= remaining:
                bar.set_postfix_str(f"validation: {validator.check(state)}", False)
            bar.update(min(steps, remaining))
            if time.monotonic() - saved_at >= settings.checkpoint_seconds:
                save_checkpoint(folder, network, optimiser, state)
                saved_at = time.monotonic()
        save_checkpoint(folder, network, optimiser, state)
        validator.plot(state)
    if interrupted.is_set():
        raise KeyboardInterrupt(f"saved at step {state.steps}")


def _make_learner(job: Job, optimiser: Optimiser, folder: Path) -> Learner:
    settings, network, material = job
    learning, scenarios = learning_for(material.env_id), [task.training for task in material.tasks]
    if settings.algo == "ppo":
        return learning.ppo_learner(settings, scenarios, network, optimiser)
    imitator = Imitator(learning, settings, network, optimiser)
    if material.datasets:
        return CloningLearner(imitator, material.datasets)
    return cast(DaggerLearning, learning).dagger_learner(imitator, scenarios, folder / "dagger")


class _Validator:
    """Keeps in the run folder the policy with the best mean score over the scenarios."""

    def __init__(self, job: Job, folder: Path, log: SummaryWriter) -> None:
        learning = learning_for(job.material.env_id)
        self._policy, self._metric = learning.POLICY(job.network), learning.METRIC
        self._validations, self._folder, self._log = job.material.validations, folder, log

    def check(self, state: Progress) -> str:
        """Validate, and return the mean score as text."""
        scores = [validation.score(self._policy) for _, validation in self._validations]
        if all(sum(scores) >= sum(entry["shares"]) for entry in state.history):
            self._policy.save(self._folder, overwrite=True)
        state.history.append({"steps": state.steps, "shares": scores})
        for (name, _), score in zip(self._validations, scores, strict=True):
            self._log.add_scalar(f"{self._metric.tag}/{name}", score, state.steps)
        return self._metric.text.format(sum(scores) / len(scores))

    def plot(self, state: Progress) -> None:
        references = [(name, validation.reference) for name, validation in self._validations]
        path = self._folder / "learning_curve.png"
        plot_learning_curve(state.history, references, self._metric, path)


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
