"""A scenario's size, and a user's own channels in place of its channel model."""

import functools
from collections.abc import Collection, Mapping
from typing import Any

from ofdm_gym.channels.series import GIVE_PERIOD
from ofdm_gym.channels.sources import recorded_gains
from ofdm_gym.common.checks import Array, InputError, check_count, check_size


class OnChannels:
    """The part of a scenario that handles its size and a user's own channels.

    A subclass is a frozen dataclass with the fields below. The last two are optional.
    """

    num_users: int
    num_subchannels: int
    channels: Any = None
    channel_options: Mapping[str, Any] | None = None

    @functools.cached_property
    def snapshots(self) -> Array | None:
        """The (snapshots, K, N) linear gains if `channels` is a file or an array, or else None."""
        if self.channels is None or callable(self.channels):
            return None
        return recorded_gains(self.channels, self.channel_options or {}, self.snapshot_period_ms)

    @property
    def num_rows(self) -> int:
        """How many snapshots of the channel one episode takes."""
        return 1

    @property
    def snapshot_period_ms(self) -> float | None:
        """The time between an episode's snapshots, or None if they are not a time series."""
        return None

    def _check_series_length(self) -> None:
        if self.snapshots is None or len(self.snapshots) >= self.num_rows:
            return
        count, users, subchannels = self.snapshots.shape
        if count == 1:
            raise InputError(
                f"the channels were read as one snapshot of {users} users x {subchannels} "
                f"subchannels, shorter than the {self.num_rows} of an episode; if the rows are "
                "times, name the axes, as in channel_options={'axes': 'snapshot,user'} (--axes)"
            )
        raise InputError(
            f"the channel series lasts {count} slots, shorter than the {self.num_rows} of an "
            f"episode. If its snapshots are more than a slot apart, {GIVE_PERIOD}. Otherwise check "
            f"the order of its axes (--axes), or make warmup_slots + num_slots at most {count}"
        )

    def _check_channel_options(self) -> None:
        if not isinstance(self.channel_options, Mapping | None):
            raise InputError(f"channel_options must be a dictionary, got {self.channel_options!r}")

    def _settle_size(self) -> None:
        self._check_channel_options()
        size = self.num_users, self.num_subchannels
        if self.snapshots is not None:
            size = self.snapshots.shape[1:]
        for name, value in zip(("num_users", "num_subchannels"), size, strict=True):
            object.__setattr__(self, name, check_count(name, value))
        check_size(self.num_users, self.num_subchannels)

    def _refuse_idle(self, name: str, value: Any, model: Collection[str]) -> None:
        """Refuse an override that had no effect.

        `model` names the options of the channel model, which a user's own channels replace.
        """
        if name in ("num_users", "num_subchannels") and value != getattr(self, name):
            raise InputError(
                f"{name} is {value} but the channels have {getattr(self, name)}; leave it out"
            )
        if name in model and self.channels is not None:
            raise InputError(
                f"{name} has no effect on your own channels; leave it out. Their noise is "
                "channel_options={'noise_power': ...} (--noise-power)"
            )
        if name == "channel_options" and value and self.channels is None:
            raise InputError(f"{', '.join(value)}: only for your own data; give channels too")
