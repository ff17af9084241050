"""Record demonstrations, as a Minari dataset or a compact .npz."""

import argparse

from ofdm_agents.cli import flags

_KEYWORDS = [
    "teacher",
    "seed",
    "random_share",
    "action_mode",
    "reward",
    "skip_hopeless",
    "overwrite",
    "ray",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--episodes", type=int, required=True, metavar="N")
    parser.add_argument("--out", help="a Minari id (default: ofdm/SCENARIO/TEACHER-v0) or FILE.npz")
    parser.add_argument("--teacher", help=f"{flags.METHOD_HELP} (default: zhao-wang)")
    parser.add_argument("--scenario", default="paper", help=flags.SCENARIO_HELP)
    parser.add_argument("--seed", type=int, help="default: 0")
    parser.add_argument("--random-share", type=float, help="the chance that an action is random")
    parser.add_argument(
        "--action-mode",
        help="pair (default) or user; in scheduling, the teacher's: weights, picks or grants",
    )
    parser.add_argument(
        "--reward",
        help="dense (default), sparse or sum-rate; in scheduling, score (default) or gain",
    )
    parser.add_argument(
        "--skip-hopeless",
        action=argparse.BooleanOptionalAction,
        help="OFDM-v0: redraw problems that no allocation can serve (the default)",
    )
    flags.add_overwrite_flag(parser)
    flags.add_ray_flag(parser)
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.datasets.create import create_dataset

    scenario, overrides = flags.scenario_from(options)
    keywords = flags.given(options, _KEYWORDS) | overrides
    name = create_dataset(
        options.episodes, options.out, scenario=scenario, progress=True, **keywords
    )
    print(f"Wrote {options.episodes} episodes: {name}")
