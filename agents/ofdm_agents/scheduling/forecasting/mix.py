"""The wide random mix of cells, loads and channels that the pretrained models learn on."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ofdm_agents.scheduling.forecasting.channels import RandomChannel
from ofdm_gym import SchedulingScenario
from ofdm_gym.channels.conversion import AXES
from ofdm_gym.channels.fading import FADING_MODELS
from ofdm_gym.scheduling.scenarios import PRESETS

Choice = TypeVar("Choice")

_NAMED_SHARE, _OTHER_CHANNEL_SHARE = 0.4, 0.45  # of all cells, and of those that are not named
_NAMED = ("rush", "rush", "rush", "city", "city", "walk", "highway", "large", "large")
_SUBCHANNELS = (1, 2, 4, 8, 8, 13, 13, 13, 13, 13, 13, 26, 26, 30, 52)
_PERIODS = (1, 2, 3, 4, 5, 5, 5, 5, 8, 10, 10, 20)
_DELAYS = (0, 1, 1, 2, 3, 4, 4, 4, 6, 8, 10, 12)
_ACK_DELAYS = (1, 2, 3, 4, 4, 4, 4, 6, 8)
_LEAST_MBPS = 0.01
_SPACING_HZ = PRESETS["city"].subchannel_spacing_hz


def random_scenario(rng: np.random.Generator) -> SchedulingScenario:
    """One of the named scenarios, or a cell of 2 to 40 users on 1 to 52 subchannels."""
    if rng.random() < _NAMED_SHARE:
        return PRESETS[pick(rng, _NAMED)]
    users, subchannels = round(_log_uniform(rng, 2, 40)), pick(rng, _SUBCHANNELS)
    scenario = SchedulingScenario(
        num_users=users,
        num_subchannels=subchannels,
        report_period=pick(rng, _PERIODS),
        report_delay=pick(rng, _DELAYS),
        ack_delay=pick(rng, _ACK_DELAYS),
        traffic=_traffic(rng, users, subchannels),
        **_channel(rng),
    )
    # The name selects the rules' constants. Those of `rush` are the ones for a heavy load.
    offered_mbps = sum(source.rate_mbps for source in scenario.sources)
    is_heavy = 1e6 * offered_mbps > subchannels * _SPACING_HZ
    return scenario.keeping_data(name="rush" if is_heavy else "city")


def _channel(rng: np.random.Generator) -> dict[str, Any]:
    lowest_db = rng.uniform(-2, 16) if rng.random() < 0.5 else 3.0
    sinr_range_db = lowest_db, min(lowest_db + rng.uniform(8, 26), 32)
    slowest = _log_uniform(rng, 0.3, 20)
    speed_range_kmh = slowest, min(slowest * _log_uniform(rng, 3, 80), 150)
    if rng.random() >= _OTHER_CHANNEL_SHARE:
        return {
            "sinr_range_db": sinr_range_db,
            "speed_range_kmh": speed_range_kmh,
            "fading": pick(rng, FADING_MODELS),
            "delay_spread_ns": _log_uniform(rng, 30, 1000),
        }
    cycles_per_kmh = 0.0032  # in a slot of 1 ms, at 3.5 GHz
    channel = RandomChannel(
        sinr_range_db,
        doppler_range=(cycles_per_kmh * speed_range_kmh[0], cycles_per_kmh * speed_range_kmh[1]),
        delay_spread=_log_uniform(rng, 0.01, 0.6),
        diffusion=pick(rng, (0.0, 0.02, 0.1, 0.3, 1.0)),
        still_share=pick(rng, (0.0, 0.0, 0.0, 0.5, 0.9, 0.99)),
        shadowing_db=pick(rng, (0.0, 0.0, 1.0, 4.0)),
        noise_db=pick(rng, (0.0, 0.0, 0.3, 0.7, 1.5)),
    )
    return {"channels": channel, "channel_options": {"axes": AXES[:3]}}


def _traffic(rng: np.random.Generator, users: int, subchannels: int) -> list[Any]:
    """Each user's entry. Together the packet users offer 0.15 to 3 bit/s/Hz."""
    usual = {"video": (_log_uniform(rng, 1, 5), 20), "gaming": (0.2, 10), "stream": (0.5, 50)}
    kinds = ["best-effort", *usual] * users
    if rng.random() < 0.4:
        kinds = ["video", *(pick(rng, kinds) for _ in range(users))]
    kinds = kinds[:users]
    offered_mbps = _log_uniform(rng, 0.15, 3) * subchannels * _SPACING_HZ / 1e6
    scale = offered_mbps / sum(usual[kind][0] for kind in kinds if kind in usual)
    patience = {kind: pick(rng, (0.5, 0.75, 1, 1, 1, 1, 1.5, 2)) for kind in usual}
    entries = {
        kind: {
            "class": kind,
            "rate_mbps": max(scale * rate, _LEAST_MBPS),
            "deadline_ms": patience[kind] * deadline,
        }
        for kind, (rate, deadline) in usual.items()
    }
    return [entries.get(kind, kind) for kind in kinds]


def pick(rng: np.random.Generator, choices: Sequence[Choice]) -> Choice:
    return choices[int(rng.integers(len(choices)))]


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
