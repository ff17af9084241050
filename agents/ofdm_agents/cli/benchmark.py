"""Compare methods with the paper's algorithm and the other baselines, on the same problems."""

import argparse
from pathlib import Path

from ofdm_agents.cli import flags
from ofdm_agents.common.storage import check_writable
from ofdm_agents.registry import tools_for
from ofdm_gym import InputError, get_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "methods",
        nargs="*",
        metavar="METHOD",
        help=f"{flags.METHOD_HELP}. NAME=A,B,C reports several runs as one method",
    )
    parser.add_argument("--only", action="store_true", help="leave out the default baselines")
    parser.add_argument("--scenario", default="paper", help=flags.scenario_help())
    parser.add_argument(
        "--problems",
        type=int,
        help="default: 1000, or each snapshot of a file; 256 episodes of many slots",
    )
    parser.add_argument("--seed", type=int, default=0, help="selects the problems (default: 0)")
    parser.add_argument(
        "--tune", action="store_true", help="first tune the baselines' constants for this scenario"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write JSON, CSV and plots there")
    flags.add_overwrite_flag(parser)
    flags.add_ray_flag(parser)
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.evaluation.results import result_files
    from ofdm_agents.evaluation.runner import benchmark

    name, overrides = flags.scenario_from(options)
    scenario = get_scenario(name, **overrides)
    if options.out:
        check_writable(result_files(options.out, scenario.env_id), options.overwrite)
    evaluator = tools_for(scenario.env_id).evaluator()
    baselines = [] if options.only else evaluator.default_methods(scenario)
    result = benchmark(
        _by_name([*options.methods, *baselines]),
        scenario,
        num_problems=options.problems,
        seed=options.seed,
        tune=options.tune,
        ray=options.ray,
        progress=True,
    )
    print(result)
    if options.out:
        result.save(options.out, overwrite=options.overwrite)


def _by_name(texts: list[str]) -> dict[str, list[str]]:
    methods: dict[str, list[str]] = {}
    for text in texts:
        name, equals, listed = text.partition("=")
        is_named = equals and not Path(text).exists()
        name, runs = (name, listed.split(",")) if is_named else (text, [text])
        if methods.setdefault(name, runs) != runs:
            raise InputError(f"two methods are named {name!r}; choose another name for one")
    return methods
