"""Scenario overrides written as text."""

import json
import os
from pathlib import Path
from typing import Any

from ofdm_gym import InputError


def with_full_path(overrides: dict[str, Any]) -> dict[str, Any]:
    """Name a channel file so that stored overrides find it from any folder."""
    channels = overrides.get("channels")
    if not isinstance(channels, str | os.PathLike):
        return overrides
    return overrides | {"channels": str(Path(channels).expanduser().resolve())}


def parse_scenario(text: str) -> tuple[str, dict[str, Any]]:
    """Split "crowded:num_users=20:fading=TDL-A" into a name and its overrides."""
    name, *pairs = text.split(":")
    return name, dict(map(parse_override, pairs))


def parse_override(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is JSON or else plain text."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"expected an override such as num_users=8, got {text!r}")
    try:
        return key.replace("-", "_"), json.loads(value)
    except ValueError:
        return key.replace("-", "_"), value
