"""A run folder's name and its record of the settings."""

import dataclasses
import importlib.metadata
import itertools
import json
import platform
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ofdm_agents.common.importing import full_name
from ofdm_agents.common.overrides import parse_scenario
from ofdm_agents.common.storage import PathLike, check_writable, read_json, reading, write_json
from ofdm_agents.registry import Tools, tools_for
from ofdm_agents.training.experiment import Experiment, Source
from ofdm_agents.training.settings import Settings, applies
from ofdm_gym import InputError
from ofdm_gym.envs.registry import simulator_class, simulator_classes
from ofdm_gym.envs.scenario import IN_MEMORY, AnyScenario, describe_options

SETTINGS = "settings.json"
_PACKAGES = ("ofdm-gym", "gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")
_VERSION_1 = {"gamma": 1.0, "potential": "expert"}  # what could not be set then


def new_folder(out: PathLike | None, label: str) -> Path:
    """Claim `out`, which must be absent or empty, or else a new name under runs/."""
    if out is not None:
        folder = Path(out)
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(
                f"{folder} already holds something, and a run is never overwritten; choose another "
                f"--out, or continue that run with --resume {folder}"
            )
        check_writable([folder / SETTINGS], overwrite=False)
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    stem = f"runs/{label}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in itertools.count(1):
        folder = Path(stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            continue
    return folder


def write_settings(
    folder: Path, experiment: Experiment, sources: Sequence[Source], overrides: Mapping[str, Any]
) -> None:
    tools = tools_for(experiment.env_id)
    own = {"network": experiment.network, "objective": experiment.objective}
    document = {
        "environment": tools.env_id,
        "settings": dataclasses.asdict(experiment.settings),
        "own": {what: full_name(code) for what, code in own.items() if code is not None},
        "scenarios": [
            _with_full_paths(s, tools) if isinstance(s, str) else s.describe() for s in sources
        ],
        "overrides": describe_options(tools.with_full_paths(overrides)),
        "versions": {name: importlib.metadata.version(name) for name in _PACKAGES}
        | {"python": platform.python_version()},
    }
    write_json(folder / SETTINGS, "run", document)


def read_settings(
    folder: Path, channels: object
) -> tuple[Settings, list[Source], dict[str, Any], dict[str, str]]:
    """The settings, scenarios, overrides, and the names of the user's network and objective.

    `channels` replaces those that were in memory, or whose file has moved.
    """
    if not (folder / SETTINGS).is_file():
        raise InputError(f"{folder} has no {SETTINGS}; give the folder of one run")
    document = read_json(folder / SETTINGS, "run")

    def with_channels(values: dict[str, Any]) -> dict[str, Any]:
        for name in values.keys() - {"channels"}:
            if values[name] in IN_MEMORY:
                raise InputError(f"this run's {name} was in memory, so it cannot be resumed")
        if channels is None and values.get("channels") in IN_MEMORY:
            raise InputError(
                "this run's channels were in memory; call resume(folder, channels=...)"
            )
        return (
            values | {"channels": channels}
            if channels is not None and values.get("channels")
            else values
        )

    with reading(folder / SETTINGS):
        scenarios = [
            entry
            if isinstance(entry, str)
            else _scenario(with_channels(entry), document.get("environment"))
            for entry in document["scenarios"]
        ]
        settings = Settings(**_stored_settings(document))
        return settings, scenarios, with_channels(document["overrides"]), document.get("own", {})


def differ_only_in_seed(first: Path, second: Path) -> bool:
    """Whether two run folders hold the same settings, but for the seed."""
    one, other = (read_json(folder / SETTINGS, "run") for folder in (first, second))
    other["settings"]["seed"] = one["settings"].get("seed")
    return one == other


def _stored_settings(document: dict[str, Any]) -> dict[str, Any]:
    values = document["settings"]
    if document["format_version"] == 1:  # It stored every setting, whatever the algorithm.
        values = _VERSION_1 | values
        values = {name: value for name, value in values.items() if applies(name, values["algo"])}
    if document["format_version"] < 3 and values.get("potential") == "bound":
        values = values | {"ppo_kwargs": {"vf_coef": 0.25}}  # the weight that it trained with
    return values


def _with_full_paths(text: str, tools: Tools) -> str:
    """A scenario's name with overrides of its own, whose files can be found from any folder."""
    name, own = parse_scenario(text)
    if (full := tools.with_full_paths(own)) == own:
        return text
    return ":".join([name, *(f"{key}={json.dumps(value)}" for key, value in full.items())])


def _scenario(values: dict[str, Any], env_id: str | None) -> AnyScenario:
    """Rebuild a scenario from its stored attributes.

    Before format version 3 the environment was not stored, so the first environment whose scenarios
    have these attributes is taken.
    """
    simulators = simulator_classes() if env_id is None else [simulator_class(env_id)]
    kinds = (simulator.scenario_type for simulator in simulators)
    return next(kind for kind in kinds if values.keys() <= {"name", *kind.options()})(**values)
