"""The scenarios of `OFDM-v0`, from which its problems are drawn."""

from __future__ import annotations

import dataclasses
import functools
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ofdm_gym.allocation.problem import Problem, checked_budget, checked_min_rates
from ofdm_gym.channels.cell import large_scale_gains, snr_gap_for_ber
from ofdm_gym.channels.fading import FADING_MODELS, RAYLEIGH, fading_gains, refuse_idle_tap_option
from ofdm_gym.channels.sources import generated_gains
from ofdm_gym.common.checks import (
    Array,
    InputError,
    as_numbers,
    check_choice,
    check_count,
    check_number,
    check_size,
)
from ofdm_gym.common.seeding import Seed, as_generator
from ofdm_gym.envs.scenario import BaseScenario

_CELL = ("cell_side_m", "min_distance_m", "path_loss_exponent", "shadowing_std_db")
_TAPS = ("delay_spread_ns", "subchannel_spacing_hz")
_MODEL = (*_CELL, *_TAPS, "fading", "noise_power_w")
_LEAST_SNR = 1e-3
_ALTERNATIVES = (("min_rates", "min_rate_range"), ("snr_gap", "target_ber"))


@dataclasses.dataclass(frozen=True, eq=False)
class Scenario(BaseScenario[Problem]):
    """A random distribution of `OFDM-v0` problems. Get one from `get_scenario`.

    Users stand uniformly in a square cell, with the base station at its centre. A gain is the
    product of path gain, shadowing and fading, divided by the noise and the signal-to-noise ratio
    (SNR) gap. The defaults are those of the scenario "paper". A scenario cannot be changed in
    place.

    Args:
        name: the name shown in tables and used for run folders.
        num_users: the number of users, K.
        num_subchannels: the number of subchannels, N.
        min_rates: the minimum rates in bits/symbol, as one number or one for each user.
        min_rate_range: (low, high) in bits/symbol. In place of `min_rates`, each user's minimum is
            drawn uniformly from this range in each problem.
        power_budget: the base station's total power, in watts.
        noise_power_w: the noise over the whole band, in watts. Each subchannel has 1 / N of it.
        snr_gap: the linear factor by which real modulation and coding fall short of Shannon's
            capacity. It divides every gain.
        target_ber: a bit error rate. In place of `snr_gap`, it sets the gap to that of uncoded
            quadrature amplitude modulation (QAM) at this error rate.
        cell_side_m: the side of the square, in metres.
        min_distance_m: users who are nearer than this to the base station count as this far away.
        path_loss_exponent: the path gain is the distance in metres to the power of minus this.
        shadowing_std_db: the standard deviation of each user's log-normal shadowing, in dB.
        fading: "rayleigh" for independent subchannels, or one of the 3GPP delay profiles "TDL-A" to
            "TDL-E", "EPA", "EVA" and "ETU".
        delay_spread_ns: the delay spread of a tapped delay line (TDL) profile, in nanoseconds.
        subchannel_spacing_hz: the distance between subchannels, for the 3GPP profiles.
        channels: your own gains, in place of the cell, the fading and the noise. Give a file, an
            array of shape (snapshots, K, N), or a function `channels(rng, size)` that returns gains
            of the shape `size`, which is (B, K, N). A file or an array sets K and N.
        channel_options: how to read `channels`, as a dictionary of the keywords of `load_gains`.

    Example:
        >>> import ofdm_gym
        >>> scenario = ofdm_gym.get_scenario("paper", num_users=8, fading="TDL-A")
        >>> scenario.sample(100, seed=0).gains.shape
        (100, 8, 64)
    """

    env_id: ClassVar[str] = Problem.env_id

    name: str = "paper"
    num_users: int = 4
    num_subchannels: int = 64
    min_rates: Any = 10.0
    min_rate_range: Any = None
    power_budget: float = 2.0
    noise_power_w: float = 1e-13
    snr_gap: float = 1.0
    target_ber: float | None = None
    cell_side_m: float = 3000.0
    min_distance_m: float = 35.0
    path_loss_exponent: float = 4.0
    shadowing_std_db: float = 10.0
    fading: str = RAYLEIGH
    delay_spread_ns: float = 300.0
    subchannel_spacing_hz: float = 360e3
    channels: Any = dataclasses.field(default=None, repr=False)
    channel_options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        settle = functools.partial(object.__setattr__, self)
        self._settle_size()
        checked_min_rates(self.min_rates, (self.num_users,))
        checked_budget(self.power_budget, ())
        check_choice("fading", self.fading, FADING_MODELS)
        for name in (*_CELL, *_TAPS, "noise_power_w", "snr_gap"):
            may_be_zero = name in ("path_loss_exponent", "shadowing_std_db", "delay_spread_ns")
            check_number(name, getattr(self, name), positive=not may_be_zero)
        if self.target_ber is not None:
            settle("snr_gap", snr_gap_for_ber(self.target_ber))
        if self.min_rate_range is not None:
            if as_numbers("min_rate_range", self.min_rate_range).shape != (2,):
                raise InputError(f"min_rate_range must be (low, high), got {self.min_rate_range!r}")
            low = check_number("min_rate_range's low end", self.min_rate_range[0])
            check_number("min_rate_range's high end", self.min_rate_range[1], low)

    def sample(self, count: int | None = None, seed: Seed = None) -> Problem:
        """Draw problems. Recorded snapshots are drawn at random, with replacement.

        Args:
            count: how many problems to draw, or None for a single problem.
            seed: an integer or a NumPy generator. With None, each call gives other problems.

        Returns:
            A `Problem` with gains of shape (count, K, N), or (K, N) for a single problem.
        """
        if count is None:
            return self.sample(1, seed)[0]
        size = check_count("count", count, 0), self.num_users, self.num_subchannels
        check_size(self.num_users, self.num_subchannels, size[0])
        rng = as_generator(seed)
        return self.problems_on(self._draw_gains(rng, size), rng)

    def problems_on(self, gains: Array, seed: Seed = None) -> Problem:
        """Make problems from your own gains, with this scenario's minimum rates and power budget.

        Args:
            gains: (B, K, N) linear SNRs at a power of one watt. They are divided by the SNR gap
                here.
            seed: an integer or a NumPy generator, for minimums drawn from `min_rate_range`.

        Returns:
            A `Problem` that is a batch of B.
        """
        min_rates = self.min_rates
        if self.min_rate_range is not None:
            low, high = self.min_rate_range
            min_rates = as_generator(seed).uniform(low, high, gains.shape[:2])
        if self.snr_gap != 1.0:
            gains = gains / self.snr_gap
        problems = Problem(gains, min_rates, self.power_budget)
        if self.channels is not None and 0 < gains.max(initial=0) * self.power_budget < _LEAST_SNR:
            warnings.warn(
                "next to nothing can be decoded: the whole budget on the best subchannel gives an "
                "SNR under -30 dB. Gains must be SNRs per watt; if yours are path gains, pass "
                "channel_options={'noise_power': ...} (--noise-power)",
                stacklevel=1,
            )
        return problems

    def _draw_gains(self, rng: np.random.Generator, size: tuple[int, int, int]) -> Array:
        if self.snapshots is not None:
            return self.snapshots[rng.integers(len(self.snapshots), size=size[0])]
        if self.channels is not None:
            return generated_gains(self.channels, rng, size, self.channel_options or {})
        mean = large_scale_gains(rng, size[:2], **{name: getattr(self, name) for name in _CELL})
        gains = fading_gains(
            rng, size, self.fading, self.delay_spread_ns, self.subchannel_spacing_hz
        )
        gains *= mean[..., None] / (self.noise_power_w / self.num_subchannels)
        return gains

    def with_overrides(self, overrides: dict[str, Any]) -> Scenario:
        given = {name for name, value in overrides.items() if value is not None}
        for plain, derived in _ALTERNATIVES:
            if {plain, derived} <= given:
                raise InputError(f"give {plain} or {derived}, not both")
            if plain in given:
                overrides = overrides | {derived: None}
        result = dataclasses.replace(self, **overrides)
        for name in sorted(given):
            result._refuse_idle(name, overrides[name], _MODEL)
            if name in _TAPS:
                refuse_idle_tap_option(name, result.fading)
        return result


PRESETS = {
    scenario.name: scenario
    for scenario in (
        Scenario("paper"),
        Scenario("tiny", num_users=3, num_subchannels=8, min_rates=2.0),
        Scenario("mixed", min_rates=(2.5, 10.0, 2.5, 50.0)),
        Scenario("crowded", num_users=16, power_budget=8.0),
        Scenario("nr", 16, 273, min_rates=30.0, power_budget=8.0, fading="TDL-C"),
    )
}
SCENARIOS = tuple(PRESETS)
"""The names of the scenarios of `OFDM-v0`.

- "paper": the setting of Zhao and Wang's paper, with 4 users and 64 subchannels.
- "tiny": 3 users and 8 subchannels, for quick trials.
- "mixed": as "paper", but the users' minimum rates differ widely.
- "crowded": 16 users on 64 subchannels.
- "nr": 16 users on the 273 resource blocks of a 5G New Radio carrier, with correlated fading.
"""
