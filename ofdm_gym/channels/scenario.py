"""What the scenarios of both environments share: a size, and perhaps a user's own channels."""

import dataclasses
import functools
from collections.abc import Collection, Mapping
from typing import Any, ClassVar

from ofdm_gym._checks import Array, InputError, check_choice, check_count, check_size
from ofdm_gym.channels.fading import FADING_MODELS
from ofdm_gym.channels.sources import recorded_gains


class OnChannels:
    """The base of a frozen dataclass that has these fields."""

    env_id: ClassVar[str]

    name: str
    num_users: int
    num_subchannels: int
    channels: Any
    channel_options: Mapping[str, Any] | None

    @functools.cached_property
    def snapshots(self) -> Array | None:
        """The (snapshots, K, N) gains of a file or an array in `channels`, otherwise None."""
        if self.channels is None or callable(self.channels):
            return None
        return recorded_gains(self.channels, self.channel_options or {})

    def _settle_size(self) -> None:
        if not isinstance(self.channel_options, Mapping | None):
            raise InputError(f"channel_options must be a dictionary, got {self.channel_options!r}")
        size = self.num_users, self.num_subchannels
        for name, value in zip(
            ("num_users", "num_subchannels"),
            size if self.snapshots is None else self.snapshots.shape[1:],
            strict=True,
        ):
            object.__setattr__(self, name, check_count(name, value))
        check_size(self.num_users, self.num_subchannels)

    def _refuse_idle(self, name: str, value: Any, model: Collection[str]) -> None:
        """Refuse an override that had no effect. `model` has those that own channels replace."""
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


def override(scenario: Any, overrides: dict[str, Any]) -> Any:
    """The scenario with these attributes replaced. Each takes effect or is refused."""
    if not overrides:
        return scenario
    names = [field.name for field in dataclasses.fields(scenario) if field.name != "name"]
    for name in overrides:
        check_choice("scenario option", name, names)
    channels = overrides.get("channels")
    if isinstance(channels, str) and channels in FADING_MODELS:
        raise InputError(f"channels is for your own data; use fading={channels!r}")
    return scenario.with_overrides(
        overrides if channels is None else {"channel_options": None} | overrides
    )


def own_scenario(kind: Any, presets: Mapping[str, Any], scenario: Any, overrides: Any) -> Any:
    """A preset or a scenario of one environment, whose class is `kind`, with overrides."""
    if isinstance(scenario, OnChannels) and not isinstance(scenario, kind):
        raise InputError(
            f"{scenario.name!r} is a scenario of {scenario.env_id}, not of {kind.env_id}; "
            f"make that environment, or choose from: {', '.join(presets)}"
        )
    if not isinstance(scenario, kind):
        check_choice(f"{kind.env_id} scenario", scenario, presets)
        scenario = presets[scenario]
    return override(scenario, overrides)
