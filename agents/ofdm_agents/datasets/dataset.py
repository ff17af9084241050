"""What a stored dataset offers, in either format."""

import abc
from collections.abc import Iterator
from pathlib import Path

from ofdm_agents.common.storage import VERSION_1_ENVIRONMENT
from ofdm_agents.datasets.demonstrations import Steps, Trajectories, TruncatedSteps, steps_at
from ofdm_agents.datasets.recorder import Metadata
from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import InputError, check_count
from ofdm_gym.common.seeding import Seed, as_generator
from ofdm_gym.envs.registry import simulator_class

_VALUES_PER_BLOCK = 2**22


def episodes_per_block(metadata: Metadata) -> int:
    """How many episodes to hold as observations at once: about 40 MB of them."""
    pairs = metadata["num_users"] * metadata["num_subchannels"]
    return max(1, _VALUES_PER_BLOCK // (pairs * metadata["episode_steps"]))


class Dataset(abc.ABC):
    """Recorded episodes, as `load_dataset` returns them. Its length is the number of episodes.

    Attributes:
        path: the dataset's file or folder.
        env_id: the environment that the episodes ran in.
        episode_steps: the number of steps in every episode, T.
        metadata: a dictionary with the teacher, the seed, the environment's keywords, and the mean
            returns of random actions and of Zhao and Wang's algorithm.
    """

    def __init__(self, path: Path, metadata: Metadata) -> None:
        # Version 1 knew one environment, and so has neither of these keys.
        implied = {"env_id": VERSION_1_ENVIRONMENT, "episode_steps": metadata["num_subchannels"]}
        metadata = implied | metadata
        self.path, self.metadata = path, metadata
        self.env_id: str = metadata["env_id"]
        self.episode_steps = check_count(f"the episode length in {path}", metadata["episode_steps"])
        self._length = check_count(f"the episode count in {path}", metadata["episodes"])
        self.block_size = episodes_per_block(metadata)
        self._recorder = tools_for(self.env_id).recorder_type()

    @property
    def action_mode(self) -> str:
        """The environment's action mode that the actions are in."""
        default = simulator_class(self.env_id).action_modes[0]
        return self.metadata["environment"].get("action_mode", default)

    def __len__(self) -> int:
        return self._length

    def episodes(self, start: int, stop: int) -> Trajectories:
        """Read whole episodes.

        Args:
            start: the index of the first episode, counting from 0.
            stop: the index after the last episode.

        Returns:
            `Trajectories` whose arrays have a leading axis of `stop - start` episodes.
        """
        if not 0 <= start < stop <= len(self):
            raise InputError(f"need 0 <= start < stop <= {len(self)}, got {start} and {stop}")
        return self._read(start, stop)

    def batches(self, batch_size: int = 1024, seed: Seed = 0) -> Iterator[Steps | TruncatedSteps]:
        """Go once through all steps, in shuffled batches.

        To limit memory, episodes are read in blocks. The blocks come in random order, and the steps
        are shuffled within each block.

        Args:
            batch_size: the steps in a batch. The last batch of a block may be smaller.
            seed: an integer or a NumPy generator, for the shuffling.

        Yields:
            `Steps` for `OFDM-v0`, and `TruncatedSteps` for the other environments.
        """
        rng, size = as_generator(seed), check_count("batch_size", batch_size)
        for start in rng.permutation(range(0, len(self), self.block_size)).tolist():
            block = self._read(start, min(start + self.block_size, len(self)))
            order = rng.permutation(block.rewards.size)
            for first in range(0, len(order), size):
                yield steps_at(block, order[first : first + size])

    @abc.abstractmethod
    def _read(self, start: int, stop: int) -> Trajectories: ...
