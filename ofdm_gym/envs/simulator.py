"""The interface that an environment implements. Its single and vector forms both run it."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from ofdm_gym.common.checks import Array, InputError, as_numbers, check_choice
from ofdm_gym.envs.objective import Objective, check_objective, values_of
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.scenario import AnyScenario, InstanceT
from ofdm_gym.envs.viewer import RENDER_MODES, Viewer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Batch = dict[str, Array]  # observations or infos, with a leading axis over the episodes
Generators = np.random.Generator | Sequence[np.random.Generator]


class EpisodeBatch(Protocol):
    """Episodes that advance together, and so end together."""

    steps_left: int


ScenarioT = TypeVar("ScenarioT", bound=AnyScenario)
EpisodesT = TypeVar("EpisodesT", bound=EpisodeBatch)


class Simulator(abc.ABC, Generic[ScenarioT, InstanceT, EpisodesT]):
    """A batch of `count` episodes, and the settings under which the next ones start.

    A subclass sets the class attributes, and implements the abstract methods.
    """

    scenario_type: ClassVar[type[AnyScenario]]
    presets: ClassVar[Mapping[str, AnyScenario]]  # the named scenarios, the default first
    instance_type: ClassVar[type]
    instance_option: ClassVar[str]  # the key of an instance in `reset(options=...)`
    action_modes: ClassVar[tuple[str, ...]]  # the default first
    rewards: ClassVar[tuple[str, ...]]  # the default first
    objective_rewards: ClassVar[tuple[str, ...]] = ()  # beside the default, see `potential`
    truncates: ClassVar[bool]  # whether an episode ends by a time limit, and not a terminal state
    _changed: bool  # whether a setting changed since the last reset
    _potential: Array

    def __init__(
        self, count: int, settings: dict[str, Any], overrides: dict[str, Any], copy: bool = True
    ) -> None:
        self.count, self.copy = count, copy
        scenario = self.scenario_type.find(settings["scenario"], self.presets)
        self._adopt(settings | {"scenario": scenario.override(overrides)})
        self.observation_space, self.action_space = self.spaces()
        self.viewer = Viewer()
        self.pinned: InstanceT | None = None  # If set, every reset starts on these instances.
        self._episodes: EpisodesT | None = None
        self._objective: Objective | None = None  # that of the episodes in progress

    @abc.abstractmethod
    def spaces(self) -> tuple[spaces.Space, spaces.Space]:
        """One episode's observation space and action space."""

    @abc.abstractmethod
    def start(self, instances: InstanceT) -> EpisodesT:
        """New episodes, one on each instance of the batch."""

    @abc.abstractmethod
    def observe(self) -> tuple[Batch, Batch]:
        """The observations and infos of `self.episodes`."""

    @abc.abstractmethod
    def step(self, actions: Any) -> tuple[Batch, Array, Batch]:
        """Check and take a batch of actions. Returns the observations, rewards and infos."""

    @abc.abstractmethod
    def outcome(self, episodes: EpisodesT) -> Outcome:
        """What the episodes have achieved so far."""

    def step_one(self, action: Any) -> tuple[Batch, Array, Batch]:
        """`step` for a batch of one, given the action with no batch axis."""
        space, mode = self.action_space, self.settings["action_mode"]
        if not isinstance(space, spaces.Dict):
            return self.step(_one_row(f"a {mode!r} action", action, space))
        if isinstance(action, Mapping) and action.keys() == space.keys():
            action = {key: _one_row(key, value, space[key]) for key, value in action.items()}
        return self.step(action)

    def check(self, settings: dict[str, Any]) -> None:
        """Refuse settings that cannot be simulated."""
        check_choice("action_mode", settings["action_mode"], self.action_modes)
        check_choice("reward", settings["reward"], self.rewards)
        if settings.get("objective") is not None:
            check_objective(settings["objective"])
            if settings["reward"] not in (self.rewards[0], *self.objective_rewards):
                raise InputError(
                    f"reward={settings['reward']!r} belongs to the built-in objective; with your "
                    "own, leave it out"
                )
        if settings["render_mode"] == "human" and "num_envs" in settings:
            raise InputError("a vector environment has no window; use render_mode='rgb_array'")
        if settings["render_mode"] is not None:
            check_choice("render_mode", settings["render_mode"], RENDER_MODES)

    def potential(self, objective: Objective) -> Array:
        """Return (B,) values of a user's objective. Each step's reward is their change."""
        return values_of(objective, self.outcome(self.episodes))

    def final_rewards(self, rewards: Array) -> Array:
        """The rewards of the last `step`, or those of the user's objective if there is one."""
        if self._objective is None:
            return rewards
        before, self._potential = self._potential, self.potential(self._objective)
        return self._potential - before

    def draw(self, rng: np.random.Generator, count: int) -> InstanceT:
        """A batch of instances from the scenario."""
        return self.scenario.sample(count, rng)

    def restart(self, instances: InstanceT) -> EpisodesT:
        """`start` under unchanged settings, which may reuse the memory of `self.episodes`."""
        return self.start(instances)

    def as_text(self, index: int) -> str:
        """One episode as it stands, for `render_mode="ansi"`."""
        raise InputError(f"{self.scenario.env_id} cannot be rendered as text")

    def paint(self, index: int, figure: Figure) -> object:
        """Draw one episode as it stands."""
        raise InputError(f"{self.scenario.env_id} cannot be rendered as a picture")

    @property
    def scenario(self) -> ScenarioT:
        return self.settings["scenario"]

    @property
    def episodes(self) -> EpisodesT:
        if self._episodes is None:
            raise ResetNeeded("there is no episode yet; call reset() first")
        return self._episodes

    @classmethod
    def example(cls) -> str:
        """The name of the default scenario."""
        return next(iter(cls.presets))

    @classmethod
    def owns(cls, scenario: object) -> bool:
        is_named = isinstance(scenario, str) and scenario in cls.presets
        return is_named or isinstance(scenario, cls.scenario_type)

    def read(self, name: str) -> Any:
        return self.settings[name] if name in self.settings else getattr(self.scenario, name)

    def assign(self, name: str, value: Any) -> None:
        """Change a setting, or an attribute of the scenario, from the next reset on."""
        if name in self.scenario.options():
            name, value = "scenario", self.scenario.override({name: value})
        elif name == "scenario":
            value = self.scenario_type.find(value, self.presets)
        if name == "scenario" and self.size_of(value) != self.size_of(self.scenario):
            raise InputError(
                f"the new scenario has {self.size_of(value)}, but this environment's spaces are "
                f"for {self.size_of(self.scenario)}; make a new environment"
            )
        self._adopt(self.settings | {name: value})

    @staticmethod
    def size_of(source: ScenarioT | InstanceT) -> str:
        """Describe in words the sizes that the spaces depend on, for an error message."""
        return f"{source.num_users} users x {source.num_subchannels} subchannels"

    def reset(self, rng: Generators, options: Mapping[str, Any] | None) -> tuple[Batch, Batch]:
        """Start on the instances in `options`, or draw with one generator or with one each."""
        for name in options or ():
            check_choice("reset option", name, (self.instance_option,))
        if self.pinned is not None:
            instances = self.pinned
        elif options:
            instances = self._given(options[self.instance_option])
        elif isinstance(rng, np.random.Generator):
            instances = self.draw(rng, self.count)
        else:
            singles = [self.draw(own, 1)[0] for own in rng]
            instances = singles[0].stack(singles)
        can_reuse = self._episodes is not None and not self._changed and self.pinned is None
        self._episodes = self.restart(instances) if can_reuse else self.start(instances)
        self._changed, self._objective = False, self.settings.get("objective")
        if self._objective is not None:
            self._potential = self.potential(self._objective)
        return self.observe()

    def render(self, index: int, fps: int) -> Array | str | None:
        mode = self.settings["render_mode"]
        if mode is None:
            raise InputError("to render, make the environment with render_mode='rgb_array'")
        if mode == "ansi":
            return self.as_text(index)
        return self.viewer.show(mode, fps, lambda figure: self.paint(index, figure))

    def _adopt(self, settings: dict[str, Any]) -> None:
        self.check(settings)
        self.settings, self._changed = settings, True

    def _given(self, given: InstanceT | Sequence[InstanceT]) -> InstanceT:
        """A user's batch, list or single instance as a batch of `count`. One is repeated."""
        name, kind = f"options[{self.instance_option!r}]", self.instance_type
        parts: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
        wanted = 1 if parts is given else self.count
        for part in parts:
            if not isinstance(part, kind):
                raise InputError(f"{name} must be a {kind.__name__}, got {type(part).__name__}")
        if parts is given and len(parts) != self.count:
            raise InputError(f"{name} lists {len(parts)} for {self.count} environments")
        for part in parts:
            size = self.size_of(self.scenario)
            if self.size_of(part) != size or (part.is_batch and len(part) != wanted):
                raise InputError(
                    f"{name} has gains of shape {part.gains.shape}, but the environment needs one "
                    f"{self.instance_option}, or a batch of {wanted}, with {size}; index the "
                    "batch, or make the environment with matching num_users and num_subchannels"
                )
        if len(parts) == 1 and parts[0].is_batch:
            return parts[0]
        return parts[0].stack([part[0] if part.is_batch else part for part in parts] * wanted)


AnySimulator = Simulator[Any, Any, Any]


def _one_row(name: str, values: object, space: spaces.Space) -> Array:
    array = as_numbers(name, values)
    if array.shape != space.shape:
        raise InputError(f"{name} must have shape {space.shape}, got {array.shape}")
    return array[None]
