"""Flags that several commands share. Commands import their heavy modules only when they run."""

import argparse
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from ofdm_agents.cli.file_flags import FILE_FLAGS, FILE_HELP
from ofdm_agents.common.overrides import parse_override, parse_scenario, parse_value
from ofdm_agents.registry import all_tools
from ofdm_gym import InputError
from ofdm_gym.channels.fading import FADING_MODELS
from ofdm_gym.envs.registry import simulator_class

# The keywords of `add_argument`, by option. The words of an "extend" flag may be JSON.
Flags = Mapping[str, Mapping[str, Any]]

METHOD_HELP = "a baseline's name, 'pretrained', a run folder, or module:function"

CODE_FLAGS: Flags = {
    "network": {
        "metavar": "MODULE:CLASS",
        "help": "your own PyTorch network. Give it again to load a run that was trained with it",
    },
    "objective": {
        "metavar": "MODULE:FUNCTION",
        "help": "your own function of the episodes' outcome, to replace the environment's score",
    },
    "metrics": {
        "nargs": "+",
        "action": "extend",
        "metavar": "NAME=MODULE:FUNCTION",
        "help": "more such functions, each of which adds a column to the results",
    },
}

DICTIONARIES = ("metrics", "ppo_kwargs")  # the flags whose words make a dictionary

SCENARIO_FLAGS: Flags = {
    "num_users": {"type": int, "metavar": "K", "help": "the number of users in a cell"},
    "num_subchannels": {"type": int, "metavar": "N", "help": "the number of subchannels"},
    "num_slots": {
        "type": int,
        "metavar": "T",
        "help": "the time slots in an episode; not for OFDM-v0",
    },
    "min_rates": {
        "nargs": "+",
        "metavar": "R",
        "help": "the minimum rates in bits/symbol: one value for all users, or one for each",
    },
    "fading": {
        "choices": FADING_MODELS,
        "help": "independent Rayleigh fading on each subchannel, or a 3GPP delay profile",
    },
    "delay_spread_ns": {
        "type": float,
        "metavar": "NS",
        "help": "the delay spread of a TDL profile",
    },
    "subchannel_spacing_hz": {"type": float, "metavar": "HZ", "help": "the width of a subchannel"},
    "channels": {"metavar": "FILE", "help": f"a file of your own channel gains: {FILE_HELP}"},
}
_SET = {
    "action": "append",
    "metavar": "KEY=VALUE",
    "help": "set any attribute of the scenario, as in shadowing_std_db=8. It may be repeated",
}
RAY: Mapping[str, Any] = {
    "metavar": "local|ADDRESS",
    "help": "spread the work over a Ray cluster: one on this machine, or the one at ADDRESS",
}
# A flag that is on or off. Its --no- form undoes a value in a --config file.
SWITCH: Mapping[str, Any] = {"action": argparse.BooleanOptionalAction, "default": False}


class Command(Protocol):
    """A module that is a subcommand. Its name and its docstring go into `--help`."""

    __name__: str

    def add_arguments(self, parser: argparse.ArgumentParser) -> None: ...

    def run(self, options: argparse.Namespace) -> None: ...


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def scenario_help() -> str:
    ids = [tools.env_id for tools in all_tools()]
    names = (f"{', '.join(simulator_class(env_id).presets)} ({env_id})" for env_id in ids)
    return (
        f"the scenario, which also selects the environment: {'; '.join(names)}. A name may carry "
        "overrides, as in crowded:num_users=20. The default is paper"
    )


def add_flags(parser: argparse.ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for name, keywords in flags.items():
        group.add_argument(flag(name), **keywords)


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "scenario overrides", {**SCENARIO_FLAGS, "set": _SET})
    for tools in all_tools():
        add_flags(parser, f"overrides for {tools.env_id} only", tools.flags())
    add_flags(parser, "how to read a channel file", FILE_FLAGS)


def add_ray_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ray", **RAY)


def add_network_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--network", **CODE_FLAGS["network"])


def add_overwrite_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", **SWITCH, help="replace earlier output")


def overrides_from(options: argparse.Namespace) -> dict[str, Any]:
    overrides = dict(map(parse_override, getattr(options, "set", None) or ()))
    for name in overrides.keys() & {"scenario", "out", "episodes", "progress"}:
        raise InputError(f"--set changes a scenario's attributes; it cannot choose the {name}")
    for flags in (SCENARIO_FLAGS, *(tools.flags() for tools in all_tools())):
        for name, value in given(options, flags).items():
            is_json = flags[name].get("action") == "extend"
            overrides[name] = _parse_entries(name, value) if is_json else value
    if getattr(options, "min_rates", None):
        overrides["min_rates"] = _parse_rates(options.min_rates)
    if file_options := given(options, FILE_FLAGS):
        overrides["channel_options"] = file_options
    return overrides


def scenario_from(options: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    name, own = parse_scenario(options.scenario)
    return name, overrides_from(options) | own


def given(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    values = {name: getattr(options, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def keywords(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Like `given`, with a dictionary for each flag that takes NAME=VALUE words."""
    return {
        name: _parse_pairs(name, value) if name in DICTIONARIES else value
        for name, value in given(options, names).items()
    }


def _parse_pairs(name: str, words: list[str]) -> dict[str, object]:
    pairs = {}
    for word in words:
        key, _, value = word.rpartition("=")
        if not key:
            raise InputError(f"{flag(name)} takes words of the form NAME=VALUE, got {word!r}")
        if key in pairs:
            raise InputError(f"{flag(name)} has {key!r} twice; give each name once")
        pairs[key] = parse_value(key, value)
    return pairs


def _parse_entries(name: str, words: list[str]) -> list[object]:
    values = [parse_value(name, word) for word in words]
    return [entry for value in values for entry in (value if isinstance(value, list) else [value])]


def _parse_rates(words: list[str]) -> float | list[float]:
    try:
        rates = [float(word) for word in " ".join(words).replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--min-rates takes numbers, got {' '.join(words)!r}") from None
    return rates[0] if len(rates) == 1 else rates
