"""Run the benchmark at each value of one attribute, and plot the methods' scores."""

import argparse

from ofdm_agents.cli import benchmark, flags
from ofdm_agents.common.overrides import parse_sweep
from ofdm_agents.common.storage import check_writable
from ofdm_gym import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--over",
        required=True,
        action="append",
        metavar="KEY=A,B,C",
        help="an attribute of the scenario and its values, as in num_users=4,8,16, "
        "fading=TDL-A,TDL-C or 'min_rate_range=[0,5],[5,10]'",
    )
    benchmark.add_arguments(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.evaluation.sweep import plan_sweep
    from ofdm_agents.evaluation.sweep_result import SWEEP_FILES

    if len(options.over) != 1:
        raise InputError("a sweep varies one attribute; give --over once, with all its values")
    scenario, overrides = flags.scenario_from(options)
    plan = plan_sweep(scenario, dict(map(parse_sweep, options.over)), overrides)
    if options.out:
        check_writable([options.out / name for name in SWEEP_FILES], options.overwrite)
    methods = benchmark.methods_from(options, plan.default_methods())
    result = plan.run(methods, **benchmark.keywords_from(options))
    benchmark.report(result, options)
