"""Baselines for one controller that knows every gain of the coming slot."""

from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from ofdm_gym.common.checks import Array
from ofdm_gym.multicell.baselines.rule import (
    POWER_LEVELS,
    WEIGHT_CONSTANTS,
    Rule,
    grants,
    user_weights,
)
from ofdm_gym.multicell.radio import rate_of
from ofdm_gym.scheduling.schedulers.rule import Constant

_SWEEPS = 2
_OWNER_UPDATES, _WMMSE_STEPS = 5, 20
_NEWTON_STEPS = 2
_TINY = 1e-30


class Band:
    """All links of a slot. Cells that are not a cell's neighbours count as its noise.

    Attributes:
        own: (K, N, C, B) each user's gain from its own cell, over its noise.
        cross: (J, K, N, C, B) its gain from each other cell j, over its noise.
        weights: (K, 1, C, B).
    """

    def __init__(self, seen: SimpleNamespace, constants: SimpleNamespace) -> None:
        users, subchannels, cells, count = seen.gain.shape
        noise = 1 + seen.other_interference
        cross = np.zeros((cells + 1, users, subchannels, cells, count), np.float32)
        sources = seen.neighbours.astype(np.int64)  # The padding, -1, lands in the spare row.
        gains = seen.neighbour_gain.transpose(1, 3, 4, 0, 2)
        cross[sources, :, :, np.arange(cells)[:, None], np.arange(count)] = gains
        self.own, self.cross = seen.gain / noise, cross[:cells] / noise
        self.weights = user_weights(seen.backlog, seen.slots_left, constants)[:, None]

    def interference(self, power: Array) -> Array:
        """(K, N, C, B), noise included, under (N, C, B) powers."""
        return 1 + np.einsum("jkncb,njb->kncb", self.cross, power)

    def best_owners(self, power: Array) -> Array:
        return (self.weights * rate_of(self.own * power / self.interference(power))).argmax(axis=0)


class BestResponse(Rule):
    """The cells take turns to choose the powers that maximise the weighted rate of all cells.

    They start from the last slot's powers. A cell tries every power level on each subchannel, and
    for each level all cells choose their best owners.
    """

    centralised = fresh = True
    tunable: ClassVar[dict[str, Constant]] = WEIGHT_CONSTANTS

    def act(self, seen: SimpleNamespace, constants: SimpleNamespace) -> dict[str, Array]:
        band, power = Band(seen, constants), np.minimum(seen.power, 1)
        levels = POWER_LEVELS[:, None, None, None]
        for _ in range(_SWEEPS):
            interference = band.interference(power)
            for cell, leakage in enumerate(band.cross):
                without = np.maximum(interference - leakage * power[:, cell, None], 1)
                trials = np.repeat(power[None], len(levels), axis=0)
                trials[:, :, cell] = levels[..., 0]
                sinrs = band.own * trials[:, None] / (without + levels[:, None] * leakage)
                totals = (band.weights * rate_of(sinrs)).max(axis=1).sum(axis=2)
                power[:, cell] = POWER_LEVELS[totals.argmax(axis=0)]
                interference = without + leakage * power[:, cell, None]
        return grants(band.best_owners(power), power, len(band.own))


class WMMSE(Rule):
    """Weighted minimum mean square error power control, from full power, within each cell's budget.

    The owners, who have the highest weighted rate, are chosen again every few steps.
    """

    centralised = fresh = True
    tunable: ClassVar[dict[str, Constant]] = WEIGHT_CONSTANTS

    def act(self, seen: SimpleNamespace, constants: SimpleNamespace) -> dict[str, Array]:
        band, power = Band(seen, constants), np.ones_like(seen.power)
        mu = np.zeros_like(power[0])
        for _ in range(_OWNER_UPDATES):
            owner = band.best_owners(power)[None]
            own = np.take_along_axis(band.own, owner, axis=0)[0]
            weights = np.take_along_axis(band.weights, owner, axis=0)[0]
            cross = np.take_along_axis(band.cross, owner[None], axis=1)[:, 0]
            for _ in range(_WMMSE_STEPS):
                power, mu = _within_budget(*_wmmse_terms(own, cross, weights, power), mu)
        return grants(band.best_owners(power), power, len(band.own))


def _wmmse_terms(own: Array, cross: Array, weights: Array, power: Array) -> tuple[Array, Array]:
    """The numerator and denominator of the next amplitudes v, whose squares are the powers.

    v is `a u h / (sum of a u^2 h^2 over all receivers + mu)`, where u is a user's MMSE receiver,
    and a is its weight over its mean square error.
    """
    interference = 1 + np.einsum("jncb,njb->ncb", cross, power)
    signal = own * power
    sensitivity = weights * signal / interference / (signal + interference)  # a u^2
    numerator = weights * own * np.sqrt(power) / interference  # a u h
    denominator = sensitivity * own + np.einsum("jncb,ncb->njb", cross, sensitivity) + _TINY
    return numerator, denominator


def _within_budget(numerator: Array, denominator: Array, mu: Array) -> tuple[Array, Array]:
    """`(numerator / (denominator + mu)) ** 2`, for the least mu >= 0 at which their mean is <= 1.

    Also returns that mu. Newton's method on 1 / |v|, nearly linear in mu, starts at the last one.
    """
    least = np.maximum((numerator / len(numerator) ** 0.5 - denominator).max(axis=0), 0)
    mu = np.maximum(mu, least)
    for _ in range(_NEWTON_STEPS):
        shifted = denominator + mu
        power = np.square(numerator / shifted)
        spent, slope = power.mean(axis=0), (power / shifted).mean(axis=0)
        mu = np.maximum(mu + spent * (np.sqrt(spent) - 1) / (slope + _TINY), least)
    power = np.square(numerator / (denominator + mu))
    power *= power > 1e-12  # Smaller powers never recover, and would become slow denormals.
    return power / np.maximum(power.mean(axis=0), 1), mu
