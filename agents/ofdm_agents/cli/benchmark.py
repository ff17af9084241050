"""Compare allocators with the heuristic, its rivals and the bound, on the same problems."""

import argparse
from pathlib import Path

from ofdm_agents.cli import flags
from ofdm_agents.common.storage import check_writable
from ofdm_gym import get_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "methods",
        nargs="*",
        metavar="METHOD",
        help=f"{flags.METHOD_HELP}. NAME=A,B,C reports several runs as one method",
    )
    parser.add_argument("--only", action="store_true", help="leave out the built-in yardsticks")
    parser.add_argument("--scenario", default="paper", help=flags.SCENARIO_HELP)
    parser.add_argument("--problems", type=int, help="default: 1000, or each snapshot of a file")
    parser.add_argument("--seed", type=int, default=0, help="selects the problems (default: 0)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write JSON, CSV and plots there")
    flags.add_overwrite_flag(parser)
    flags.add_ray_flag(parser)
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.evaluation.results import FILES
    from ofdm_agents.evaluation.runner import benchmark, default_methods

    name, overrides = flags.scenario_from(options)
    scenario = get_scenario(name, **overrides)
    if options.out:
        check_writable([options.out / file for file in FILES], options.overwrite)
    yardsticks = [] if options.only else default_methods(scenario)
    result = benchmark(
        dict(map(_named_runs, [*options.methods, *yardsticks])),
        scenario,
        num_problems=options.problems,
        seed=options.seed,
        ray=options.ray,
        progress=True,
    )
    print(result)
    if options.out:
        result.save(options.out, overwrite=options.overwrite)


def _named_runs(text: str) -> tuple[str, list[str]]:
    """A folder from `train --seeds` stands for all its runs."""
    name, equals, runs = text.partition("=")
    if not equals or Path(text).exists():
        seeds = sorted(str(path.parent) for path in Path(text).glob("seed-*/policy.json"))
        return text, seeds or [text]
    return name, runs.split(",")
