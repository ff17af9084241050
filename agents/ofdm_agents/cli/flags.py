"""Flags that several commands share. Commands import their heavy modules only when they run."""

import argparse
from typing import Any

from ofdm_agents.cli.file_flags import FILE_FLAGS, FILE_HELP
from ofdm_agents.common.overrides import parse_override, parse_scenario, parse_value
from ofdm_gym import SCENARIOS, SCHEDULING_SCENARIOS, InputError
from ofdm_gym.channels.fading import FADING_MODELS
from ofdm_gym.scheduling.traffic import CLASSES as TRAFFIC_CLASSES

SCENARIO_HELP = (
    f"{', '.join(SCENARIOS)} (one slot), or {', '.join(SCHEDULING_SCENARIOS)} (scheduling); "
    "may carry overrides, as in crowded:num_users=20"
)
METHOD_HELP = "a built-in method, 'pretrained', a run folder (either +guarded), or module:function"

_RANGE = {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")}
_DEMAND_FLAGS: dict[str, dict[str, Any]] = {
    "min_rates": {"nargs": "+", "metavar": "R", "help": "bits/symbol: one value, or one a user"},
    "power_budget": {"type": float, "metavar": "WATTS"},
    "snr_gap": {"type": float, "help": "linear; divides the gains"},
    "target_ber": {"type": float, "help": "sets the SNR gap to that of uncoded QAM"},
}
_SCENARIO_FLAGS: dict[str, dict[str, Any]] = {
    "num_users": {"type": int, "metavar": "K"},
    "num_subchannels": {"type": int, "metavar": "N"},
    "min_rate_range": _RANGE,
    "fading": {"choices": FADING_MODELS},
    "delay_spread_ns": {"type": float, "metavar": "NS"},
    "subchannel_spacing_hz": {"type": float, "metavar": "HZ"},
    "channels": {"metavar": "FILE", "help": f"your own gains: {FILE_HELP}"},
}
_SCHEDULING_FLAGS: dict[str, dict[str, Any]] = {
    "traffic": {
        "nargs": "+",
        "action": "extend",
        "metavar": "ENTRY",
        "help": f"what the users take in turn: {', '.join(TRAFFIC_CLASSES)}, a file of packets "
        """(seconds, bytes), or JSON such as '{"class": "video", "rate_mbps": 3}'""",
    },
    "num_slots": {"type": int, "metavar": "T", "help": "in an episode"},
    "report_delay": {"type": int, "metavar": "SLOTS", "help": "a report's age when it arrives"},
    "report_period": {"type": int, "metavar": "SLOTS", "help": "between a user's reports"},
    "ack_delay": {"type": int, "metavar": "SLOTS", "help": "from a block to its ACK or NACK"},
    "speed_range_kmh": _RANGE | {"help": "the users' speeds are log-uniform in it"},
    "sinr_range_db": _RANGE | {"help": "the users' mean SINRs are uniform in it"},
    "loss_price": {"type": float, "metavar": "PRICE", "help": "bit/s/Hz, for losing every packet"},
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_demand_flags(parser: argparse.ArgumentParser) -> None:
    _add(parser, "demands", _DEMAND_FLAGS)
    _add(parser, "how to read a channel file", FILE_FLAGS)


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    _add(parser, "scenario overrides", _SCENARIO_FLAGS)
    _add(parser, "for scheduling scenarios only", _SCHEDULING_FLAGS)
    add_demand_flags(parser)
    parser.add_argument(
        "--set",
        action="append",
        metavar="KEY=VALUE",
        help="any attribute of the scenario, as in shadowing_std_db=8",
    )


def add_ray_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ray", metavar="local|ADDRESS", help="spread the work over a Ray cluster")


def add_overwrite_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace earlier output")


def overrides_from(options: argparse.Namespace) -> dict[str, Any]:
    overrides = dict(map(parse_override, getattr(options, "set", None) or ()))
    if "scenario" in overrides:
        raise InputError("--set changes a scenario's attributes; it cannot choose the scenario")
    overrides |= given(options, [*_DEMAND_FLAGS, *_SCENARIO_FLAGS, *_SCHEDULING_FLAGS])
    if not hasattr(options, "scenario") and (idle := overrides.keys() & _SCHEDULING_FLAGS):
        raise InputError(
            f"{flag(min(idle))} is for scheduling scenarios, and this command solves single slots; "
            "leave it out, or use benchmark, train or dataset with --scenario rush"
        )
    if getattr(options, "traffic", None):
        overrides["traffic"] = _parse_traffic(options.traffic)
    if getattr(options, "min_rates", None):
        overrides["min_rates"] = _parse_rates(options.min_rates)
    if file_options := given(options, list(FILE_FLAGS)):
        overrides["channel_options"] = file_options
    return overrides


def scenario_from(options: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    name, own = parse_scenario(options.scenario)
    return name, overrides_from(options) | own


def given(options: argparse.Namespace, names: list[str]) -> dict[str, Any]:
    values = {name: getattr(options, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _add(parser: argparse.ArgumentParser, title: str, flags: dict[str, dict[str, Any]]) -> None:
    group = parser.add_argument_group(title)
    for name, keywords in flags.items():
        group.add_argument(flag(name), **keywords)


def _parse_traffic(words: list[str]) -> list[Any]:
    values = [parse_value("traffic", word) for word in words]
    return [entry for value in values for entry in (value if isinstance(value, list) else [value])]


def _parse_rates(words: list[str]) -> float | list[float]:
    try:
        rates = [float(word) for word in " ".join(words).replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--min-rates takes numbers, got {' '.join(words)!r}") from None
    return rates[0] if len(rates) == 1 else rates
