"""Train a policy, and show it beside the paper's algorithm."""

import argparse
from collections.abc import Mapping
from typing import Any

from ofdm_agents.cli import flags
from ofdm_agents.registry import all_tools
from ofdm_agents.training.settings import ALGORITHMS, FIELDS, Settings, defaults_for
from ofdm_gym import InputError

# The groups of --help. Any other field of `Settings` is listed under "learning".
_GROUPS = {
    "common": ("scenario", "out", "steps", "seed", "seeds", "resume", "algo", "dataset", "init"),
    "the built-in network": ("width", "depth"),
    "learning": (),
    "validation and checkpoints": (
        *("validations", "validation_problems", "test_problems", "checkpoint_seconds"),
    ),
    "hardware": ("threads", "ray"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--scenario NAME] [--out DIR] [--steps N] [other flags]"
    known: dict[str, Mapping[str, Any]] = {
        "scenario": {"nargs": "+", "help": f"one or a mix of: {flags.scenario_help()}"},
        "out": {"metavar": "DIR", "help": "the run folder (default: a new one in runs/)"},
        "resume": {"nargs": "?", "const": True, "metavar": "DIR", "help": "continue that run"},
        "seeds": {"type": int, "nargs": "+", "metavar": "SEED", "help": "train once for each"},
        "ray": flags.RAY,
    }
    for name, about in FIELDS.items():
        known[name] = {
            "type": about["type"],
            "nargs": "+" if name == "dataset" else None,
            "metavar": {int: "N", float: "X"}.get(about["type"]),
            "help": _help(name),
        }
    others = [name for name in known if not any(name in group for group in _GROUPS.values())]
    for title, names in _GROUPS.items():
        flags.add_flags(parser, title, {name: known[name] for name in names or others})
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    settings = flags.given(options, list(FIELDS))
    keywords = flags.given(options, ["scenario", "seeds", "ray"]) | settings
    keywords |= flags.overrides_from(options)
    if options.resume is None:
        Settings(**settings)  # Refuse bad values before torch loads.

    from ofdm_agents.training.launch import resume, train

    if options.resume is None:
        finished = train(out=options.out, progress=True, **keywords)
    else:
        channels = keywords.pop("channels", None)
        folder = options.out if options.resume is True else options.resume
        if folder is None or keywords:
            raise InputError("a run continues with its own settings: give only --resume DIR")
        finished = resume(folder, channels=channels, progress=True)
    for result in finished.results:
        print(f"\n{result}")
    print(f"\nRun folder: {finished.folder}")


def _help(name: str) -> str:
    text, algos = FIELDS[name]["help"], FIELDS[name]["algos"]
    if algos != ALGORITHMS:
        text = f"for {' and '.join(algos)}: {text}"
    defaults = {tools.env_id: defaults_for(tools.env_id).get(name) for tools in all_tools()}
    if len(values := set(defaults.values())) == 1:
        return text if None in values else f"{text} (default: {values.pop()})"
    each = (
        f"not for {env_id}" if value is None else f"{value} for {env_id}"
        for env_id, value in defaults.items()
    )
    return f"{text} (default: {', '.join(each)})"
