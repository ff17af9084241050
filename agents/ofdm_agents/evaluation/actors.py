"""The forms that a method takes once it has been found."""

import abc
import contextlib
import traceback
from collections.abc import Callable, Iterator
from typing import Any

from ofdm_agents.common.nested import Nested
from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.common.instances import Instance
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.scenario import AnyScenario

# A policy, a baseline or a function. It may have an `action_mode`, and a `reset()`, which is
# called before each batch of episodes.
Actor = Callable[[Any], Any]
# Given a step's number, some episodes' numbers and their actions, returns the actions to take.
Intercept = Callable[[int, Array, Nested], Nested]


class EnvActor(abc.ABC):
    """A method that brings its own environments, as a model with wrappers does."""

    action_mode: str

    @abc.abstractmethod
    def roll_out(
        self, problems: Instance, scenario: AnyScenario, intercept: Intercept | None = None
    ) -> Outcome:
        """Run one episode on each problem."""


Method = str | Actor | EnvActor  # A string is a baseline's name.


class UserFunction:
    """A user's function or object, whose errors also say what a method should be.

    Args:
        is_imported: whether it was named in text, as on the command line. It then fails with no
            traceback.
    """

    def __init__(self, function: Actor, advice: str, is_imported: bool) -> None:
        self.function, self._advice, self._is_imported = function, advice, is_imported

    def __getattr__(self, name: str) -> Any:
        """The function's own attributes, such as `action_mode` and `batched`."""
        if name == "function" or (name.startswith("__") and name != "__name__"):
            raise AttributeError(name)
        return getattr(self.function, name)

    def reset(self) -> None:
        if hasattr(self.function, "reset"):
            with self._explained():
                self.function.reset()

    def __call__(self, given: object) -> Any:
        with self._explained():
            return self.function(given)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            if not self._is_imported:
                error.add_note(self._advice)
                raise
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise InputError(
                f"your function raised {error!r} at {place.filename}, line {place.lineno}; "
                f"{self._advice}"
            ) from error
