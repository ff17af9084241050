"""What datasets need from an environment. Its folder's `recording` module is a `Recording`."""

from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from ofdm_agents.common.seam import side_of
from ofdm_agents.datasets.demonstrations import Trajectories
from ofdm_gym.common.checks import Array

Metadata = dict[str, Any]


class Chunk(Protocol):
    """Episodes in their compact form: just enough to replay them."""

    @property
    def compresses(self) -> bool:
        """Whether its arrays are worth deflating."""

    @property
    def seeds(self) -> Array:
        """For each episode, the seed with which `reset` starts it."""

    def arrays(self) -> dict[str, Array]:
        """Named arrays with one row an episode. `seeds` is one of them."""


class Recorder(Protocol):
    """One teacher in one environment. It may be sent to other processes."""

    @property
    def keywords(self) -> dict[str, Any]:
        """The environment's own keywords: `action_mode`, `reward` and the like."""

    @property
    def metadata(self) -> Metadata:
        """`scenario`, `episode_steps`, `chunk_size`, and whatever a replay needs."""

    def record(self, seeds: Array, random_share: float, rng: np.random.Generator) -> Chunk:
        """Play the episodes that `reset(seed=...)` starts."""

    def reference_scores(self, rng: np.random.Generator) -> Metadata:
        """`random_return` and `expert_return`, each a mean over `reference_episodes`."""


class Recording(Protocol):
    TRAJECTORIES: type[Trajectories]

    def recorder(self, scenario: Any, teacher: Any, keywords: dict[str, Any]) -> Recorder:
        """`keywords` are the environment's. Those that are left out get their defaults."""

    def restore(self, arrays: dict[str, Array], metadata: Metadata) -> Chunk:
        """The chunk that has these `arrays()`, or any run of their rows."""

    def trajectories(self, chunk: Any, metadata: Metadata) -> Trajectories:
        """Replay a chunk, with no use of a random generator, a teacher or another file."""

    def size_of(self, observation_space: spaces.Space) -> tuple[int, int]:
        """The numbers of users and of subchannels."""


def recording_for(env_id: str) -> Recording:
    return side_of(env_id, "recording")
