"""A round of behaviour cloning, or of DAgger."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from ofdm_agents.allocation.demonstrations import Demonstrations, record, replay
from ofdm_agents.allocation.network import Network
from ofdm_agents.allocation.play import pick_as_expert
from ofdm_agents.datasets.compact import CompactDataset, write_compact
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.demonstrations import Steps, Trajectories, steps_at
from ofdm_agents.policies.policy import Policy
from ofdm_agents.training.settings import Settings
from ofdm_gym import Scenario
from ofdm_gym._checks import Array
from ofdm_gym.allocation.draw import draw_problems

_RULES = {"action_mode": "pair", "reward": "sum-rate"}


class Imitator:
    """Maximises the likelihood of the teacher's picks. Taken subchannels have probability 0."""

    def __init__(self, settings: Settings, network: Network, optimiser: torch.optim.Optimizer):
        self.settings, self.network, self._optimiser = settings, network, optimiser

    def fit(self, lessons: Sequence[Trajectories], rng: np.random.Generator) -> dict[str, float]:
        batches = [
            (played, positions)
            for played in lessons
            for positions in np.array_split(
                rng.permutation(played.actions.size),
                -(-played.actions.size // self.settings.batch_size),
            )
        ]
        losses = [self._step(steps_at(*batches[at])) for at in rng.permutation(len(batches))]
        return {"train/loss": float(np.mean(losses))}

    def _step(self, steps: Steps) -> float:
        labels = torch.from_numpy(_as_pairs(steps))
        loss = -self.network.log_prob(self.network(steps.observations), labels).mean()
        self._optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self._optimiser.step()
        return loss.item()


def _as_pairs(steps: Steps) -> Array:
    """Labels as `k * N + n`, also from a dataset whose actions name only the user."""
    gains, labels = steps.observations["gains"], steps.teacher_actions
    if steps.action_masks.shape[1] == gains[0].size:
        return labels
    is_taken = steps.observations["assignment"].any(axis=1)
    free_gains = np.where(is_taken, -np.inf, gains[np.arange(len(labels)), labels])
    return labels * gains.shape[2] + free_gains.argmax(axis=1)


class CloningLearner:
    """Each round is a run of stored episodes; each pass takes the runs in a new order."""

    def __init__(self, imitator: Imitator, dataset: Dataset) -> None:
        self._imitator, self._dataset = imitator, dataset
        wanted = imitator.settings.round_steps // dataset.metadata["num_subchannels"]
        self._starts = range(0, len(dataset), max(1, min(wanted, 4 * dataset.block_size)))

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        passes, position = divmod(number, len(self._starts))
        order = np.random.default_rng([self._imitator.settings.seed, passes])
        start = int(order.permutation(self._starts)[position])
        played = self._dataset.episodes(start, min(start + self._starts.step, len(self._dataset)))
        return played.actions.size, self._imitator.fit([played], rng)


class DaggerLearner:
    """The learner plays and the expert labels. Each round also revisits `epochs - 1` earlier ones.

    The aggregate is kept as compact datasets in the run folder, so that a resumed run has it.
    """

    def __init__(self, imitator: Imitator, scenarios: Sequence[Scenario], folder: Path) -> None:
        self._imitator, self._scenarios, self._folder = imitator, scenarios, folder

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        settings, scenario = self._imitator.settings, self._scenarios[number % len(self._scenarios)]
        problems = draw_problems(scenario, rng, settings.episodes_a_round(scenario))
        learner, learners_share = Policy(self._imitator.network).pick, 1 - 0.5**number
        picks = record(problems, pick_as_expert, learner, learners_share, rng)
        shown = Demonstrations(problems, np.full(len(problems), -1), *picks)
        metadata = {
            "environment": _RULES,
            **dict.fromkeys(("episodes", "chunk_size"), len(problems)),
            **{k: getattr(problems, k) for k in ("num_users", "num_subchannels", "power_budget")},
        }
        write_compact(self._path(number), metadata, [shown])

        revisited = rng.integers(number + 1, size=settings.epochs - 1)
        earlier = [CompactDataset(self._path(past)) for past in revisited]
        lessons = [replay(shown, **_RULES), *(past.episodes(0, len(past)) for past in earlier)]
        return shown.actions.size, self._imitator.fit(lessons, rng)

    def _path(self, number: int) -> Path:
        return self._folder / f"round-{number}.npz"
