"""Fading that changes in time, with Jakes' Doppler spectrum on every tap.

A link is a sum of sinusoids with complex Gaussian weights, so each of its samples is exactly
Rayleigh (or Rician). Each sinusoid's angle of arrival is drawn from its own slice of the circle,
so the autocorrelation over many links is exactly J0(2 pi f_D lag).
"""

import math

import numpy as np

from ofdm_gym.channels.fading import RAYLEIGH, delay_line
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, kernel
from ofdm_gym.common.threads import for_each_range

SPEED_OF_LIGHT_KMH = 299_792_458 * 3.6
_SHIFTS = 16  # Each has a sine and a cosine: 32 sinusoids.
_LOS_DOPPLER = 0.7  # of the highest shift, as in TR 38.901 section 7.7.2
_WEIGHTS_AT_ONCE = 2**17


def moving_gains(
    rng: np.random.Generator,
    size: tuple[int, int, int, int],
    mean_gains: Array,
    doppler: Array,
    model: str,
    delay_spread_ns: float,
    subchannel_spacing_hz: float,
) -> Array:
    """Draw gains of the shape `size`, which is (B, rows, K, N).

    `mean_gains` and `doppler` are (B, K). The Doppler shift is in cycles per row.
    """
    count, rows, users, subchannels = size
    line = None
    if model != RAYLEIGH:
        line = delay_line(model, delay_spread_ns, subchannel_spacing_hz, subchannels)
    gains = np.empty(size)
    grain = max(1, _WEIGHTS_AT_ONCE // (2 * _SHIFTS * users * max(subchannels, 24)))
    seeds = rng.integers(2**63, size=-(-count // grain) or 1)

    def draw(start: int, stop: int) -> None:
        own = np.random.default_rng(seeds[start // grain])
        links = stop - start, users
        slices = np.arange(_SHIFTS) + own.random((*links, _SHIFTS))
        shifts = np.cos(slices * (np.pi / 2 / _SHIFTS))
        if line is None:
            weights = own.standard_normal((*links, _SHIFTS, 2, 2 * subchannels)).view(complex)
            weights *= math.sqrt(0.5)
        else:
            taps = line.rayleigh_taps(own, (*links, 2 * _SHIFTS))
            weights = (taps @ line.steering).reshape(*links, _SHIFTS, 2, subchannels)
        weights *= math.sqrt(1 / _SHIFTS)
        if line is not None and line.los_power:  # g exp(jwt) is g cos(wt) + jg sin(wt).
            direct = line.line_of_sight(own, (*links, 1, 1, 1)) * np.array([[1], [1j]])
            weights = np.concatenate([weights, direct * np.ones(subchannels)], axis=2)
            shifts = np.concatenate([shifts, np.full((*links, 1), _LOS_DOPPLER)], axis=2)
        turns = 2 * np.pi * shifts * doppler[start:stop, :, None]
        work = np.empty((shifts.shape[2], 2, rows)), np.empty((2, rows))
        _sum_sinusoids(turns, weights, mean_gains[start:stop].copy(), *work, gains[start:stop])

    for_each_range(draw, count, grain)
    return gains


@kernel
def _sum_sinusoids(
    turns: Array, weights: Array, mean_gains: Array, waves: Array, response: Array, gains: Array
) -> None:
    count, rows, users, subchannels = gains.shape
    real, imaginary = response[0], response[1]
    for index in range(count):
        for user in range(users):
            for shift in range(len(waves)):
                _fill_wave(turns[index, user, shift], waves[shift, 0], waves[shift, 1])
            for subchannel in range(subchannels):
                real[:] = 0.0
                imaginary[:] = 0.0
                for shift in range(len(waves)):
                    cosine, sine = waves[shift, 0], waves[shift, 1]
                    even = weights[index, user, shift, 0, subchannel]
                    odd = weights[index, user, shift, 1, subchannel]
                    for row in range(rows):
                        real[row] += even.real * cosine[row] + odd.real * sine[row]
                        imaginary[row] += even.imag * cosine[row] + odd.imag * sine[row]
                for row in range(rows):
                    power = real[row] * real[row] + imaginary[row] * imaginary[row]
                    gains[index, row, user, subchannel] = mean_gains[index, user] * power


@inline
def _fill_wave(turn: float, cosine: Array, sine: Array) -> None:
    """Fill in cos and sin of `turn * row`. Each pass rotates the known rows to get as many more."""
    cosine[0], sine[0] = 1.0, 0.0
    known, along, across = 1, math.cos(turn), math.sin(turn)
    while known < len(cosine):
        next_cosine, next_sine = cosine[known:], sine[known:]
        for row in range(min(known, len(next_cosine))):
            next_cosine[row] = along * cosine[row] - across * sine[row]
            next_sine[row] = across * cosine[row] + along * sine[row]
        known, along, across = 2 * known, along * along - across * across, 2 * along * across
