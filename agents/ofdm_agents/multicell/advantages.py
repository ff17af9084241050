"""Counterfactual advantages, which estimate what other actions in a slot would have earned.

The team's reward mixes the choices of all cells on all subchannels, so learning from it is slow.
Here the simulator tries other actions for one cell while the other cells keep theirs. Each change
in a rate is weighted by the objective's gradient at the end of the episode, which replaces a
critic. How the cells would have reacted in later slots is ignored.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.multicell.actions import POWER_EXPONENT, WEIGHT_SPAN
from ofdm_gym.multicell.radio import Slot, from_other_cells, measured_sinrs, rate_of

_RELATIVE_STEP, _LEAST_STEP = 0.025, 1e-3  # wide enough to round off the kink at a minimum rate


class Slopes(NamedTuple):
    """The objective's gradient with respect to each user's mean rate and each cell's mean power."""

    rates: Array  # (B, C, K)
    power: Array  # (B, C)


def slopes_of(objective: Callable[[Array, Array], Array], rates: Array, power: Array) -> Slopes:
    """Estimate the gradient of `objective` by finite differences.

    `objective` takes (B, C * K) rates and (B, C) powers.
    """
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
    """One slot of a batch of episodes, in which other actions can be tried for each cell.

    Args:
        gains: (B, C, K, C, N) the gains in this slot.
        before: what was sent in the slot before it.
        slot: what was sent in this slot.
        actions: (B, C, K + N) the "weights" actions that were taken.
        slopes: the objective's gradient at the end of the episode.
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
        owner = np.minimum(slot.owner, self._users - 1)  # Unowned subchannels have no signal.
        self._owners_slopes = np.take_along_axis(slopes.rates, owner, axis=2)[:, :, None]

    def advantages(self, samples: Array) -> Array:
        """Return an advantage for each entry of the (S, B, C, K + N) sampled actions.

        It is the entry's value minus the mean over the S samples. A subchannel's power is valued by
        the rates on that subchannel in all cells. A cell's K user weights share one value, from
        that cell's own rates.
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
        """The (..., B, C, N) value of the rate of the user who would get each subchannel."""
        weighted = weights * rate_of(self._measured * power[..., None, :])
        worth = self._slopes.rates[..., None] * rate_of(self._sinrs * power[..., None, :])
        owner = weighted.argmax(axis=-2, keepdims=True)
        return np.take_along_axis(np.broadcast_to(worth, weighted.shape), owner, -2)[..., 0, :]

    def _worth(self, power: Array) -> Array:
        """The (..., B, C, N) value of all rates on a subchannel if one cell sends `power`."""
        sinrs = self._signal / (self._noise + self._leakage * power[..., None, :, :])
        others = (self._owners_slopes * rate_of(sinrs)).sum(axis=-3)
        energy = self._slopes.power[..., None] * power / power.shape[-1]
        return self._own_worth(self._weights, power) + others + energy

    def _budget_price(self) -> Array:
        """The (B, C, 1) value that a cell's other subchannels lose if one takes a unit of power.

        It is 0 for a cell that has power to spare.
        """
        raised = self._worth((1 + _RELATIVE_STEP) * self._power) - self._worth(self._power)
        return (self._excess > 1) * raised.mean(axis=2, keepdims=True).clip(0) / _RELATIVE_STEP


def _single(values: Array) -> Array:
    return values.clip(max=1e30).astype(np.float32)
