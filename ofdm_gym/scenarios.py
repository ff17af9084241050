"""The scenarios of both environments, by name and as JSON."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ofdm_gym._checks import InputError, check_choice
from ofdm_gym.allocation import scenarios as allocation
from ofdm_gym.allocation.scenarios import Scenario
from ofdm_gym.channels.scenario import override
from ofdm_gym.scheduling import scenarios as scheduling
from ofdm_gym.scheduling.scenarios import SchedulingScenario

AnyScenario = Scenario | SchedulingScenario

IN_MEMORY = _ARRAY, _GENERATOR = "<array>", "<generator>"
OVERRIDES = tuple(dict.fromkeys((*allocation.OVERRIDES, *scheduling.OVERRIDES)))
_PRESETS: dict[str, AnyScenario] = {**allocation.PRESETS, **scheduling.PRESETS}


def get_scenario(scenario: str | AnyScenario = "paper", **overrides: Any) -> Any:
    """One of `SCENARIOS` or `SCHEDULING_SCENARIOS`, or any scenario, with attributes replaced."""
    if not isinstance(scenario, AnyScenario):
        check_choice("scenario", scenario, _PRESETS)
        scenario = _PRESETS[scenario]
    for name in overrides:
        if name in OVERRIDES and not hasattr(scenario, name):
            others = next(s for s in _PRESETS.values() if s.env_id != scenario.env_id)
            raise InputError(
                f"{name} is not a scenario option of {scenario.env_id}, which plays "
                f"{scenario.name!r}; leave it out, or choose a scenario such as {others.name!r}"
            )
    return override(scenario, overrides)


def describe(scenario: AnyScenario) -> dict[str, Any]:
    """The scenario's attributes as JSON values."""
    values = {field.name: getattr(scenario, field.name) for field in dataclasses.fields(scenario)}
    channels = describe_channels(values.pop("channels"))
    options = dict(values.pop("channel_options") or {})
    return {**as_json(values), "channels": channels, "channel_options": options}


def from_description(values: Mapping[str, Any]) -> AnyScenario:
    """The scenario that `describe` gave these values for."""
    return SchedulingScenario(**values) if "traffic" in values else Scenario(**values)


def describe_channels(channels: Any) -> str | None:
    """A file's path. Channels held in memory appear by kind only, as one of `IN_MEMORY`."""
    if channels is None:
        return None
    if isinstance(channels, str | os.PathLike):
        return os.fspath(channels)
    return _GENERATOR if callable(channels) else _ARRAY


def as_json(value: Any) -> Any:
    """An override as JSON values: arrays and tuples become lists, and paths text."""
    if isinstance(value, Mapping):
        return {key: as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(entry) for entry in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else np.asarray(value).tolist()
