"""The base class of what an episode runs on, such as a `Problem` or a `Trace`."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

import numpy as np

from ofdm_gym.common.checks import Array

Index = int | np.integer | slice | Array | Sequence[int]


class Instance:
    """One problem instance or a batch of them: all the randomness of an episode, drawn in advance.

    A subclass is a frozen dataclass of arrays, `gains` first. A batch adds a leading axis to each.
    """

    env_id: ClassVar[str]
    gains_ndim: ClassVar[int]  # of one instance
    gains: Array

    @property
    def num_users(self) -> int:
        """The number of users, K."""
        return self.gains.shape[-2]

    @property
    def num_subchannels(self) -> int:
        """The number of subchannels, N."""
        return self.gains.shape[-1]

    @property
    def is_batch(self) -> bool:
        """Whether this is a batch, whose arrays have a leading axis B."""
        return self.gains.ndim > self.gains_ndim

    @classmethod
    def stack(cls, instances: Sequence[Self]) -> Self:
        """Join `instances`, a list of single instances of the same size, into a batch."""
        return cls(*map(np.stack, zip(*(vars(one).values() for one in instances), strict=True)))

    def as_batch(self) -> Self:
        """Return a single instance as a batch of one, and a batch as it is."""
        return self if self.is_batch else self.stack([self])

    def __len__(self) -> int:
        if not self.is_batch:
            raise TypeError(f"this is one {type(self).__name__.lower()}, not a batch")
        return len(self.gains)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Index) -> Self:
        len(self)  # Raises for a single instance.
        return type(self)(*(values[index] for values in vars(self).values()))

    def __iter__(self) -> Iterator[Self]:
        return (self[index] for index in range(len(self)))
