"""Random channels other than Jakes' model, so that training does not overfit to that model."""

import dataclasses
import math

import numpy as np

from ofdm_gym.common.checks import Array

_PATHS = 24


@dataclasses.dataclass(frozen=True)
class RandomChannel:
    """A generator for a scenario's `channels`: paths with their own delays and Doppler shifts.

    Attributes:
        sinr_range_db: each user's mean SINR is uniform in it.
        doppler_range: each user's highest shift, in cycles a slot, is log-uniform in it.
        delay_spread: the paths' mean delay, times the subchannel spacing.
        diffusion: from 0, for paths that only turn, to 1, for Gauss-Markov paths that only drift.
        still_share: the share of the power that never changes.
        shadowing_db: the standard deviation of a slow gain that the whole band shares.
        noise_db: the standard deviation of a measurement error in each slot and subchannel.
    """

    sinr_range_db: tuple[float, float]
    doppler_range: tuple[float, float]
    delay_spread: float
    diffusion: float
    still_share: float
    shadowing_db: float
    noise_db: float

    def __call__(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        rows, users, subchannels = size
        paths = users, _PATHS
        slowest, fastest = np.log(self.doppler_range)
        doppler = np.exp(rng.uniform(slowest, fastest, (users, 1)))
        turn = 2 * np.pi * doppler * np.cos(rng.uniform(0, np.pi, paths)) * (1 - self.diffusion)
        memory = np.exp(-2 * self.diffusion * doppler + 1j * turn)
        moving = _gauss_markov(rng, rows, memory) * math.sqrt(1 - self.still_share)
        taps = moving + _complex_normal(rng, paths) * math.sqrt(self.still_share)

        powers = rng.exponential(size=paths) ** 2
        powers /= powers.sum(axis=1, keepdims=True)
        delays = rng.exponential(self.delay_spread, (*paths, 1))
        steering = np.exp(-2j * np.pi * delays * np.arange(subchannels))
        response = taps.transpose(1, 0, 2) @ (np.sqrt(powers)[..., None] * steering)

        slow = np.exp(-1 / rng.uniform(30, 500, (users, 1)))
        level_db = rng.uniform(*self.sinr_range_db, (users, 1))
        level_db = level_db + self.shadowing_db * math.sqrt(2) * _gauss_markov(rng, rows, slow).real
        level_db = level_db + self.noise_db * rng.standard_normal(size)
        return abs(response.transpose(1, 0, 2)) ** 2 * 10 ** (level_db / 10)


def _gauss_markov(rng: np.random.Generator, rows: int, memory: Array) -> Array:
    """(rows, ...) of unit power: each row is `memory` times the one before, plus noise."""
    series = _complex_normal(rng, (rows, *memory.shape))
    series[1:] *= np.sqrt(np.maximum(1 - abs(memory) ** 2, 0))
    for row in range(1, rows):
        series[row] += memory * series[row - 1]
    return series


def _complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * math.sqrt(0.5)
