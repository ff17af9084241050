"""What a batch of episodes has achieved."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from ofdm_gym.common.checks import Array


@dataclasses.dataclass(frozen=True, eq=False)
class Outcome:
    """The results of B episodes so far, which your own objective or metric receives.

    Each environment has a subclass with more arrays.

    Attributes:
        rates: (B, K) each user's rate in bits/symbol, summed over its subchannels and averaged over
            all the slots of the episode.
        score: (B,) the environment's own measure of success. Higher is better.
    """

    rates: Array
    score: Array

    def __len__(self) -> int:
        return len(self.score)

    def __getitem__(self, episodes: slice) -> Self:
        return type(self)(**{name: values[episodes] for name, values in vars(self).items()})

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Join `parts`, a list of outcomes, into one with all their episodes."""
        return cls(**{name: _joined([vars(p)[name] for p in parts]) for name in vars(parts[0])})


def _joined(arrays: list[Array]) -> Array:
    """Histograms may differ in length, so the shorter rows are padded with zeros."""
    if arrays[0].ndim == 2:
        width = max(array.shape[1] for array in arrays)
        arrays = [np.pad(array, [(0, 0), (0, width - array.shape[1])]) for array in arrays]
    return np.concatenate(arrays)
