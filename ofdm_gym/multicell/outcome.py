"""What a batch of episodes has achieved, and its score."""

import dataclasses

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.envs.outcome import Outcome


@dataclasses.dataclass(frozen=True, eq=False)
class MultiCellOutcome(Outcome):
    """The results of B episodes of `OFDMMultiCell-v0` so far, which your own objective receives.

    Means are over all T slots of the episode. Users are listed cell by cell.

    Attributes:
        rates: (B, C * K) each user's mean rate, in bits/symbol.
        score: (B,) the throughput, minus `shortfall_price` times the mean shortfall.
        min_rates: (B, C * K) each user's minimum rate, in bits/symbol.
        shortfall: (B, C * K) the share of its minimum that each user lacks.
        throughput: (B,) the mean rate of a cell's subchannel, in bits/symbol.
        power: (B, C) the mean share of its power budget that each cell spends.
    """

    min_rates: Array
    shortfall: Array
    throughput: Array
    power: Array


def outcome_of(
    rates: Array, power: Array, min_rates: Array, subchannels: int, shortfall_price: float
) -> MultiCellOutcome:
    shortfall = shortfall_of(rates, min_rates)
    throughput = rates.sum(axis=1) / (power.shape[1] * subchannels)
    score = throughput - shortfall_price * shortfall.mean(axis=1)
    return MultiCellOutcome(rates, score, min_rates, shortfall, throughput, power)


def shortfall_of(rates: Array, min_rates: Array) -> Array:
    is_short = (rates < min_rates) & (min_rates > 0)
    return 1 - np.divide(rates, min_rates, out=np.ones_like(rates), where=is_short)
