"""What an environment must supply, and the settings and the reset that all its forms share."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import load_env_creator, registry
from gymnasium.error import ResetNeeded

from ofdm_gym._checks import Array, InputError, check_choice
from ofdm_gym.envs.viewer import RENDER_MODES, Viewer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Batch = dict[str, Array]  # observations or infos, with a leading axis over the episodes
Generators = np.random.Generator | Sequence[np.random.Generator]


class Simulator(abc.ABC):
    """`count` episodes that advance together, and the settings under which the next ones start.

    An *instance* is what one episode is played on: a problem, or a trace.
    """

    env_id: ClassVar[str]
    scenario_names: ClassVar[tuple[str, ...]]
    scenario_options: ClassVar[tuple[str, ...]]
    instance_option: ClassVar[str]  # its key in `reset(options=...)`
    instance_type: ClassVar[type]
    truncates: ClassVar[bool]  # whether an episode's end is a time limit
    _settings_changed: bool

    def __init__(
        self, count: int, settings: dict[str, Any], overrides: dict[str, Any], copy: bool = True
    ) -> None:
        self.count, self.copy = count, copy
        self._adopt(settings | {"scenario": self._resolve(settings["scenario"], overrides)})
        self.observation_space, self.action_space = self.spaces()
        self.viewer = Viewer()
        self._episodes: Any = None

    @property
    def scenario(self) -> Any:
        return self.settings["scenario"]

    @property
    def episodes(self) -> Any:
        if self._episodes is None:
            raise ResetNeeded("there is no episode yet; call reset() first")
        return self._episodes

    def read(self, name: str) -> Any:
        return self.settings[name] if name in self.settings else getattr(self.scenario, name)

    def assign(self, name: str, value: Any) -> None:
        """Change a setting, or an attribute of the scenario, from the next reset on."""
        if name in self.scenario_options:
            name, value = "scenario", self._resolve(self.scenario, {name: value})
        elif name == "scenario":
            value = self._resolve(value, {})
        if name == "scenario" and _size(value) != _size(self.scenario):
            raise InputError(
                f"the new scenario has {_size(value)}, but this environment's spaces are for "
                f"{_size(self.scenario)}; make a new environment"
            )
        self._adopt(self.settings | {name: value})

    def reset(self, rng: Generators, options: Mapping[str, Any] | None) -> tuple[Batch, Batch]:
        """Start on the instances in `options`, or draw with one generator or with one each."""
        for name in options or ():
            check_choice("reset option", name, (self.instance_option,))
        if options:
            instances = self._given(options[self.instance_option])
        elif isinstance(rng, np.random.Generator):
            instances = self.draw(rng, self.count)
        else:
            instances = self.stack([self.draw(own, 1)[0] for own in rng])
        if self._episodes is None or self._settings_changed:
            self._episodes, self._settings_changed = self.start(instances), False
        else:
            self._episodes.restart(instances)
        return self.observe()

    def render(self, index: int, fps: int) -> Array | str | None:
        mode = self.settings["render_mode"]
        if mode is None:
            raise InputError("to render, make the environment with render_mode='rgb_array'")
        if mode == "ansi":
            return self.as_text(index)
        return self.viewer.show(mode, fps, lambda figure: self.paint(index, figure))

    def _adopt(self, settings: dict[str, Any]) -> None:
        if settings["render_mode"] is not None:
            check_choice("render_mode", settings["render_mode"], RENDER_MODES)
        self.check(settings)
        self.settings, self._settings_changed = settings, True

    def _resolve(self, scenario: Any, overrides: dict[str, Any]) -> Any:
        self.refuse_foreign(scenario)
        return self.get_scenario(scenario, **overrides)

    @classmethod
    def owns(cls, scenario: Any) -> bool:
        is_named = isinstance(scenario, str) and scenario in cls.scenario_names
        return is_named or getattr(scenario, "env_id", None) == cls.env_id

    @classmethod
    def refuse_foreign(cls, scenario: Any) -> None:
        if cls.owns(scenario):
            return
        for other in _registered_simulators():
            if other.owns(scenario):
                raise InputError(
                    f"{getattr(scenario, 'name', scenario)!r} is a scenario of {other.env_id}. "
                    f"Make that environment, or choose from: {', '.join(cls.scenario_names)}"
                )

    def _given(self, given: Any) -> Any:
        name, kind = f"options[{self.instance_option!r}]", self.instance_type
        is_list = isinstance(given, list | tuple)
        for each in given if is_list else [given]:
            if not isinstance(each, kind):
                raise InputError(f"{name} must be a {kind.__name__}, got {type(each).__name__}")
        if not is_list:
            return self.as_batch(given, self.count)
        if len(given) != self.count:
            raise InputError(f"{name} lists {len(given)} for {self.count} environments")
        return self.stack([self.as_batch(each, 1)[0] for each in given])

    @staticmethod
    @abc.abstractmethod
    def get_scenario(scenario: Any, **overrides: Any) -> Any: ...

    @abc.abstractmethod
    def check(self, settings: dict[str, Any]) -> None:
        """Refuse settings that cannot be played."""

    @abc.abstractmethod
    def spaces(self) -> tuple[spaces.Space, spaces.Space]:
        """One episode's observation space and action space."""

    @abc.abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Any:
        """A batch of instances from the scenario."""

    @abc.abstractmethod
    def as_batch(self, given: Any, count: int) -> Any:
        """A user's instances as a batch of `count`, if they fit the spaces; one is repeated."""

    @abc.abstractmethod
    def stack(self, instances: Sequence[Any]) -> Any:
        """Single instances as a batch."""

    @abc.abstractmethod
    def start(self, instances: Any) -> Any:
        """New episodes, which have `steps_left` and `restart(instances)`."""

    @abc.abstractmethod
    def observe(self) -> tuple[Batch, Batch]:
        """The observations and infos."""

    @abc.abstractmethod
    def step(self, actions: Any) -> tuple[Batch, Array, Batch]:
        """Check and take a batch of actions; return the observations, rewards and infos."""

    @abc.abstractmethod
    def step_one(self, action: Any) -> tuple[Batch, Array, Batch]:
        """`step` for a batch of one, given the action with no batch axis."""

    @abc.abstractmethod
    def as_text(self, index: int) -> str: ...

    @abc.abstractmethod
    def paint(self, index: int, figure: Figure) -> object:
        """Draw one episode as it stands."""


def _registered_simulators() -> list[type[Simulator]]:
    """Those of all our environments, which this loads."""
    entry_points = [str(spec.entry_point) for spec in registry.values()]
    envs: list[Any] = [load_env_creator(at) for at in entry_points if at.startswith("ofdm_gym:")]
    return [env.simulator_type for env in envs]


def _size(scenario: Any) -> str:
    return f"{scenario.num_users} users x {scenario.num_subchannels} subchannels"
