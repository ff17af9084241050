"""Scenario overrides written as text."""

import json
import os
import re
from collections.abc import Collection
from typing import Any

from ofdm_gym import InputError

# An override ends only where the next KEY= starts, outside any JSON string.
_OVERRIDE = re.compile(r':((?:"(?:\\.|[^"\\])*"|.)*?)(?=:[A-Za-z_][\w-]*=|\Z)', re.DOTALL)
_BACKSLASH = re.compile(r'(\\[\\"/]|\\u[0-9a-fA-F]{4})|\\')


def is_file(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(text))  # noqa: PTH111, PTH113 (Path raises on odd text)


def parse_scenario(text: str) -> tuple[str, dict[str, Any]]:
    """Split "crowded:num_users=20:fading=TDL-A" into a name and its overrides."""
    return text.partition(":")[0], dict(map(parse_override, _OVERRIDE.findall(text)))


def without_overrides(text: str, names: Collection[str]) -> str:
    """Remove the overrides of these attributes from a text such as "paper:num_users=8"."""
    kept = [part for part in _OVERRIDE.findall(text) if parse_override(part)[0] not in names]
    return ":".join([text.partition(":")[0], *kept])


def parse_sweep(text: str) -> tuple[str, list[Any]]:
    """KEY=A,B,C or KEY=[A,B,C]. A value may itself be a list, as in KEY=[1,2],[3,4]."""
    key, equals, listed = text.partition("=")
    if not equals:
        raise InputError(f"expected an attribute and its values, as in num_users=4,8; got {text!r}")
    key = key.replace("-", "_")
    if listed.startswith(("[", "{")):
        values = parse_value(key, f"[{listed}]")
        return key, values[0] if len(values) == 1 and isinstance(values[0], list) else values
    return key, [parse_value(key, entry.strip()) for entry in listed.split(",") if entry.strip()]


def parse_override(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is JSON or else plain text."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"expected an override such as num_users=8, got {text!r}")
    key = key.replace("-", "_")
    return key, parse_value(key, value)


def parse_value(key: str, text: str) -> Any:
    """JSON, plain text, or a list with commas. A lone backslash is part of a Windows path."""
    try:
        return json.loads(_BACKSLASH.sub(lambda match: match[1] or r"\\", text))
    except ValueError as error:
        if is_file(text):
            return text
        if text.startswith(("[", "{")) and text.endswith(("]", "}")):
            raise InputError(
                f"{key}={text} is not valid JSON ({error}); put names in double quotes, and the "
                "whole argument in single quotes so that the shell keeps them"
            ) from None
    if key != "channels" and "," in text:
        return [parse_value(key, entry.strip()) for entry in text.split(",") if entry.strip()]
    return text
