"""Users' own functions and classes, given as they are or named as "module:attribute"."""

import contextlib
import pkgutil
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ofdm_gym import InputError
from ofdm_gym.envs.objective import Objective, check_objective, name_of

_ARGUMENTS = {"network": "(observation_space, action_space)", "callback": "the progress"}


class UserFunction:
    """A user's function or object, whose errors also say what it should be.

    Args:
        is_imported: whether it was named in text, as on the command line. It then fails with no
            traceback.
    """

    def __init__(self, function: Callable[..., Any], advice: str, is_imported: bool) -> None:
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

    def __call__(self, *arguments: object) -> Any:
        with self._explained():
            return self.function(*arguments)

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


def import_object(name: str) -> Any:
    if str(Path.cwd()) not in sys.path:  # An installed command does not look there by itself.
        sys.path.insert(0, str(Path.cwd()))
    try:
        return pkgutil.resolve_name(name.replace(".py:", ":"))
    except Exception as error:  # Importing runs the user's code.
        raise InputError(
            f"cannot load {name} ({error!r}); run from the folder that holds the module"
        ) from None


def users_function(given: Callable[..., Any] | str, what: str) -> Callable[..., Any]:
    """Return `given` if it is already code, or else import the "module:name" that it names."""
    if isinstance(given, str) and ":" not in given:
        raise InputError(f"{what} must be named as module:name, got {given!r}")
    function = import_object(given) if isinstance(given, str) else given
    if not callable(function):
        raise InputError(f"{what} must be a function or a class, got {function!r}")
    advice = f"the {what} is called with {_ARGUMENTS.get(what, 'an outcome')}"
    return UserFunction(function, advice, True) if isinstance(given, str) else function


def as_objective(given: Objective | str | None, what: str = "objective") -> Objective | None:
    if given is None:
        return None
    check_objective(function := users_function(given, what), what)
    return function


def as_metrics(given: Mapping[str, Objective | str] | None) -> dict[str, Objective]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"metrics must be a dictionary from names to functions, got {given!r}")
    named = (given or {}).items()
    return {str(name): users_function(function, f"metric {name!r}") for name, function in named}


def check_same_name(what: str, stored: str | None, given: object, owner: str) -> None:
    """Check that the user has passed the network or objective that a run was trained with.

    Files store only its name, never its code. A missing one is an error, and one with another name
    brings a warning.
    """
    if stored is not None and given is None:
        raise InputError(
            f"{owner} was trained with your own {what}, {stored}; pass it as {what}= "
            f"(--{what} module:name)"
        )
    if stored is None and given is not None:
        raise InputError(f"{owner} was trained with the built-in {what}; leave {what} out")
    if stored is not None and stored.rpartition(":")[2] != name_of(given):
        message = f"{owner} was trained with the {what} {stored}, and this one is {name_of(given)}"
        warnings.warn(message, stacklevel=3)


def full_name(function: object) -> str:
    """Return the "module:name" under which a function or class is recorded in files."""
    inner = function.function if isinstance(function, UserFunction) else function
    return f"{getattr(getattr(inner, 'func', inner), '__module__', '')}:{name_of(inner)}"
