"""The base class of scenarios, their overrides, and their description in JSON."""

import abc
import copy
import dataclasses
import os
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from ofdm_gym.channels.fading import FADING_MODELS
from ofdm_gym.channels.scenario import OnChannels
from ofdm_gym.common.checks import InputError, check_choice, unknown_choice
from ofdm_gym.common.instances import Instance
from ofdm_gym.common.seeding import Seed
from ofdm_gym.envs.registry import simulator_classes

InstanceT = TypeVar("InstanceT", bound=Instance)

IN_MEMORY = _ARRAY, _GENERATOR, _FUNCTION = "<array>", "<generator>", "<function>"


class BaseScenario(OnChannels, abc.ABC, Generic[InstanceT]):
    """A random distribution of problem instances.

    A subclass is a frozen dataclass, and its fields are the options that users can override.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]
    env_id: ClassVar[str]
    name: str

    @abc.abstractmethod
    def sample(self, count: int | None = None, seed: Seed = None) -> InstanceT:
        """Draw a batch of `count` instances, or one if `count` is None, from the random `seed`."""

    @property
    def num_gains(self) -> int:
        """How many gains one instance holds. Batch sizes are chosen from this."""
        return self.num_rows * self.num_users * self.num_subchannels

    @classmethod
    def options(cls) -> tuple[str, ...]:
        """Return the names of the attributes that can be overridden."""
        return tuple(field.name for field in dataclasses.fields(cls) if field.name != "name")

    @classmethod
    def find(cls, scenario: object, presets: Mapping[str, Self]) -> Self:
        """Return `scenario` if it is of this class, or else the one it names in `presets`."""
        if isinstance(scenario, cls):
            return scenario
        if isinstance(scenario, str) and scenario in presets:
            return presets[scenario]
        for other in simulator_classes():
            if other.owns(scenario):
                raise InputError(
                    f"{getattr(scenario, 'name', scenario)!r} is a scenario of "
                    f"{other.scenario_type.env_id}. Make that environment, or choose from: "
                    f"{', '.join(presets)}"
                )
        raise unknown_choice(f"{cls.env_id} scenario", scenario, presets)

    def override(self, overrides: Mapping[str, Any]) -> Self:
        """Return the scenario with the attributes in the dictionary `overrides` replaced.

        An override that is unknown, or would have no effect, raises `InputError`.
        """
        if not overrides:
            return self
        for name in overrides:
            if name not in self.options():
                self._refuse_option(name)
        channels = overrides.get("channels")
        if isinstance(channels, str) and channels in FADING_MODELS:
            raise InputError(f"channels is for your own data; use fading={channels!r}")
        reset: dict[str, Any] = {} if channels is None else {"channel_options": None}
        return self.with_overrides({**reset, **overrides})

    def with_overrides(self, overrides: dict[str, Any]) -> Self:
        """Apply `overrides`, whose names are already checked. Subclasses add their own checks."""
        return dataclasses.replace(self, **overrides)

    def keeping_data(self, **changes: object) -> Self:
        """Return a copy with the attributes in `changes`, without reading any file again.

        The changes are not checked. They must be valid, and must not affect the loaded data.
        """
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def describe(self) -> dict[str, Any]:
        """Return the attributes as a dictionary that can be written as JSON."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        if "channel_options" in values:
            values["channel_options"] = self.channel_options or {}
        return describe_options(values)

    def _refuse_option(self, name: str) -> None:
        for other in simulator_classes():
            if name in other.scenario_type.options():
                raise InputError(
                    f"{name} is not a scenario option of {self.env_id}, to which {self.name!r} "
                    f"belongs; leave it out, or choose a scenario such as {other.example()!r}"
                )
        check_choice("scenario option", name, self.options())


AnyScenario = BaseScenario[Any]


def describe_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Convert options to JSON values. A function or a channel array becomes a placeholder."""
    channels = options.get("channels")
    if channels is not None and not isinstance(channels, str | os.PathLike):
        options = {**options, "channels": _GENERATOR if callable(channels) else _ARRAY}
    return {name: _as_json(value) for name, value in options.items()}


def _as_json(value: object) -> object:
    if callable(value):
        return _FUNCTION
    if isinstance(value, Mapping):
        return {key: _as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(entry) for entry in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else np.asarray(value).tolist()
