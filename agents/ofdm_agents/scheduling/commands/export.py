"""Write a trained scheduler as an Open Neural Network Exchange (ONNX) model."""

import argparse
from pathlib import Path

from ofdm_agents.cli import flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "policy",
        nargs="?",
        default="pretrained",
        metavar="POLICY",
        help="a run folder (default: pretrained-scheduler, or pretrained-forecast if you give "
        "--forecaster)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default="scheduler.onnx",
        metavar="FILE",
        help="the file to write (default: scheduler.onnx)",
    )
    parser.add_argument(
        "--forecaster",
        metavar="NAME",
        help="export this forecaster in place of the policy's own: 'learned' or a folder",
    )
    flags.add_overwrite_flag(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.scheduling.export import export_onnx

    paths = export_onnx(
        options.policy, options.out, forecaster=options.forecaster, overwrite=options.overwrite
    )
    print(f"Wrote {' and '.join(map(str, paths))}")
