"""What a stored dataset offers, in either format."""

import abc
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ofdm_agents.datasets.demonstrations import Steps, Trajectories, episodes_a_block, steps_at
from ofdm_gym import InputError
from ofdm_gym._checks import check_count
from ofdm_gym._seeds import Seed, as_generator


class Dataset(abc.ABC):
    """Stored episodes, read a block at a time. Its length is the number of episodes.

    Attributes:
        metadata: the teacher, the seed, the environment's keywords and the reference scores.
    """

    def __init__(self, path: Path, metadata: dict[str, Any]) -> None:
        self.path, self.metadata = path, metadata
        self._length = check_count(f"the episode count in {path}", metadata["episodes"])
        self.block_size = episodes_a_block(metadata["num_users"], metadata["num_subchannels"])

    def __len__(self) -> int:
        return self._length

    def episodes(self, start: int, stop: int) -> Trajectories:
        if not 0 <= start < stop <= len(self):
            raise InputError(f"need 0 <= start < stop <= {len(self)}, got {start} and {stop}")
        return self._read(start, stop)

    def batches(self, batch_size: int = 1024, seed: Seed = 0) -> Iterator[Steps]:
        """One pass over every step: blocks in random order, and shuffled within each block."""
        rng, size = as_generator(seed), check_count("batch_size", batch_size)
        for start in rng.permutation(range(0, len(self), self.block_size)).tolist():
            played = self._read(start, min(start + self.block_size, len(self)))
            order = rng.permutation(played.actions.size)
            for first in range(0, len(order), size):
                yield steps_at(played, order[first : first + size])

    @abc.abstractmethod
    def _read(self, start: int, stop: int) -> Trajectories: ...
