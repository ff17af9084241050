"""Find the method that a user means by a name, a path or an object."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ofdm_agents.common.importing import UserFunction, import_object
from ofdm_agents.evaluation.actors import Method
from ofdm_agents.registry import PRETRAINED, all_tools, tools_for
from ofdm_gym.common.checks import InputError, unknown_choice
from ofdm_gym.envs.registry import simulator_class
from ofdm_gym.envs.scenario import AnyScenario

# A method is a name, a path, a callable or an SB3 model. A list under one name is several runs.
Methods = Mapping[str, object] | Sequence[object] | object


def find_method(
    method: Any,
    scenario: AnyScenario,
    network: Callable[..., Any] | str | None = None,
    *,
    teaches: bool = False,
    is_imported: bool = False,
) -> Method:
    """A baseline's name, or something that runs in the scenario's environment.

    Args:
        network: for a run folder that was trained with the user's own.
        teaches: whether it must act on the scenario's own observations, as a dataset's teacher.
    """
    name, env_id = name_of(method), scenario.env_id
    evaluator = tools_for(env_id).evaluator()
    if isinstance(method, str | os.PathLike):
        return _find_by_name(os.fspath(method), scenario, network, teaches)
    if hasattr(method, "policy") and any(hasattr(method, a) for a in ("get_env", "wrappers")):
        from ofdm_agents.evaluation.models import ModelActor  # Only now is torch needed.

        return ModelActor(method, scenario)
    if isinstance(method, type):
        raise InputError(f"{name} is a class; give an instance of it as the method")
    if not callable(method):
        raise InputError(
            f"cannot run a {type(method).__name__}; give a method's name, a run folder, "
            f"a function {evaluator.signature}, or an SB3 model"
        )
    if (own := _environment_of(method)) is not None:
        _check_environment(name, own, env_id)
    advice = f"in {env_id}, a method is a function {evaluator.signature}"
    is_baseline = isinstance(method, evaluator.baseline_types)
    return method if is_baseline else UserFunction(method, advice, is_imported)


def name_of(method: object) -> str:
    return getattr(method, "__name__", str(method))


def named_runs(methods: Methods, references: Sequence[str]) -> dict[str, list[object]]:
    """Return the runs of each row of the table by name, with the reference baselines first.

    If two different methods have the same name, the later one gets a number.
    """
    rows: dict[str, object] = {name: name for name in references}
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


def _runs(name: str, method: object) -> list[object]:
    listed: Sequence[Any] = method if isinstance(method, list | tuple) else [method]
    if not listed:
        raise InputError(f"{name!r} has no runs; give at least one")
    return [run for item in listed for run in _seeds_in(item) or [item]]


def _seeds_in(method: object) -> list[str]:
    """A folder from `train --seeds` stands for all its runs."""
    if not isinstance(method, str | os.PathLike):
        return []
    source, suffixes = _split(os.fspath(method))
    policies = sorted(Path(source).glob("seed-*/policy.json"))
    if not policies or _owner_of(source):
        return []
    return ["+".join([str(path.parent), *suffixes]) for path in policies]


def _split(name: str) -> tuple[str, list[str]]:
    """The source of a policy and its suffixes, as in "runs/mine+guarded"."""
    suffixes: list[str] = []
    while not Path(name).exists() and (match := re.fullmatch(r"(.+)\+(\w+)", name)):
        name, suffixes = match[1], [match[2], *suffixes]
    return name, suffixes


def _find_by_name(
    name: str, scenario: AnyScenario, network: Callable[..., Any] | str | None, teaches: bool
) -> Method:
    tools = tools_for(env_id := scenario.env_id)
    evaluator = tools.evaluator()
    if name in evaluator.baselines:
        return name
    if name.lower().endswith(".zip"):
        from ofdm_agents.evaluation.saved_models import load_model

        return find_method(load_model(Path(name)), scenario)
    source, suffixes = _split(name)
    source = tools.policy_source(source, scenario if teaches else None)
    if source not in tools.pretrained and not Path(source).exists():
        if re.fullmatch(r"[\w.]+:[\w.]+", name):
            return find_method(import_object(name), scenario, is_imported=True)
        if source not in (PRETRAINED, *evaluator.baselines) and (owner := _owner_of(source)):
            _check_environment(name, owner, env_id)
        shipped = [PRETRAINED] if tools.pretrained else []
        choices = (*evaluator.baselines, *shipped, "a run folder", "module:function")
        raise unknown_choice("method or missing folder", name, choices)
    options: dict[str, Any] = {}
    for suffix in suffixes:
        if (keywords := evaluator.policy_options(suffix)) is None:
            raise InputError(f"+{suffix} is not for policies of {env_id}; give {source} without it")
        options |= keywords

    from ofdm_agents.policies.loading import (  # Only now is torch needed.
        has_own_network,
        load_policy,
    )

    policy = load_policy(source, network=network if has_own_network(source) else None, **options)
    _check_environment(name, policy.env_id, env_id)
    return find_method(policy, scenario)


def _owner_of(name: str) -> str | None:
    """The first environment that has a baseline or a shipped policy of this name."""
    owners = (t for t in all_tools() if name in t.pretrained or name in t.evaluator().baselines)
    return next((tools.env_id for tools in owners), None)


def _environment_of(method: object) -> str | None:
    """Return the id of the environment that a method is for, or None for a plain function."""
    owners = (t for t in all_tools() if isinstance(method, t.evaluator().baseline_types))
    return getattr(method, "env_id", None) or next((tools.env_id for tools in owners), None)


def _check_environment(name: str, own: str, wanted: str) -> None:
    if own != wanted:
        raise InputError(
            f"{name} is a method for {own}, but this scenario belongs to {wanted}; give it a "
            f"scenario of its own environment, such as {simulator_class(own).example()!r}"
        )
