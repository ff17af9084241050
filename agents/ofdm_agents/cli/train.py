"""Train a policy, and compare it with Zhao and Wang's algorithm."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ofdm_agents.cli import flags
from ofdm_agents.registry import all_tools
from ofdm_agents.training.settings import ALGORITHMS, FIELDS, Settings, defaults_for
from ofdm_gym import InputError

_CODE = (*flags.CODE_FLAGS, "callback")
# The groups of --help. Any other field of `Settings` is listed under "learning".
_GROUPS = {
    "common": ("scenario", "out", "steps", "seed", "seeds", "resume", "algo", "dataset", "init"),
    "your own code": _CODE,
    "the built-in network": ("width", "depth"),
    "learning": (),
    "validation and checkpoints": (
        *("validations", "validation_problems", "test_problems", "checkpoint_seconds"),
    ),
    "hardware": ("device", "threads", "ray"),
}
_BY_TYPE: Mapping[type, Mapping[str, Any]] = {
    str: {},
    int: {"type": int, "metavar": "N"},
    float: {"type": float, "metavar": "X"},
    dict: {"nargs": "+", "action": "extend", "metavar": "NAME=VALUE"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--scenario NAME] [--out DIR] [--steps N] [other flags]"
    known: dict[str, Mapping[str, Any]] = {
        "scenario": {
            "nargs": "+",
            "metavar": "NAME",
            "help": f"{flags.scenario_help()}. Give several to train one policy on them all",
        },
        "out": {"metavar": "DIR", "help": "the run folder (default: a new one in runs/)"},
        "resume": {
            "nargs": "?",
            "const": True,
            "metavar": "DIR",
            "help": "continue the run in DIR, or in --out, from its last checkpoint",
        },
        "seeds": {
            "type": int,
            "nargs": "+",
            "metavar": "SEED",
            "help": "train once for each seed, and report the runs together",
        },
        "ray": flags.RAY,
        "callback": {
            "metavar": "MODULE:FUNCTION",
            "help": "called with the progress after each round; returning False ends the run",
        },
        **flags.CODE_FLAGS,
    }
    for name, about in FIELDS.items():
        count = {"nargs": "+"} if name == "dataset" else {}
        known[name] = {**_BY_TYPE[about["type"]], **count, "help": _help(name)}
    others = [name for name in known if not any(name in group for group in _GROUPS.values())]
    for title, names in _GROUPS.items():
        flags.add_flags(parser, title, {name: known[name] for name in names or others})
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    settings = flags.keywords(options, FIELDS)
    keywords = flags.keywords(options, ["scenario", "seeds", "ray", *_CODE]) | settings
    keywords |= flags.overrides_from(options)
    if options.resume is None:
        Settings(**settings)  # Refuse bad values before torch loads.
    else:
        folder = _folder_to_resume(options, keywords)

    from ofdm_agents.training.launch import resume, train

    if options.resume is None:
        finished = train(out=options.out, progress=True, **keywords)
    else:
        finished = resume(folder, progress=True, **keywords)
    for result in finished.results:
        print(f"\n{result}")
    print(f"\nValidation score: {finished.validation_score:.4f}")
    print(f"Run folder: {finished.folder}")


def _folder_to_resume(options: argparse.Namespace, keywords: Mapping[str, object]) -> str:
    if fixed := [name for name in keywords if name not in (*_CODE, "device", "channels")]:
        raise InputError(f"a run continues with its own settings; leave out {', '.join(fixed)}")
    folder = options.out if options.resume is True else options.resume
    if folder is None:
        raise InputError("name the run that continues: --resume DIR")
    if options.out is not None and Path(options.out).resolve() != Path(folder).resolve():
        raise InputError(f"a run continues in its own folder, {folder}; leave out --out")
    return folder


def _help(name: str) -> str:
    text, algos = FIELDS[name]["help"], FIELDS[name]["algos"]
    if algos != ALGORITHMS:
        text = f"for {' and '.join(algos)}: {text}"
    defaults = {tools.env_id: defaults_for(tools.env_id).get(name) for tools in all_tools()}
    if len(values := set(defaults.values())) == 1:
        return text if None in values else f"{text} (default: {values.pop()})"
    each = [f"{value} for {env_id}" for env_id, value in defaults.items() if value is not None]
    unused = " or ".join(env_id for env_id, value in defaults.items() if value is None)
    return f"{text} (default: {', '.join(each)}{f'; not for {unused}' if unused else ''})"
