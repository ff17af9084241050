"""Learning from a teacher's actions, and a round of behaviour cloning."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.optim import Optimizer

from ofdm_agents.common.nested import take
from ofdm_agents.datasets.dataset import Dataset
from ofdm_agents.datasets.demonstrations import Trajectories
from ofdm_agents.policies.base import BasePolicy
from ofdm_agents.training.experiment import Experiment
from ofdm_gym.common.checks import Array


class Imitator:
    """Minimises an environment's imitation loss."""

    def __init__(self, experiment: Experiment, policy: BasePolicy, optimiser: Optimizer) -> None:
        self.settings, self.policy = experiment.settings, policy
        self._loss, self._optimiser = experiment.trainer.imitation_loss, optimiser

    def fit(
        self, episodes: Sequence[Trajectories], action_mode: str, rng: np.random.Generator
    ) -> dict[str, float]:
        """One pass over every step, in random order."""
        self.policy.network.train()
        batches = [
            (part, positions)
            for part in episodes
            for positions in np.array_split(
                rng.permutation(part.rewards.size),
                -(-part.rewards.size // self.settings.batch_size),
            )
        ]
        shuffled = (batches[at] for at in rng.permutation(len(batches)).tolist())
        losses = [self._step(part, positions, action_mode) for part, positions in shuffled]
        return {"train/loss": float(np.mean(losses))}

    def _step(self, part: Trajectories, positions: Array, action_mode: str) -> float:
        steps = np.divmod(positions, part.rewards.shape[1])
        observations = self.policy.as_tensors(take(part.observations, steps))
        labels = torch.from_numpy(part.infos["teacher_action"][steps]).to(self.policy.device)
        loss = self._loss(self.policy, observations, labels, action_mode)
        self._optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.policy.network.parameters(), 1.0)
        self._optimiser.step()
        return loss.item()


class CloningLearner:
    """Behaviour cloning. Each round learns from one block of episodes from each dataset.

    Each pass through a dataset takes its blocks in a new order.
    """

    def __init__(self, imitator: Imitator, datasets: Sequence[Dataset]) -> None:
        self._imitator, self._datasets = imitator, datasets

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        runs = [self._run_of(dataset, number) for dataset in self._datasets]
        metrics = self._imitator.fit(runs, self._datasets[0].action_mode, rng)
        return sum(part.rewards.size for part in runs), metrics

    def _run_of(self, dataset: Dataset, number: int) -> Trajectories:
        settings = self._imitator.settings
        wanted = settings.round_steps // (len(self._datasets) * dataset.episode_steps)
        starts = range(0, len(dataset), max(1, min(wanted, 4 * dataset.block_size)))
        passes, position = divmod(number, len(starts))
        start = int(np.random.default_rng([settings.seed, passes]).permutation(starts)[position])
        return dataset.episodes(start, min(start + starts.step, len(dataset)))
