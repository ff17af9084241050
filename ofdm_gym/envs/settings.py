"""An environment's keywords, and its attributes of the same names."""

from collections.abc import Collection
from typing import Any, ClassVar

from ofdm_gym.common.checks import InputError, check_choice
from ofdm_gym.envs.simulator import AnySimulator


class UnknownKeywordError(InputError, TypeError):
    """Also a TypeError, which RL libraries catch to detect unsupported arguments."""


class Setting:
    """An attribute that the simulator keeps, so that assigning it takes effect or is refused."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        if env is None:
            return self
        if "_simulator" in vars(env):
            return env._simulator.read(self.name)
        if self.name in vars(env):
            return vars(env)[self.name]
        raise AttributeError(f"{self.name} is set by the environment's __init__")

    def __set__(self, env: Any, value: Any) -> None:
        if "_simulator" in vars(env):
            self.assign(env, value)
        else:  # A subclass may store its arguments before it calls `super().__init__`.
            vars(env)[self.name] = value

    def assign(self, env: Any, value: Any) -> None:
        env._simulator.assign(self.name, value)


class Fixed(Setting):
    """A setting that spaces and wrappers are built on, so that it cannot change."""

    def assign(self, env: Any, value: Any) -> None:
        current = env._simulator.read(self.name)
        if getattr(value, "value", value) != getattr(current, "value", current):
            raise InputError(
                f"{self.name} cannot change, as spaces and wrappers are built on it; "
                f"make a new environment with {self.name}={value!r}"
            )


class Configurable:
    """Makes a simulator from keywords. Each setting and scenario option is also an attribute."""

    simulator_type: ClassVar[type[AnySimulator]]

    scenario: Any = Setting()
    reward: Any = Setting()
    objective: Any = Setting()
    render_mode: Any = Setting()
    action_mode: Any = Fixed()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "simulator_type" in vars(cls):
            for name in cls.simulator_type.scenario_type.options():
                setattr(cls, name, setting := Setting())
                setting.__set_name__(cls, name)

    @property
    def simulator(self) -> AnySimulator:
        """The `Simulator` that holds the settings and runs the episodes."""
        return self._simulator

    def _configure(
        self, count: int, settings: dict[str, Any], overrides: dict[str, Any], copy: bool = True
    ) -> None:
        kind = self.simulator_type
        scenario = kind.scenario_type.find(settings["scenario"], kind.presets)
        self._check_keywords(overrides, (*settings, *scenario.options()))
        self._simulator = kind(count, settings, overrides, copy)

    def _check_keywords(self, given: Collection[str], known: Collection[str]) -> None:
        for name in given:
            try:
                check_choice("environment option", name, known)
            except InputError as advice:
                raise UnknownKeywordError(
                    f"{type(self).__name__}.__init__() got an unexpected keyword argument "
                    f"{name!r}: {advice}"
                ) from None
