"""Train a policy, and show it beside the paper's algorithm."""

import argparse

from ofdm_agents.cli import flags
from ofdm_agents.registry import all_tools
from ofdm_agents.training.settings import ALGORITHMS, FIELDS, Settings, defaults_for
from ofdm_gym import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenario", nargs="+", help=f"one or a mix of: {flags.scenario_help()}")
    parser.add_argument("--out", metavar="DIR", help="the run folder (default: a new one in runs/)")
    parser.add_argument("--resume", nargs="?", const=True, metavar="DIR", help="continue that run")
    parser.add_argument("--seeds", type=int, nargs="+", metavar="SEED", help="train once for each")
    flags.add_ray_flag(parser)
    group = parser.add_argument_group("learning")
    for name, about in FIELDS.items():
        count = "+" if name == "dataset" else None
        group.add_argument(flags.flag(name), type=about["type"], nargs=count, help=_help(name))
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
