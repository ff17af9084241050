"""Small-scale fading with unit mean power: independent Rayleigh, or a tapped delay line."""

from typing import NamedTuple

import numpy as np

from ofdm_gym.channels.profiles import PROFILES
from ofdm_gym.common.checks import Array, InputError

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
    line = delay_line(model, delay_spread_ns, subchannel_spacing_hz, size[-1])
    taps = line.rayleigh_taps(rng, size[:-1])
    if line.los_power:
        taps[..., 0] += line.line_of_sight(rng, size[:-1])
    return taps @ line.steering


class DelayLine(NamedTuple):
    """A profile on a band. The powers add up to 1."""

    powers: Array  # (L,) of the Rayleigh taps
    los_power: float  # at delay 0
    steering: Array  # (L, N) each tap's phase on each subchannel

    def rayleigh_taps(self, rng: np.random.Generator, links: tuple[int, ...]) -> Array:
        taps = rng.standard_normal((*links, 2 * len(self.powers))).view(complex)
        taps *= np.sqrt(self.powers / 2)
        return taps

    def line_of_sight(self, rng: np.random.Generator, links: tuple[int, ...]) -> Array:
        return np.sqrt(self.los_power) * np.exp(2j * np.pi * rng.random(links))


def delay_line(
    model: str, delay_spread_ns: float, subchannel_spacing_hz: float, subchannels: int
) -> DelayLine:
    profile = PROFILES[model]
    delays_s = 1e-9 * np.array(profile.delays) * (delay_spread_ns if profile.scalable else 1.0)
    powers = 10.0 ** (np.array(profile.powers_db) / 10)
    los_power = 0.0 if profile.los_power_db is None else 10.0 ** (profile.los_power_db / 10)
    total = powers.sum() + los_power
    frequencies_hz = subchannel_spacing_hz * np.arange(subchannels)
    steering = np.exp(-2j * np.pi * np.outer(delays_s, frequencies_hz))
    return DelayLine(powers / total, los_power / total, steering)


def refuse_idle_tap_option(name: str, model: str) -> None:
    """Refuse a scenario's option that describes taps which `model` does not have."""
    if model == RAYLEIGH:
        raise InputError(f"{name} has no effect on Rayleigh fading; set fading, say to 'TDL-C'")
    if name == "delay_spread_ns" and not PROFILES[model].scalable:
        raise InputError(f"{model} has fixed delays; leave delay_spread_ns out")
