"""What a batch of episodes has achieved, and its score."""

import dataclasses

import numpy as np

from ofdm_gym.common.checks import Array


@dataclasses.dataclass(frozen=True)
class Outcome:
    """A batch of episodes so far. Means are over all T slots, and users are listed cell by cell.

    Attributes:
        rates, min_rates: (B, C K) mean bits/symbol.
        power: (B, C) the mean share of its budget that each cell spends.
    """

    rates: Array
    min_rates: Array
    power: Array
    num_subchannels: int
    shortfall_price: float

    @property
    def throughput(self) -> Array:
        """(B,) the mean rate of a cell's subchannel."""
        return self.rates.sum(axis=1) / (self.power.shape[1] * self.num_subchannels)

    @property
    def shortfall(self) -> Array:
        """(B, C K) the share of its minimum that each user lacks."""
        return shortfall_of(self.rates, self.min_rates)

    @property
    def score(self) -> Array:
        return self.throughput - self.shortfall_price * self.shortfall.mean(axis=1)


def shortfall_of(rates: Array, min_rates: Array) -> Array:
    is_short = (rates < min_rates) & (min_rates > 0)
    return 1 - np.divide(rates, min_rates, out=np.ones_like(rates), where=is_short)
