"""What other actions in a slot would have been worth to the episode's objective.

The team's reward mixes the choices of all cells on all subchannels, so it teaches slowly. Here the
simulator's model tries one cell's other actions while the other cells keep theirs. The rates that
change are valued by the objective's slopes at the end of the episode, which take the place of a
critic. How the cells would have reacted in later slots is left out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.multicell.actions import POWER_EXPONENT, WEIGHT_SPAN
from ofdm_gym.multicell.radio import Slot, from_other_cells, measured_sinrs, rate_of

_RELATIVE_STEP, _LEAST_STEP = 0.025, 1e-3  # wide enough to round off the kink at a minimum rate


class Slopes(NamedTuple):
    """The objective's derivatives, by each user's mean rate and each cell's mean power."""

    rates: Array  # (B, C, K)
    power: Array  # (B, C)


def slopes_of(objective: Callable[[Array, Array], Array], rates: Array, power: Array) -> Slopes:
    """By finite differences. `objective` takes (B, C K) rates and (B, C) powers."""
    by_rate = _gradient(lambda changed: objective(changed, power), rates)
    by_power = _gradient(lambda changed: objective(rates, changed), power)
    return Slopes(by_rate.reshape(*power.shape, -1), by_power)


def _gradient(function: Callable[[Array], Array], point: Array) -> Array:
    gradient = np.empty(point.shape, np.float32)
    for column in range(point.shape[1]):
        low, high = point.copy(), point.copy()
        low[:, column] *= 1 - _RELATIVE_STEP
        high[:, column] += _RELATIVE_STEP * point[:, column] + _LEAST_STEP
        gradient[:, column] = (function(high) - function(low)) / (high - low)[:, column]
    return gradient


class Counterfactual:
    """One slot of a batch, in which each cell in turn may act otherwise.

    Args:
        gains: (B, C, K, C, N) the slot's.
        before, slot: the slot before it, and the slot as it was sent.
        actions: (B, C, K + N) the "weights" actions that were taken.
    """

    def __init__(
        self, gains: Array, before: Slot, slot: Slot, actions: Array, slopes: Slopes
    ) -> None:
        self._slopes, self._users = slopes, gains.shape[2]
        self._weights, asked = self._split(actions)
        self._excess = np.maximum(asked.mean(axis=2, keepdims=True), 1)
        self._power = _single(slot.power)
        self._measured = _single(measured_sinrs(gains, before.power))
        self._sinrs = _single(measured_sinrs(gains, slot.power))

        # These are (B, victim cell, acting cell, N).
        self._leakage = _single(slot.gains * from_other_cells(np.ones_like(slot.power)))
        without = slot.interference[:, :, None] - slot.gains * from_other_cells(slot.power)
        self._noise = _single(1 + np.maximum(without, 0))
        self._signal = _single(slot.signal)[:, :, None]
        owner = np.minimum(slot.owner, self._users - 1)  # Nobody has no signal to lose.
        self._owners_slopes = np.take_along_axis(slopes.rates, owner, axis=2)[:, :, None]

    def advantages(self, samples: Array) -> Array:
        """For (S, B, C, K + N) actions, each entry's worth over the mean of the S samples.

        A subchannel's power answers for that subchannel in all cells. A cell's weights answer
        together for its own rates.
        """
        weights, asked = self._split(samples)
        power = asked / self._excess
        by_power = self._worth(power) - self._budget_price() * power
        by_weights = self._own_worth(weights, self._power).sum(axis=-1, keepdims=True)
        worth = np.concatenate([by_weights.repeat(self._users, axis=-1), by_power], axis=-1)
        return worth - worth.mean(axis=0)

    def _split(self, actions: Array) -> tuple[Array, Array]:
        weights, power = np.split(actions.clip(-1, 1), [self._users], axis=-1)
        return np.exp(WEIGHT_SPAN * weights)[..., None], (1 + power) ** POWER_EXPONENT

    def _own_worth(self, weights: Array, power: Array) -> Array:
        """(..., B, C, N) of the rate of the owner whom the environment would choose."""
        weighted = weights * rate_of(self._measured * power[..., None, :])
        worth = self._slopes.rates[..., None] * rate_of(self._sinrs * power[..., None, :])
        owner = weighted.argmax(axis=-2, keepdims=True)
        return np.take_along_axis(np.broadcast_to(worth, weighted.shape), owner, -2)[..., 0, :]

    def _worth(self, power: Array) -> Array:
        """(..., B, C, N) of all cells' rates on a subchannel, if one cell sends `power` on it."""
        sinrs = self._signal / (self._noise + self._leakage * power[..., None, :, :])
        others = (self._owners_slopes * rate_of(sinrs)).sum(axis=-3)
        energy = self._slopes.power[..., None] * power / power.shape[-1]
        return self._own_worth(self._weights, power) + others + energy

    def _budget_price(self) -> Array:
        """(B, C, 1) what a unit of power costs the other subchannels of a cell at its budget."""
        raised = self._worth((1 + _RELATIVE_STEP) * self._power) - self._worth(self._power)
        return (self._excess > 1) * raised.mean(axis=2, keepdims=True).clip(0) / _RELATIVE_STEP


def _single(values: Array) -> Array:
    return values.clip(max=1e30).astype(np.float32)
