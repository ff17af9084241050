"""Named distributions over problems, and their overrides."""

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
    """A distribution over problems. Build one with `get_scenario`; the defaults are `paper`.

    Attributes:
        min_rates: bits/symbol, one value or one a user.
        min_rate_range: (low, high); in place of `min_rates`, drawn for each user and problem.
        power_budget: watts.
        noise_power_w: over the whole band, so each subchannel has 1 / N of it.
        snr_gap: linear; it divides every gain.
        target_ber: in place of `snr_gap`, the gap of uncoded QAM at this bit error rate.
        fading: "rayleigh" (independent subchannels), "TDL-A" to "TDL-E", "EPA", "EVA" or "ETU".
        delay_spread_ns: scales the TDL profiles.
        channels: in place of the cell, fading and noise, a file, an array of snapshots, or a
            function of a generator and a size (B, K, N). A file or array sets K and N.
        channel_options: the keywords of `load_gains`, for `channels`.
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
        """Draw a batch of `count` problems, or one problem. Snapshots are drawn at random."""
        if count is None:
            return self.sample(1, seed)[0]
        size = check_count("count", count, 0), self.num_users, self.num_subchannels
        check_size(self.num_users, self.num_subchannels, size[0])
        rng = as_generator(seed)
        return self.problems_on(self._draw_gains(rng, size), rng)

    def problems_on(self, gains: Array, seed: Seed = None) -> Problem:
        """This scenario's demands on the given (B, K, N) gains, which lack the SNR gap."""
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
