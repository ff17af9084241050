"""Record demonstrations, as a Minari dataset or a compact .npz."""

import argparse

from ofdm_agents.cli import flags
from ofdm_gym.envs.registry import env_ids, simulator_class

_KEYWORDS = ("teacher", "seed", "random_share", "action_mode", "reward", "skip_hopeless")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--episodes", type=int, required=True, metavar="N")
    parser.add_argument("--out", help="a Minari id (default: ofdm/SCENARIO/TEACHER-v0) or FILE.npz")
    parser.add_argument("--teacher", help=f"{flags.METHOD_HELP} (default: zhao-wang)")
    flags.add_network_flag(parser)
    parser.add_argument("--scenario", default="paper", help=flags.scenario_help())
    parser.add_argument("--seed", type=int, help="default: 0")
    parser.add_argument(
        "--random-share", type=float, help="the probability that an action is random"
    )
    simulators = {env_id: simulator_class(env_id) for env_id in env_ids()}
    modes = "; ".join(f"{', '.join(s.action_modes)} ({key})" for key, s in simulators.items())
    rewards = "; ".join(f"{', '.join(s.rewards)} ({key})" for key, s in simulators.items())
    parser.add_argument("--action-mode", help=f"{modes}. Default: the teacher's, or the first")
    parser.add_argument("--reward", help=f"{rewards}. Default: the first")
    parser.add_argument(
        "--skip-hopeless",
        action=argparse.BooleanOptionalAction,
        help="redraw one-slot problems that are provably infeasible (the default)",
    )
    flags.add_overwrite_flag(parser)
    flags.add_ray_flag(parser)
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.datasets.create import create_dataset

    scenario, overrides = flags.scenario_from(options)
    keywords = flags.given(options, [*_KEYWORDS, "network", "overwrite", "ray"]) | overrides
    name = create_dataset(
        options.episodes, options.out, scenario=scenario, progress=True, **keywords
    )
    print(f"Wrote {options.episodes} episodes: {name}")
