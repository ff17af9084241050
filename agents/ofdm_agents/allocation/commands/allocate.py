"""Allocate subchannels and power for each snapshot in a file of channel gains."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ofdm_agents.allocation.evaluation.methods import checked_allocation
from ofdm_agents.cli import flags
from ofdm_agents.cli.file_flags import FILE_FLAGS, FILE_HELP
from ofdm_agents.common.storage import check_writable, header
from ofdm_agents.evaluation.methods import find_method
from ofdm_agents.registry import tools_for
from ofdm_gym import Allocation, CertifiedAllocation, InputError, Problem, Scenario, get_scenario
from ofdm_gym.allocation.rendering.text import as_text, picture_of
from ofdm_gym.allocation.solvers.methods import EXPERT
from ofdm_gym.common.checks import check_choice
from ofdm_gym.common.seeding import as_generator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help=f"the channel gains: {FILE_HELP}")
    parser.add_argument("--channels", metavar="FILE", help="another way to give FILE")
    parser.add_argument("--method", default=EXPERT, help=f"{flags.METHOD_HELP} (default: {EXPERT})")
    flags.add_network_flag(parser)
    parser.add_argument("--snapshot", type=int, help="solve only this snapshot, counting from 0")
    parser.add_argument(
        "--seed", type=int, default=0, help="seeds the method 'random' (default: 0)"
    )
    parser.add_argument("--json", **flags.SWITCH, help="print the results as one JSON object")
    parser.add_argument(
        "--plot",
        type=Path,
        nargs="?",
        const="allocation.png",
        metavar="PICTURE",
        help="draw the first snapshot solved (default: allocation.png)",
    )
    flags.add_overwrite_flag(parser)
    demands = {"min_rates": flags.SCENARIO_FLAGS["min_rates"], **tools_for(Problem.env_id).flags()}
    del demands["min_rate_range"]
    flags.add_flags(parser, "minimum rates and power", demands)
    flags.add_flags(parser, "how to read a channel file", FILE_FLAGS)


def run(options: argparse.Namespace) -> None:
    if options.plot:
        check_choice("picture type", options.plot.suffix.lower(), (".png", ".pdf", ".svg"))
        check_writable([options.plot], options.overwrite)
    scenario, numbers, problems = _read(options)
    method = find_method(options.method, scenario, options.network)
    if options.network and not getattr(method, "network_name", None):
        raise InputError(f"{options.method} has no network of your own; leave --network out")
    results = checked_allocation(method, problems, scenario, as_generator(options.seed))

    if options.json:
        entries = [{"snapshot": n, **_as_json(results[at])} for at, n in enumerate(numbers)]
        document = header("allocation") | {"method": options.method, "results": entries}
        print(json.dumps(document, allow_nan=False))
    else:
        for at, number in enumerate(numbers):
            problem, result = problems[at], results[at]
            notes = _proof(result) + _unusable(problem)
            print(f"snapshot {number}: {as_text(problem, result)}{notes}\n")
        outages = f"{(~results.feasible).sum()} of {len(numbers)} in outage"
        print(f"mean sum rate {results.sum_rate.mean():.2f} bits/symbol, {outages}")
    if options.plot:
        _plot(problems[0], results[0], options.plot)


def _read(options: argparse.Namespace) -> tuple[Scenario, range, Problem]:
    if (options.file is None) == (options.channels is None):
        raise InputError("give one channel file")
    if options.min_rates is None or options.power_budget is None:
        raise InputError("give --min-rates (bits/symbol; 0 for none) and --power-budget (watts)")
    scenario = get_scenario("paper", **{"channels": options.file, **flags.overrides_from(options)})
    assert scenario.snapshots is not None
    numbers = range(len(scenario.snapshots))
    if options.snapshot is not None:
        if options.snapshot not in numbers:
            raise InputError(f"--snapshot must be from 0 to {numbers[-1]}, got {options.snapshot}")
        numbers = range(options.snapshot, options.snapshot + 1)
    gains = scenario.snapshots[numbers.start : numbers.stop]
    return scenario, numbers, scenario.problems_on(gains)


def _as_json(result: Allocation) -> dict[str, Any]:
    fields = {name: np.asarray(value).tolist() for name, value in vars(result).items()}
    return {name: None if value == math.inf else value for name, value in fields.items()}


def _proof(result: Allocation) -> str:
    if not isinstance(result, CertifiedAllocation):
        return ""
    if result.bound == 0 and not result.feasible:
        return "\nproved: no allocation meets the minimums"
    status = "optimal" if result.optimal else "not proved optimal"
    return f"\n{status}: no allocation exceeds {result.bound:.4f} bits/symbol"


def _unusable(problem: Problem) -> str:
    users = np.flatnonzero((problem.gains.max(axis=-1) == 0) & (problem.min_rates > 0))
    advice = "has no usable gain on any subchannel; give that user a minimum rate of 0"
    return "".join(f"\nuser {user} {advice}" for user in users)


def _plot(problem: Problem, result: Allocation, path: Path) -> None:
    from ofdm_agents.common.plotting import save_plot

    save_plot(picture_of(problem, result), path)
