"""Train a policy, and show it beside the paper's algorithm."""

import argparse
import dataclasses

from ofdm_agents.cli import flags
from ofdm_agents.training.settings import Settings
from ofdm_gym import InputError

_FIELDS = dataclasses.fields(Settings)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenario", nargs="+", help=f"one or a mix of: {flags.SCENARIO_HELP}")
    parser.add_argument("--out", metavar="DIR", help="the run folder (default: a new one in runs/)")
    parser.add_argument("--resume", nargs="?", const=True, metavar="DIR", help="continue that run")
    parser.add_argument("--seeds", type=int, nargs="+", metavar="SEED", help="train once for each")
    flags.add_ray_flag(parser)
    group = parser.add_argument_group("learning")
    for field in _FIELDS:
        default = "" if field.default is None else f" (default: {field.default})"
        text = field.metadata["help"] + default
        group.add_argument(flags.flag(field.name), type=field.metadata["type"], help=text)
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    settings = flags.given(options, [field.name for field in _FIELDS])
    keywords = flags.given(options, ["scenario", "seeds", "ray"]) | settings
    keywords |= flags.overrides_from(options)
    if "seed" in keywords and "seeds" in keywords:
        raise InputError("give --seed or --seeds, not both")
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
