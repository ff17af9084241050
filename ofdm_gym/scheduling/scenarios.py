"""The scenarios of `OFDMScheduler-v0`, from which its episodes are drawn."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ofdm_gym.channels.doppler import SPEED_OF_LIGHT_KMH, moving_gains
from ofdm_gym.channels.fading import FADING_MODELS, refuse_idle_tap_option
from ofdm_gym.channels.sources import generated_gains
from ofdm_gym.common.checks import (
    Array,
    InputError,
    as_numbers,
    check_choice,
    check_count,
    check_number,
)
from ofdm_gym.common.seeding import Seed, as_generator
from ofdm_gym.envs.scenario import BaseScenario
from ofdm_gym.scheduling.forecasting.choice import ForecasterChoice, as_callable
from ofdm_gym.scheduling.forecasting.interface import Forecaster
from ofdm_gym.scheduling.trace import MAX_SLOTS, Trace, check_batch_size
from ofdm_gym.scheduling.traffic import CLASSES, Traffic, parse_traffic

_DATA_SHARE = 0.8  # of the symbols; the rest is cyclic prefix, pilots and control
_MODEL = ("sinr_range_db", "speed_range_kmh", "carrier_hz", "fading", "delay_spread_ns")
_LEAST_SLOTS = {"warmup_slots": 0, "report_period": 1, "report_delay": 0, "ack_delay": 1}
_LIMITS = {
    "subchannel_spacing_hz": (1e3, 1e10),
    "slot_ms": (1e-3, 1e3),
    "carrier_hz": (1e6, 1e13),
    "delay_spread_ns": (0.0, 1e9),
    "loss_price": (0.0, 1e9),
    "implementation_loss_db": (0.0, 100.0),
}


@dataclasses.dataclass(frozen=True, eq=False)
class SchedulingScenario(BaseScenario[Trace]):
    """A random distribution of `OFDMScheduler-v0` episodes. Get one from `get_scenario`.

    It also sets the delays of the feedback and the penalty for lost packets. The defaults are those
    of the scenario "city". A scenario cannot be changed in place.

    Args:
        name: the name shown in tables. It also selects the built-in schedulers' tuned constants.
        num_users: the number of users, K.
        num_subchannels: the number of subchannels, N.
        subchannel_spacing_hz: the width of a subchannel.
        slot_ms: the length of a slot, in milliseconds.
        num_slots: the number of slots in an episode, T.
        warmup_slots: the number of slots before slot 0, W. They supply the first channel reports.
        sinr_range_db: (low, high) in dB. Each user's mean signal to interference and noise ratio
            (SINR), at equal power on all subchannels, is drawn uniformly from this range.
        speed_range_kmh: (low, high) in km/h. Each user's speed is drawn log-uniformly from it.
        carrier_hz: the carrier frequency. With the speed, it sets how fast the channel changes.
        fading: "rayleigh" for independent subchannels, or one of the 3GPP delay profiles "TDL-A" to
            "TDL-E", "EPA", "EVA" and "ETU".
        delay_spread_ns: the delay spread of a tapped delay line (TDL) profile, in nanoseconds.
        report_period: the slots between two channel reports of one user.
        report_delay: how many slots old a report is when it arrives.
        ack_delay: the slots from sending a block until the scheduler learns if it was decoded.
        traffic: a list of entries, which are given to the users in turn. An entry is a class
            ("best-effort", "video", "gaming" or "stream"), a file of packets with the columns
            seconds and bytes, or a dictionary. A dictionary has a "class" and optionally its
            "rate_mbps", or a "file", or an array of "packets". It may also set "deadline_ms".
        loss_price: how much the score falls, in bit/s/Hz, if every packet is lost.
        channels: your own time series of SINRs, in place of the SINR range, the speeds and the
            fading. A file or an array sets K and N, is resampled to the slot length, and gives each
            episode a random window. A function `channels(rng, size)` is called once for each
            episode, and returns gains of the shape `size`, which is (W + T, K, N).
        channel_options: how to read `channels`, as a dictionary of the keywords of `load_gains`.
        implementation_loss_db: how many dB more SINR the receivers need than the block error curves
            say. Their reports take this into account.
        forecaster: adds a forecast of the channel to the observation. Give "linear", "learned", a
            stored forecaster's folder, or a function that is called like `LearnedForecaster`. It
            has no effect on the traces.

    Example:
        >>> import ofdm_gym
        >>> scenario = ofdm_gym.get_scenario("city", num_users=2, traffic=["best-effort", "video"])
        >>> scenario.sample(seed=0).deadlines.tolist()
        [0, 20]
    """

    env_id: ClassVar[str] = Trace.env_id

    name: str = "city"
    num_users: int = 12
    num_subchannels: int = 13
    subchannel_spacing_hz: float = 720e3
    slot_ms: float = 1.0
    num_slots: int = 400
    warmup_slots: int = 60
    sinr_range_db: Any = (3.0, 25.0)
    speed_range_kmh: Any = (1.0, 60.0)
    carrier_hz: float = 3.5e9
    fading: str = "TDL-C"
    delay_spread_ns: float = 300.0
    report_period: int = 5
    report_delay: int = 4
    ack_delay: int = 4
    traffic: Any = CLASSES
    loss_price: float = 20.0
    channels: Any = dataclasses.field(default=None, repr=False)
    channel_options: Mapping[str, Any] | None = None
    implementation_loss_db: float = 0.0
    forecaster: ForecasterChoice = None

    def __post_init__(self) -> None:
        settle = functools.partial(object.__setattr__, self)
        self._settle_size()
        _ = self.loaded_forecaster  # A bad one is refused now.
        settle("num_slots", check_count("num_slots", self.num_slots))
        for name, least in _LEAST_SLOTS.items():
            settle(name, check_count(name, getattr(self, name), least))
            check_number(name, getattr(self, name), least, MAX_SLOTS)
        for name, limits in _LIMITS.items():
            settle(name, check_number(name, getattr(self, name), *limits))
        settle("sinr_range_db", _range("sinr_range_db", self.sinr_range_db, -100, 100))
        settle("speed_range_kmh", _range("speed_range_kmh", self.speed_range_kmh, 0, 1e5))
        if 0 == self.speed_range_kmh[0] < self.speed_range_kmh[1]:
            raise InputError("speeds are log-uniform: start above 0, or give (0, 0) for no motion")
        check_choice("fading", self.fading, FADING_MODELS)
        check_batch_size(1, self.num_rows, self.num_users, self.num_subchannels)
        self._check_series_length()
        is_list = isinstance(self.traffic, list | tuple)
        settle("traffic", tuple(self.traffic) if is_list else (self.traffic,))
        if not self.sources:
            raise InputError(f"traffic is empty; give one or more of: {', '.join(CLASSES)}")

    @functools.cached_property
    def sources(self) -> tuple[Traffic, ...]:
        """The traffic source of each of the K users, parsed from `traffic`."""
        entries = [parse_traffic(entry, self.num_slots, self.slot_ms) for entry in self.traffic]
        return tuple((entries * self.num_users)[: self.num_users])

    @functools.cached_property
    def loaded_forecaster(self) -> Forecaster | None:
        """The `forecaster` as a function. It is None for "linear", which is fitted on first use."""
        return as_callable(self.forecaster)

    @property
    def num_rows(self) -> int:
        return self.warmup_slots + self.num_slots

    @property
    def snapshot_period_ms(self) -> float:
        return self.slot_ms

    @property
    def symbols(self) -> float:
        """The number of data symbols on one subchannel in one slot."""
        return _DATA_SHARE * self.subchannel_spacing_hz * self.slot_ms / 1000

    def sample(self, count: int | None = None, seed: Seed = None) -> Trace:
        """Draw the channels, packets and decoding outcomes of some episodes.

        Args:
            count: how many episodes to draw, or None for a single episode.
            seed: an integer or a NumPy generator. With None, each call gives other episodes.

        Returns:
            A `Trace`, which is a batch unless `count` is None.
        """
        if count is None:
            return self.sample(1, seed)[0]
        size = check_count("count", count, 0), self.num_rows, self.num_users, self.num_subchannels
        check_batch_size(*size)
        rng = as_generator(seed)
        gains = self._draw_gains(rng, size)
        arrivals = np.empty((count, self.num_slots, self.num_users))
        for user, source in enumerate(self.sources):
            arrivals[..., user] = source.arrivals(rng, count, self.num_slots, self.slot_ms)
        deadlines = np.full((count, self.num_users), [each.deadline for each in self.sources])
        return Trace.unchecked(gains, arrivals, deadlines, rng.random(arrivals.shape))

    def draw_received_gains(self, count: int, rng: np.random.Generator) -> Array:
        """Draw the channels that the receivers measure, for fitting a forecaster.

        Args:
            count: how many episodes to draw.
            rng: the random generator.

        Returns:
            (count, W + T, K, N) linear SINRs, lowered by the implementation loss.
        """
        size = count, self.num_rows, self.num_users, self.num_subchannels
        return self._draw_gains(rng, size) * 10 ** (-self.implementation_loss_db / 10)

    def _draw_gains(self, rng: np.random.Generator, size: tuple[int, int, int, int]) -> Array:
        count, rows, users, _ = size
        if self.snapshots is not None:
            starts = rng.integers(len(self.snapshots) - rows + 1, size=(count, 1))
            return self.snapshots[starts + np.arange(rows)]
        if self.channels is not None:
            gains = np.empty(size)
            for series in gains:
                series[:] = generated_gains(
                    self.channels, rng, size[1:], self.channel_options or {}
                )
            return gains
        lowest_db, highest_db = self.sinr_range_db
        mean_gains = 10 ** (rng.uniform(lowest_db, highest_db, (count, users)) / 10)
        slowest, fastest = self.speed_range_kmh
        speeds = slowest * (fastest / (slowest or 1)) ** rng.random((count, users))
        doppler = speeds / SPEED_OF_LIGHT_KMH * self.carrier_hz * self.slot_ms / 1000
        taps = self.fading, self.delay_spread_ns, self.subchannel_spacing_hz
        return moving_gains(rng, size, mean_gains, doppler, *taps)

    def with_forecaster(self, forecaster: ForecasterChoice) -> SchedulingScenario:
        """Return the same scenario with another `forecaster`, without reading any file again."""
        if forecaster is self.forecaster:
            return self
        return self.keeping_data(forecaster=forecaster, loaded_forecaster=as_callable(forecaster))

    def describe(self) -> dict[str, Any]:
        values = super().describe()
        if self.forecaster is None:
            del values["forecaster"]
        return values

    def with_overrides(self, overrides: dict[str, Any]) -> SchedulingScenario:
        result = dataclasses.replace(self, **overrides)
        for name, value in overrides.items():
            if value is not None:
                result._refuse_idle(name, value, _MODEL)
        if "delay_spread_ns" in overrides:
            refuse_idle_tap_option("delay_spread_ns", result.fading)
        if "traffic" in overrides and len(result.traffic) > result.num_users:
            raise InputError(
                f"traffic has {len(result.traffic)} entries for {result.num_users} users, so the "
                "last would go unused; give fewer, or more users"
            )
        return result


def _range(name: str, value: Any, lowest: float, highest: float) -> tuple[float, float]:
    if as_numbers(name, value).shape != (2,):
        raise InputError(f"{name} must be (low, high), got {value!r}")
    low = check_number(f"{name}'s low end", value[0], lowest, highest)
    return low, check_number(f"{name}'s high end", value[1], low, highest)


_HEAVY_VIDEO = ("best-effort", {"class": "video", "rate_mbps": 3.5}, "gaming", "stream")
PRESETS = {
    scenario.name: scenario
    for scenario in (
        SchedulingScenario("rush", traffic=_HEAVY_VIDEO),
        SchedulingScenario("city"),
        SchedulingScenario("walk", speed_range_kmh=(1.0, 5.0)),
        SchedulingScenario("highway", speed_range_kmh=(60.0, 120.0)),
        SchedulingScenario("large", num_users=32, num_subchannels=26),
    )
}
SCHEDULING_SCENARIOS = tuple(PRESETS)
"""The names of the scenarios of `OFDMScheduler-v0`.

- "rush": as "city", with more video traffic than the weak users can be given.
- "city": 12 users on 13 subchannels, who move at 1 to 60 km/h and have four classes of traffic.
- "walk": as "city", at 1 to 5 km/h.
- "highway": as "city", at 60 to 120 km/h.
- "large": as "city", with 32 users on 26 subchannels.
"""
