"""Write a trained scheduler as an ONNX model."""

import argparse
from pathlib import Path

from ofdm_agents.cli import flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "policy",
        nargs="?",
        default="pretrained-scheduler",
        metavar="POLICY",
        help="a run folder (default: pretrained-scheduler)",
    )
    parser.add_argument(
        "--out", type=Path, default="scheduler.onnx", metavar="FILE", help="default: scheduler.onnx"
    )
    flags.add_overwrite_flag(parser)


def run(options: argparse.Namespace) -> None:
    from ofdm_agents.scheduling.export import export_onnx

    export_onnx(options.policy, options.out, overwrite=options.overwrite)
    print(f"Wrote {options.out}")
