"""Learning from a teacher's actions, and a round of behaviour cloning."""

from collections.abc import Sequence

import numpy as np
import torch

from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.demonstrations import Trajectories, take
from ofdm_agents.training.learning import Learning, Network, Optimiser
from ofdm_agents.training.settings import Settings
from ofdm_gym.common.checks import Array


class Imitator:
    """Minimises an environment's imitation loss."""

    def __init__(
        self, learning: Learning, settings: Settings, network: Network, optimiser: Optimiser
    ) -> None:
        self.settings, self.network = settings, network
        self._loss, self._optimiser = learning.imitation_loss, optimiser

    def fit(
        self, episodes: Sequence[Trajectories], action_mode: str, rng: np.random.Generator
    ) -> dict[str, float]:
        """One pass over every step, in random order."""
        batches = [
            (played, positions)
            for played in episodes
            for positions in np.array_split(
                rng.permutation(played.rewards.size),
                -(-played.rewards.size // self.settings.batch_size),
            )
        ]
        shuffled = (batches[at] for at in rng.permutation(len(batches)).tolist())
        losses = [self._step(played, positions, action_mode) for played, positions in shuffled]
        return {"train/loss": float(np.mean(losses))}

    def _step(self, played: Trajectories, positions: Array, action_mode: str) -> float:
        steps = np.divmod(positions, played.rewards.shape[1])
        observations, labels = take(played.observations, steps), played.infos["teacher_action"]
        loss = self._loss(self.network, observations, take(labels, steps), action_mode)
        self._optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self._optimiser.step()
        return loss.item()


class CloningLearner:
    """Each round takes a run of episodes from each dataset; each pass, in a new order."""

    def __init__(self, imitator: Imitator, datasets: Sequence[Dataset]) -> None:
        self._imitator, self._datasets = imitator, datasets

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        runs = [self._run_of(dataset, number) for dataset in self._datasets]
        metrics = self._imitator.fit(runs, action_mode_of(self._datasets[0]), rng)
        return sum(played.rewards.size for played in runs), metrics

    def _run_of(self, dataset: Dataset, number: int) -> Trajectories:
        settings = self._imitator.settings
        wanted = settings.round_steps // (len(self._datasets) * dataset.episode_steps)
        starts = range(0, len(dataset), max(1, min(wanted, 4 * dataset.block_size)))
        passes, position = divmod(number, len(starts))
        start = int(np.random.default_rng([settings.seed, passes]).permutation(starts)[position])
        return dataset.episodes(start, min(start + starts.step, len(dataset)))


def action_mode_of(dataset: Dataset) -> str:
    return dataset.metadata["environment"]["action_mode"]
