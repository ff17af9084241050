"""Redraw Figures 1 to 5 of Zhao and Wang's paper, as PNG and CSV files."""

import argparse
from pathlib import Path

from ofdm_agents.cli import flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default="figures",
        metavar="DIR",
        help="the output folder (default: figures)",
    )
    parser.add_argument(
        "--draws",
        type=int,
        default=10_000,
        help="the random problems for each point (default: 10000)",
    )
    parser.add_argument("--policy", help=f"add a curve for this method: {flags.METHOD_HELP}")
    flags.add_network_flag(parser)
    parser.add_argument("--seed", type=int, default=0, help="selects the problems (default: 0)")
    flags.add_overwrite_flag(parser)
    flags.add_ray_flag(parser)
    flags.add_scenario_flags(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.allocation.evaluation.figures import draw_figures

    draw_figures(options, flags.overrides_from(options))
    print(f"Wrote five figures to {options.out}")
