"""From what a user calls a method to the thing itself, in either environment."""

import contextlib
import importlib
import os
import re
import sys
import traceback
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ofdm_agents.common.seam import ALLOCATION, PRETRAINED, PRETRAINED_NAMES, SCHEDULING
from ofdm_gym import METHODS, SCHEDULERS, InputError
from ofdm_gym.common.checks import check_choice

GUARDED = "+guarded"

Methods = Mapping[str, Any] | Sequence[Any] | str


class _Kind(NamedTuple):
    built_in: Collection[str]
    pretrained: str
    function: str
    scenario: str


_KINDS = {
    ALLOCATION: _Kind(
        METHODS, PRETRAINED, "from a Problem to an assignment or an Allocation", "paper"
    ),
    SCHEDULING: _Kind(
        SCHEDULERS,
        PRETRAINED_NAMES[SCHEDULING],
        "from a batch of observations to a batch of actions",
        "rush",
    ),
}


class Found(NamedTuple):
    """A built-in method's name, a policy, a function or an SB3 model."""

    method: Any
    is_imported: bool = False  # named in text, as on the command line


def find_method(method: Any, env_id: str) -> Found:
    found = Found(method)
    if isinstance(method, str | os.PathLike):
        found = _from_name(os.fspath(method), env_id)
    if not (isinstance(found.method, str) or callable(found.method) or is_model(found.method)):
        raise InputError(
            f"cannot run a {type(found.method).__name__}; give a method's name, a run folder, "
            f"a function {_KINDS[env_id].function}, or an SB3 model"
        )
    if (own := _environment_of(found.method)) not in (None, env_id):
        raise _wrong_environment(name_of(method), own, env_id)
    return found


def is_model(method: Any) -> bool:
    """Told without importing torch."""
    marks = ("get_vec_normalize_env", "wrappers")
    return hasattr(method, "policy") and any(hasattr(method, mark) for mark in marks)


def name_of(method: Any) -> str:
    return getattr(method, "__name__", str(method))


@contextlib.contextmanager
def users_code(found: Found, env_id: str) -> Iterator[None]:
    """Say what a function must be if it fails. One named in text gets no traceback."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        rule = f"in {env_id}, a method is a function {_KINDS[env_id].function}"
        if not found.is_imported:
            error.add_note(rule)
            raise
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise InputError(
            f"your function raised {error!r} at {place.filename}, line {place.lineno}; {rule}"
        ) from error


def named_runs(methods: Methods, references: Sequence[str]) -> dict[str, list[Any]]:
    """Each row's name and runs, the references first. No method takes another's place."""
    rows: dict[str, Any] = {name: name for name in references}
    if isinstance(methods, Mapping):
        pairs = [(str(name), method) for name, method in methods.items()]
        for name, method in pairs:
            if name in references and method not in (name, [name], (name,)):
                raise InputError(f"the name {name!r} is kept for the built-in one; choose another")
    else:
        listed = methods if isinstance(methods, list | tuple) else [methods]
        pairs = [(name_of(method), method) for method in listed]
    for name, method in pairs:
        label, number = name, 1
        while label in rows and method not in (rows[label], [rows[label]], (rows[label],)):
            number += 1
            label = f"{name} ({number})"
        rows[label] = method
    return {name: _runs(name, method) for name, method in rows.items()}


def _runs(name: str, method: Any) -> list[Any]:
    listed = method if isinstance(method, list | tuple) else [method]
    if not listed:
        raise InputError(f"{name!r} has no runs; give at least one")
    return [run for item in listed for run in _seeds_in(item) or [item]]


def _seeds_in(method: Any) -> list[str]:
    """A folder from `train --seeds` stands for all its runs."""
    if not isinstance(method, str | os.PathLike):
        return []
    name = os.fspath(method)
    source = name.removesuffix(GUARDED)
    if any(source in (*kind.built_in, kind.pretrained) for kind in _KINDS.values()):
        return []
    policies = sorted(Path(source).glob("seed-*/policy.json"))
    return [f"{path.parent}{name.removeprefix(source)}" for path in policies]


def _from_name(name: str, env_id: str) -> Found:
    kind = _KINDS[env_id]
    if name in kind.built_in:
        return Found(name)
    source = name.removesuffix(GUARDED)
    is_guarded = source != name
    if source in (PRETRAINED, kind.pretrained):
        source = kind.pretrained
    elif not Path(source).exists():
        if re.fullmatch(r"[\w.]+:[\w.]+", name):
            imported = _import(name)
            return Found(find_method(imported, env_id).method, is_imported=True)
        for other, known in _KINDS.items():
            if source in (*known.built_in, known.pretrained) and other != env_id:
                raise _wrong_environment(name, other, env_id)
        policies = [PRETRAINED, PRETRAINED + GUARDED] if env_id == ALLOCATION else [PRETRAINED]
        choices = (*kind.built_in, *policies, "a run folder", "module:function")
        check_choice("method or missing folder", name, choices)
    if is_guarded and env_id != ALLOCATION:
        raise InputError(f"{GUARDED} is for policies of {ALLOCATION}; give {source} without it")

    from ofdm_agents.policies.policy import load_policy  # Only now is torch needed.

    return Found(load_policy(source, guarded=is_guarded))


def _import(name: str) -> Any:
    module_name, _, attributes = name.partition(":")
    if str(Path.cwd()) not in sys.path:  # An installed command does not look there by itself.
        sys.path.insert(0, str(Path.cwd()))
    try:
        found = importlib.import_module(module_name.removesuffix(".py"))
        for attribute in attributes.split("."):
            found = getattr(found, attribute)
    except Exception as error:  # Importing runs the user's code.
        raise InputError(
            f"cannot load {name} ({error!r}); run from the folder that holds the module"
        ) from None
    return found


def _environment_of(method: Any) -> str | None:
    """A plain function does not say."""
    if hasattr(method, "pick") and hasattr(method, "guarded"):
        return ALLOCATION
    return getattr(method, "env_id", SCHEDULING if hasattr(method, "tuned_for") else None)


def _wrong_environment(name: str, own: Any, env_id: str) -> InputError:
    example = f", such as {_KINDS[own].scenario!r}" if own in _KINDS else ""
    return InputError(
        f"{name} is a method for {own}, but this scenario belongs to {env_id}; "
        f"give it a scenario of its own environment{example}"
    )
