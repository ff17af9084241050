"""`--config FILE`: a command's flags, stored in a TOML file. Flags on the command line win."""

import argparse
import json
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ofdm_agents.cli import flags
from ofdm_agents.common.overrides import parse_override, without_overrides
from ofdm_gym import InputError
from ofdm_gym.channels.files.signatures import read_head, text_encoding
from ofdm_gym.common.checks import check_choice

# These flags take KEY=VALUE words, so a file may give them as tables.
_MERGED = ("set", *flags.DICTIONARIES)  # Flags replace only the keys that they name.
_TABLES = (*_MERGED, "over")


class _ConfigFlag(argparse.Action):
    """Postpones the check of required flags until the file has been read."""

    def __call__(
        self, parser: argparse.ArgumentParser, options: argparse.Namespace, path: Any, _: Any = None
    ) -> None:
        if options.config is not None:
            raise argparse.ArgumentError(self, "give one file")
        options.config, options.command = path, parser
        options.required = [a for a in _actions(parser).values() if a.required and a.option_strings]
        for action in options.required:
            action.required = False


def add_config_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        action=_ConfigFlag,
        type=Path,
        metavar="FILE",
        help="read flags from a TOML file with lines such as seed = 3. Flags on the command line "
        "override it",
    )


def parse_arguments(
    parser: argparse.ArgumentParser, arguments: Sequence[str] | None
) -> argparse.Namespace:
    first = parser.parse_args(arguments)
    if first.config is None:
        return first
    try:
        stored = _stored_flags(_read_toml(first.config.expanduser()), _actions(first.command))
    except InputError as error:
        raise InputError(f"{first.config}: {error}") from None
    first.command.set_defaults(**dict.fromkeys(stored))  # None now shows that a flag is absent.
    options = parser.parse_args(arguments)
    for name, value in _without_attributes(stored, _attributes_set_by(options)).items():
        typed = getattr(options, name)
        if typed is None or typed == []:
            setattr(options, name, value)
        elif name in _MERGED:
            replaced = {word.rpartition("=")[0] for word in typed}
            kept = [word for word in value if word.rpartition("=")[0] not in replaced]
            setattr(options, name, [*kept, *typed])
    for action in first.required:
        if getattr(options, action.dest) in (None, []):
            raise InputError(f"give {flags.flag(action.dest)}, as a flag or in {first.config}")
    return options


def _actions(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    """What a file may set, by name. argparse has no public list of a parser's flags."""
    return {a.dest: a for a in parser._actions if a.dest not in ("help", "config")}


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError("no such file; check the path")
    try:
        text = path.read_bytes().decode(text_encoding(read_head(path)) or "utf-8")
        return tomllib.loads(text.removeprefix("\ufeff"))
    except UnicodeDecodeError:
        raise InputError("it is not UTF-8 text; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"it is not valid TOML ({error}). Write lines such as seed = 3 and out = 'runs/a'"
        ) from None


def _stored_flags(document: dict[str, Any], actions: dict[str, argparse.Action]) -> dict[str, Any]:
    """The values that argparse would have stored for the same flags."""
    stored = {}
    for key, value in document.items():
        name = key.replace("-", "_")
        check_choice("key", name, actions)
        if name in stored:
            raise InputError(f"{name} is given twice, with - and with _; keep one")
        stored[name] = _flag_value(actions[name], value)
    return stored


def _flag_value(action: argparse.Action, value: object) -> object:
    name = action.dest
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, without quotes; got {value!r}")
        return value
    if action.const is not None and isinstance(value, bool):  # as for --resume with no folder
        return action.const if value else None
    if name in _TABLES and isinstance(value, dict):
        return [f"{key}={_as_json(name, entry)}" for key, entry in value.items()]
    if name not in _TABLES and action.nargs in (None, "?"):
        return _word_value(action, value)
    entries = value if isinstance(value, list) else [value]
    if isinstance(action.nargs, int) and len(entries) != action.nargs:
        raise InputError(f"{name} must be a list of {action.nargs} values, got {value!r}")
    if action.nargs == "+" and not entries:
        raise InputError(f"{name} is an empty list; give one or more values, or leave it out")
    if name == "min_rates" or isinstance(action, argparse._ExtendAction):  # Its words may be JSON.
        entries = [e if isinstance(e, str) else _as_json(name, e) for e in entries]
    return [_word_value(action, entry) for entry in entries]


def _word_value(action: argparse.Action, value: Any) -> object:
    name = action.dest
    types: list[type]
    if action.type is int:
        types, wanted = [int], "a whole number, without quotes"
    elif action.type is float:
        types, wanted = [int, float], "a number, without quotes"
    else:
        types, wanted = [str], "text in quotes"
    if type(value) not in types:
        raise InputError(f"{name} must be {wanted}; got {value!r}")
    if isinstance(value, str) and any(character < " " for character in value):
        raise InputError(
            f"{name} was read as {value!r}, which has a control character; put a Windows path "
            "in single quotes, so that its backslashes stay"
        )
    if action.type is float:
        return float(
            str(value)
        )  # An integer that is too large becomes inf, as on the command line.
    value = action.type(value) if callable(action.type) else value
    if action.choices is not None:
        check_choice(name, value, list(action.choices))
    return value


def _as_json(name: str, value: object) -> str:
    try:
        return json.dumps(value, ensure_ascii=False)
    except TypeError:
        raise InputError(f"{name} cannot hold a date or a time; put it in quotes") from None


def _attributes_set_by(options: argparse.Namespace) -> set[str]:
    """The scenario's attributes that the command line sets, by any of its flags."""
    swept = [word.partition("=")[0].replace("-", "_") for word in vars(options).get("over") or ()]
    return {*flags.overrides_from(options), *swept}


def _without_attributes(stored: dict[str, Any], names: set[str]) -> dict[str, Any]:
    """A file can set an attribute by its own key, under `set`, or after the scenario's name."""
    kept = {name: value for name, value in stored.items() if name not in names}
    if "set" in kept:
        kept["set"] = [word for word in kept["set"] if parse_override(word)[0] not in names]
    if isinstance(scenario := kept.get("scenario"), list):
        kept["scenario"] = [without_overrides(text, names) for text in scenario]
    elif scenario is not None:
        kept["scenario"] = without_overrides(scenario, names)
    return kept
