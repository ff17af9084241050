"""Learning from a teacher's actions, and a round of behaviour cloning."""

from collections.abc import Sequence

import numpy as np
import torch

from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.demonstrations import Trajectories, take
from ofdm_agents.training.learning import Learning, Network, Optimiser
from ofdm_agents.training.settings import Settings
from ofdm_gym.toolkit import Array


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
        losses = [self._step(*batches[at], action_mode) for at in rng.permutation(len(batches))]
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
    """Each round is a run of stored episodes; each pass takes the runs in a new order."""

    def __init__(self, imitator: Imitator, dataset: Dataset) -> None:
        self._imitator, self._dataset = imitator, dataset
        wanted = imitator.settings.round_steps // dataset.episode_steps
        self._starts = range(0, len(dataset), max(1, min(wanted, 4 * dataset.block_size)))

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        passes, position = divmod(number, len(self._starts))
        order = np.random.default_rng([self._imitator.settings.seed, passes])
        start = int(order.permutation(self._starts)[position])
        played = self._dataset.episodes(start, min(start + self._starts.step, len(self._dataset)))
        return played.rewards.size, self._imitator.fit([played], action_mode_of(self._dataset), rng)


def action_mode_of(dataset: Dataset) -> str:
    return dataset.metadata["environment"]["action_mode"]
