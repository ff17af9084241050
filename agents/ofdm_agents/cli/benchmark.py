"""Compare methods with Zhao and Wang's algorithm and other baselines, on the same problems."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ofdm_agents.cli import flags
from ofdm_agents.common.storage import check_writable
from ofdm_agents.registry import tools_for
from ofdm_gym import InputError, get_scenario

if TYPE_CHECKING:
    from ofdm_agents import BenchmarkResult, SweepResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "methods",
        nargs="*",
        metavar="METHOD",
        help=f"{flags.METHOD_HELP}; or a saved Stable-Baselines3 model such as model.zip. "
        "Loading a model can run any code, so give only files that you trust. NAME=A,B,C reports "
        "several runs as one method",
    )
    parser.add_argument("--only", **flags.SWITCH, help="leave out the default baselines")
    parser.add_argument("--scenario", default="paper", metavar="NAME", help=flags.scenario_help())
    parser.add_argument(
        "--problems",
        type=int,
        metavar="N",
        help="how many problems or episodes to score (default: 1000 for OFDM-v0, or each snapshot "
        "of --channels; up to 256 for the other environments)",
    )
    parser.add_argument("--seed", type=int, default=0, help="selects the problems (default: 0)")
    parser.add_argument(
        "--tune", **flags.SWITCH, help="first tune the baselines' constants for this scenario"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="save the scores and plots there")
    parser.add_argument(
        "--format",
        choices=("text", "markdown", "latex"),
        default="text",
        help="the format of the printed table (default: text)",
    )
    flags.add_overwrite_flag(parser)
    flags.add_ray_flag(parser)
    flags.add_flags(parser, "your own code", flags.CODE_FLAGS)
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.evaluation.results import result_files
    from ofdm_agents.evaluation.runner import benchmark

    name, overrides = flags.scenario_from(options)
    scenario = get_scenario(name, **overrides)
    if options.out:
        check_writable(result_files(options.out, scenario.env_id), options.overwrite)
    defaults = tools_for(scenario.env_id).evaluator().default_methods(scenario)
    result = benchmark(methods_from(options, defaults), scenario, **keywords_from(options))
    report(result, options)


def report(result: "BenchmarkResult[Any] | SweepResult", options: argparse.Namespace) -> None:
    forms = {"text": result.__repr__, "markdown": result.to_markdown, "latex": result.to_latex}
    print(forms[options.format]())
    if options.out:
        result.save(options.out, overwrite=options.overwrite)


def keywords_from(options: argparse.Namespace) -> dict[str, Any]:
    keywords = flags.keywords(options, ["seed", "tune", "ray", *flags.CODE_FLAGS])
    return keywords | {"num_problems": options.problems, "progress": True}


def methods_from(options: argparse.Namespace, defaults: list[str]) -> dict[str, list[str]]:
    methods: dict[str, list[str]] = {}
    for text in [*options.methods, *([] if options.only else defaults)]:
        name, equals, listed = text.partition("=")
        is_named = equals and not Path(text).exists()
        name, runs = (name, listed.split(",")) if is_named else (text, [text])
        if methods.setdefault(name, runs) != runs:
            raise InputError(f"two methods are named {name!r}; choose another name for one")
    return methods
