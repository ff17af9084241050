"""Small-scale fading with unit mean power: independent Rayleigh, or a tapped delay line."""

import numpy as np

from ofdm_gym._checks import Array
from ofdm_gym.channels.profiles import PROFILES

RAYLEIGH = "rayleigh"
FADING_MODELS = (RAYLEIGH, *PROFILES)


def fading_gains(
    rng: np.random.Generator,
    size: tuple[int, int, int],
    model: str,
    delay_spread_ns: float,
    subchannel_spacing_hz: float,
) -> Array:
    if model == RAYLEIGH:
        return rng.standard_exponential(size)
    response = tapped_response(rng, size, model, delay_spread_ns, subchannel_spacing_hz)
    return response.real**2 + response.imag**2


def tapped_response(
    rng: np.random.Generator,
    size: tuple[int, int, int],
    model: str,
    delay_spread_ns: float,
    subchannel_spacing_hz: float,
) -> Array:
    """The complex response `sum_l a_l exp(-2j pi f tau_l)` at each subchannel's centre."""
    profile = PROFILES[model]
    delays_s = 1e-9 * np.array(profile.delays) * (delay_spread_ns if profile.scalable else 1.0)
    powers = 10.0 ** (np.array(profile.powers_db) / 10)
    los_power = 0.0 if profile.los_power_db is None else 10.0 ** (profile.los_power_db / 10)
    total = powers.sum() + los_power

    links = size[:-1]
    taps = rng.standard_normal((*links, 2 * len(powers))).view(complex)
    taps *= np.sqrt(powers / (2 * total))
    if los_power:
        taps[..., 0] += np.sqrt(los_power / total) * np.exp(2j * np.pi * rng.random(links))
    frequencies_hz = subchannel_spacing_hz * np.arange(size[-1])
    return taps @ np.exp(-2j * np.pi * np.outer(delays_s, frequencies_hz))
