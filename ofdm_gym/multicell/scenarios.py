"""The scenarios of `OFDMMultiCell-v0`, from which its episodes are drawn."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ofdm_gym.channels.conversion import Conversion
from ofdm_gym.channels.doppler import SPEED_OF_LIGHT_KMH, moving_gains
from ofdm_gym.channels.fading import FADING_MODELS, RAYLEIGH, refuse_idle_tap_option
from ofdm_gym.common.checks import (
    Array,
    InputError,
    as_numbers,
    check_choice,
    check_count,
    check_number,
    frozen,
)
from ofdm_gym.common.seeding import Seed, as_generator
from ofdm_gym.envs.scenario import BaseScenario
from ofdm_gym.multicell import layouts
from ofdm_gym.multicell.trace import (
    MAX_CELLS,
    MultiCellTrace,
    check_batch_size,
    check_gains_shape,
    checked_min_rates,
)

SCATTERED, HEXAGONAL = "scattered", "hexagonal"

_LAYOUT_OPTIONS = {SCATTERED: ("side_m", "max_distance_m"), HEXAGONAL: ("site_spacing_m",)}
_CHANNEL_LIMITS = {
    "side_m": (0.0, 1e7),
    "site_spacing_m": (1.0, 1e7),
    "min_distance_m": (0.1, 1e7),
    "max_distance_m": (0.1, 1e7),
    "power_dbm": (-100.0, 100.0),
    "noise_dbm": (-200.0, 0.0),
    "path_loss_db_at_1km": (0.0, 300.0),
    "path_loss_db_per_decade": (0.0, 60.0),
    "shadowing_std_db": (0.0, 20.0),
    "speed_kmh": (0.0, 1e5),
    "carrier_hz": (1e6, 1e13),
    "slot_ms": (1e-3, 1e3),
    "delay_spread_ns": (0.0, 1e9),
    "subchannel_spacing_hz": (1e3, 1e10),
}
_CHANNEL_MODEL = (*_CHANNEL_LIMITS, "layout", "fading")


@dataclasses.dataclass(frozen=True, eq=False)
class MultiCellScenario(BaseScenario[MultiCellTrace]):
    """A random distribution of `OFDMMultiCell-v0` episodes. Get one from `get_scenario`.

    The defaults are those of the scenario "small-cells". A scenario cannot be changed in place.

    Args:
        name: the name shown in tables. It also selects the baselines' tuned constants.
        num_cells: the number of cells, C.
        num_users: the number of users in each cell, K.
        num_subchannels: the number of subchannels that all cells share, N.
        num_slots: the number of slots in an episode, T.
        num_neighbours: how many other cells each cell measures and gets messages from, M.
        min_rates: minimums for each user's mean rate over the episode, in bits/symbol. Give one
            number, or an array of shape (K,) or (C, K).
        shortfall_price: how much the score falls if no user gets any of its minimum.
        layout: "scattered" or "hexagonal". Scattered base stations stand uniformly in a square.
            Their users stand uniformly in a ring around them, and stay with them even if another is
            stronger. Hexagonal base stations form a grid whose edges wrap around. Their users stand
            uniformly, and each belongs to the strongest.
        side_m: the side of the square in the scattered layout, in metres.
        site_spacing_m: the distance between base stations in the hexagonal layout.
        min_distance_m: the least distance from a user to any base station.
        max_distance_m: the outer radius of the ring of users in the scattered layout.
        power_dbm: each cell's power budget over the whole band.
        noise_dbm: each user's noise power over the whole band.
        path_loss_db_at_1km: the path loss at a distance of one kilometre.
        path_loss_db_per_decade: how much the path loss grows at ten times the distance.
        shadowing_std_db: the standard deviation of log-normal shadowing, drawn for each link.
        speed_kmh: the speed of every user, which sets how fast the fading changes.
        carrier_hz: the carrier frequency.
        slot_ms: the length of a slot, in milliseconds.
        fading: "rayleigh" for independent subchannels, or one of the 3GPP delay profiles "TDL-A" to
            "TDL-E", "EPA", "EVA" and "ETU".
        delay_spread_ns: the delay spread of a tapped delay line (TDL) profile, in nanoseconds.
        subchannel_spacing_hz: the distance between subchannels, for the 3GPP profiles.
        channels: your own gains, shaped as in `MultiCellTrace`, in place of the layout and the
            fading. An array or a .npy file sets C, K and N. A short one also sets T, and a long one
            gives each episode a random window. A function `channels(rng, size)` is called once for
            each episode, and returns gains of the shape `size`, which is (1 + T, C, K, C, N).
        channel_options: how to read `channels`, as a dictionary with the keywords `unit` and
            `noise_power` of `load_gains`.
    """

    env_id: ClassVar[str] = MultiCellTrace.env_id

    name: str = "small-cells"
    num_cells: int = 7
    num_users: int = 4
    num_subchannels: int = 8
    num_slots: int = 100
    num_neighbours: int = 6
    min_rates: Any = 4.0
    shortfall_price: float = 10.0
    layout: str = SCATTERED
    side_m: float = 120.0
    site_spacing_m: float = 500.0
    min_distance_m: float = 5.0
    max_distance_m: float = 40.0
    power_dbm: float = 24.0
    noise_dbm: float = -95.0
    path_loss_db_at_1km: float = 140.7
    path_loss_db_per_decade: float = 36.7
    shadowing_std_db: float = 4.0
    speed_kmh: float = 3.0
    carrier_hz: float = 3.5e9
    slot_ms: float = 10.0
    fading: str = RAYLEIGH
    delay_spread_ns: float = 300.0
    subchannel_spacing_hz: float = 720e3
    channels: Any = dataclasses.field(default=None, repr=False)
    channel_options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        settle = functools.partial(object.__setattr__, self)
        self._check_channel_options()
        for name in ("num_cells", "num_users", "num_subchannels", "num_slots", "num_neighbours"):
            settle(name, check_count(name, getattr(self, name)))
        if self.snapshots is not None:
            rows, cells, users, _, subchannels = self.snapshots.shape
            settle("num_slots", min(self.num_slots, rows - 1))
            settle("num_cells", cells)
            settle("num_users", users)
            settle("num_subchannels", subchannels)
        for name in ("num_cells", "num_neighbours"):
            check_number(name, getattr(self, name), 1, MAX_CELLS)
        self.check_batch_size(1)

        checked_min_rates(self.min_rates, (self.num_cells, self.num_users))
        given = np.asarray(self.min_rates, float)
        settle("min_rates", frozen(given) if given.ndim else given.item())
        settle("shortfall_price", check_number("shortfall_price", self.shortfall_price, 0, 1e9))
        for name, limits in _CHANNEL_LIMITS.items():
            settle(name, check_number(name, getattr(self, name), *limits))
        check_choice("fading", self.fading, FADING_MODELS)
        check_choice("layout", self.layout, _LAYOUT_OPTIONS)
        farthest = self.max_distance_m if self.layout == SCATTERED else self.site_spacing_m / 2
        if self.min_distance_m > farthest:
            raise InputError(
                f"min_distance_m is {self.min_distance_m:g}, beyond the cell's edge at "
                f"{farthest:g} m; lower it, or raise {_LAYOUT_OPTIONS[self.layout][-1]}"
            )

    @functools.cached_property
    def snapshots(self) -> Array | None:
        """The (rows, C, K, C, N) gains if `channels` is a file or an array, or else None."""
        if self.channels is None or callable(self.channels):
            return None
        is_file = isinstance(self.channels, str | os.PathLike)
        return self._converted(_read_npy(self.channels) if is_file else self.channels)

    @property
    def num_rows(self) -> int:
        return 1 + self.num_slots

    @property
    def num_gains(self) -> int:
        return math.prod(self.gains_shape)

    @property
    def gains_shape(self) -> tuple[int, int, int, int, int]:
        """The shape of one episode's gains, (1 + T, C, K, C, N)."""
        return self.num_rows, self.num_cells, self.num_users, self.num_cells, self.num_subchannels

    def check_batch_size(self, count: int) -> None:
        """Raise `InputError` if a batch of `count` episodes would exceed the memory limit."""
        check_batch_size(count, self.num_rows, self.num_cells, self.num_users, self.num_subchannels)

    def sample(self, count: int | None = None, seed: Seed = None) -> MultiCellTrace:
        """Draw the layouts and channels of some episodes.

        Args:
            count: how many episodes to draw, or None for a single episode.
            seed: an integer or a NumPy generator. With None, each call gives other episodes.

        Returns:
            A `MultiCellTrace`, which is a batch unless `count` is None.
        """
        if count is None:
            return self.sample(1, seed)[0]
        self.check_batch_size(check_count("count", count, 0))
        draw = self._model_gains if self.channels is None else self._own_gains
        min_rates = np.full((count, self.num_cells, self.num_users), self.min_rates)
        return MultiCellTrace.unchecked(draw(as_generator(seed), count), min_rates)

    def with_overrides(self, overrides: dict[str, Any]) -> MultiCellScenario:
        result = dataclasses.replace(self, **overrides)
        for name, value in overrides.items():
            if value is not None:
                result._refuse_idle(name, value, _CHANNEL_MODEL)
            if name in ("num_cells", "num_slots") and value != getattr(result, name):
                raise InputError(
                    f"{name} is {value} but the channels have {getattr(result, name)}; leave it out"
                )
            if name in ("delay_spread_ns", "subchannel_spacing_hz"):
                refuse_idle_tap_option(name, result.fading)
            for layout, options in _LAYOUT_OPTIONS.items():
                if name in options and layout != result.layout:
                    raise InputError(f"{name} needs layout={layout!r}; leave it out, or set that")
        return result

    def _model_gains(self, rng: np.random.Generator, count: int) -> Array:
        links = self.num_cells * self.num_users * self.num_cells
        mean_gains = self._mean_gains(rng, count).reshape(count, links)
        doppler = self.speed_kmh / SPEED_OF_LIGHT_KMH * self.carrier_hz * self.slot_ms / 1000
        size = count, self.num_rows, links, self.num_subchannels
        taps = self.fading, self.delay_spread_ns, self.subchannel_spacing_hz
        gains = moving_gains(rng, size, mean_gains, np.full((count, links), doppler), *taps)
        return gains.reshape(count, *self.gains_shape)

    def _mean_gains(self, rng: np.random.Generator, count: int) -> Array:
        size, nearest = (count, self.num_cells, self.num_users), self.min_distance_m
        if self.layout == SCATTERED:
            metres = layouts.scattered_distances(
                rng, size, self.side_m, nearest, self.max_distance_m
            )
        else:
            metres = layouts.hexagonal_distances(rng, size, self.site_spacing_m, nearest)
        loss_db = self.path_loss_db_at_1km + self.path_loss_db_per_decade * np.log10(metres / 1000)
        loss_db += rng.normal(0.0, self.shadowing_std_db, metres.shape)
        gains = 10 ** ((self.power_dbm - loss_db - self.noise_dbm) / 10)
        return gains if self.layout == SCATTERED else layouts.attach_to_strongest(gains)

    def _own_gains(self, rng: np.random.Generator, count: int) -> Array:
        if self.snapshots is not None:
            starts = rng.integers(len(self.snapshots) - self.num_slots, size=(count, 1))
            return self.snapshots[starts + np.arange(self.num_rows)]
        gains = np.empty((count, *self.gains_shape))
        for episode in gains:
            drawn = self._converted(self.channels(rng, self.gains_shape))
            if drawn.shape != self.gains_shape:
                raise InputError(
                    f"the channel generator was asked for {self.gains_shape} and gave "
                    f"{drawn.shape}; return that size, or set the scenario's sizes to match"
                )
            episode[:] = drawn
        return gains

    def _converted(self, values: object) -> Array:
        array, options = as_numbers("channels", values), self.channel_options or {}
        check_gains_shape("channels", array.shape)
        for name in options:
            check_choice("multi-cell channel option", name, ("unit", "noise_power"))
        conversion = Conversion(axes="snapshot,snapshot,user,snapshot,subchannel", **options)
        rows, cells, users, _, subchannels = array.shape
        by_link = conversion.apply(array).reshape(rows, cells, cells, users, subchannels)
        return np.ascontiguousarray(by_link.swapaxes(2, 3))


def _read_npy(path: str | os.PathLike[str]) -> Array:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read {path} ({error}); save multi-cell gains with numpy.save, as a .npy file"
        ) from None


PRESETS = {
    scenario.name: scenario
    for scenario in (
        MultiCellScenario("small-cells"),
        MultiCellScenario(
            "macro-cells",
            layout=HEXAGONAL,
            min_distance_m=35.0,
            power_dbm=46.0,
            path_loss_db_at_1km=128.1,
            path_loss_db_per_decade=37.6,
            shadowing_std_db=8.0,
        ),
        MultiCellScenario("small-cells-19", num_cells=19, side_m=120.0 * math.sqrt(19 / 7)),
    )
}
MULTICELL_SCENARIOS = tuple(PRESETS)
"""The names of the scenarios of `OFDMMultiCell-v0`.

- "small-cells": 7 low-power cells scattered close together, which interfere strongly.
- "macro-cells": 7 high-power cells on a hexagonal grid.
- "small-cells-19": as "small-cells", with 19 cells at the same density.
"""
