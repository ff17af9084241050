"""Scenario overrides written as text."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ofdm_gym import InputError
from ofdm_gym.scheduling.traffic import CLASSES as TRAFFIC_CLASSES

# An override ends only where the next KEY= starts, outside any JSON string.
_OVERRIDE = re.compile(r':((?:"(?:\\.|[^"\\])*"|.)*?)(?=:[A-Za-z_][\w-]*=|\Z)', re.DOTALL)
_BACKSLASH = re.compile(r'(\\[\\"/]|\\u[0-9a-fA-F]{4})|\\')


def with_full_path(overrides: dict[str, Any]) -> dict[str, Any]:
    """Name channel and packet files so that stored overrides find them from any folder."""
    full = dict(overrides)
    if isinstance(full.get("channels"), str | os.PathLike):
        full["channels"] = _full_path(full["channels"])
    if "traffic" in full:
        full["traffic"] = _with_full_packet_paths(full["traffic"])
    return full


def name_with_full_path(text: str) -> str:
    """The same for a scenario's name with overrides of its own."""
    name, own = parse_scenario(text)
    if (full := with_full_path(own)) == own:
        return text
    return ":".join([name, *(f"{key}={json.dumps(value)}" for key, value in full.items())])


def _with_full_packet_paths(traffic: Any) -> Any:
    if isinstance(traffic, list | tuple):
        return [_with_full_packet_paths(entry) for entry in traffic]
    if isinstance(traffic, Mapping) and isinstance(traffic.get("file"), str | os.PathLike):
        return {**traffic, "file": _full_path(traffic["file"])}
    is_file = isinstance(traffic, str) and traffic not in TRAFFIC_CLASSES and _exists(traffic)
    return _full_path(traffic) if is_file or isinstance(traffic, os.PathLike) else traffic


def _full_path(path: str | os.PathLike[str]) -> str:
    return str(Path(path).expanduser().resolve())


def _exists(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(text))  # noqa: PTH111, PTH113 (Path raises on odd text)


def parse_scenario(text: str) -> tuple[str, dict[str, Any]]:
    """Split "crowded:num_users=20:fading=TDL-A" into a name and its overrides."""
    return text.partition(":")[0], dict(map(parse_override, _OVERRIDE.findall(text)))


def parse_override(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is JSON or else plain text."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"expected an override such as num_users=8, got {text!r}")
    key = key.replace("-", "_")
    return key, parse_value(key, value)


def parse_value(key: str, text: str) -> Any:
    """JSON or plain text. In both, a lone backslash is part of a Windows path."""
    try:
        return json.loads(_BACKSLASH.sub(lambda match: match[1] or r"\\", text))
    except ValueError as error:
        if _exists(text):
            return text
        if text.startswith(("[", "{")) and text.endswith(("]", "}")):
            raise InputError(
                f"{key}={text} is not valid JSON ({error}); put names in double quotes, and the "
                "whole argument in single quotes so that the shell keeps them"
            ) from None
    if key == "traffic" and "," in text:
        return [entry.strip() for entry in text.split(",") if entry.strip()]
    return text
