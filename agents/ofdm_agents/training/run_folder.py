"""A run folder's name and its record of the settings."""

import dataclasses
import importlib.metadata
import itertools
import platform
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ofdm_agents.common.overrides import name_with_full_path, with_full_path
from ofdm_agents.common.storage import PathLike, check_writable, read_json, reading, write_json
from ofdm_agents.training.settings import Settings, applies
from ofdm_gym import InputError
from ofdm_gym.envs.registry import simulator_classes
from ofdm_gym.envs.scenario import IN_MEMORY, AnyScenario, describe_options

SETTINGS = "settings.json"
_PACKAGES = ("ofdm-gym", "gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")
_VERSION_1 = {"gamma": 1.0, "potential": "expert"}  # what could not be set then


class Request(NamedTuple):
    """A run as the user asked for it."""

    settings: Settings
    scenarios: Sequence[str | AnyScenario]
    overrides: dict[str, Any]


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


def write_request(folder: Path, request: Request) -> None:
    overrides = with_full_path(request.overrides)
    document = {
        "settings": dataclasses.asdict(request.settings),
        "scenarios": [
            name_with_full_path(s) if isinstance(s, str) else s.describe()
            for s in request.scenarios
        ],
        "overrides": describe_options(overrides),
        "versions": {name: importlib.metadata.version(name) for name in _PACKAGES}
        | {"python": platform.python_version()},
    }
    write_json(folder / SETTINGS, "run", document)


def read_request(folder: Path, channels: Any) -> Request:
    """`channels` stands in for channels that were held in memory, or for a file that has moved."""
    if not (folder / SETTINGS).is_file():
        raise InputError(f"{folder} has no {SETTINGS}; give the folder of one run")
    document = read_json(folder / SETTINGS, "run")

    def with_channels(values: dict[str, Any]) -> dict[str, Any]:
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
            entry if isinstance(entry, str) else _from_description(with_channels(entry))
            for entry in document["scenarios"]
        ]
        settings = Settings(**_stored_settings(document))
        return Request(settings, scenarios, with_channels(document["overrides"]))


def differ_only_in_seed(first: Path, second: Path) -> bool:
    """Whether two run folders hold the same request, but for the seed."""
    one, other = (read_json(folder / SETTINGS, "run") for folder in (first, second))
    other["settings"]["seed"] = one["settings"].get("seed")
    return one == other


def _stored_settings(document: dict[str, Any]) -> dict[str, Any]:
    values = document["settings"]
    if document["format_version"] == 1:  # It stored every setting, whatever the algorithm.
        values = _VERSION_1 | values
        values = {name: value for name, value in values.items() if applies(name, values["algo"])}
    return values


def _from_description(values: dict[str, Any]) -> AnyScenario:
    kinds = (simulator.scenario_type for simulator in simulator_classes())
    return next(kind for kind in kinds if values.keys() <= {"name", *kind.options()})(**values)
