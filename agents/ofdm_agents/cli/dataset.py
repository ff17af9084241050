"""Record a method's episodes for imitation learning, as a Minari dataset or an .npz file."""

import argparse

from ofdm_agents.cli import flags
from ofdm_gym.envs.registry import env_ids, simulator_class

_KEYWORDS = ("teacher", "seed", "random_share", "action_mode", "reward", "skip_hopeless")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--episodes", type=int, required=True, metavar="N", help="how many episodes to record"
    )
    parser.add_argument(
        "--out",
        help="a path that ends in .npz, or a Minari id (default: ofdm/SCENARIO/TEACHER-v0)",
    )
    parser.add_argument(
        "--teacher", help=f"the method to record: {flags.METHOD_HELP} (default: zhao-wang)"
    )
    flags.add_network_flag(parser)
    parser.add_argument("--scenario", default="paper", metavar="NAME", help=flags.scenario_help())
    parser.add_argument("--seed", type=int, help="selects the episodes (default: 0)")
    parser.add_argument(
        "--random-share", type=float, help="the probability that an action is random (default: 0)"
    )
    simulators = {env_id: simulator_class(env_id) for env_id in env_ids()}
    modes = "; ".join(f"{', '.join(s.action_modes)} ({key})" for key, s in simulators.items())
    rewards = "; ".join(f"{', '.join(s.rewards)} ({key})" for key, s in simulators.items())
    parser.add_argument(
        "--action-mode",
        help=f"the form of the actions: {modes}. The default is the teacher's own, or else the "
        "first one listed",
    )
    parser.add_argument(
        "--reward", help=f"the reward to record: {rewards}. The default is the first one listed"
    )
    parser.add_argument(
        "--skip-hopeless",
        action=argparse.BooleanOptionalAction,
        help="in OFDM-v0, draw again when a problem is provably infeasible (default: on)",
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
