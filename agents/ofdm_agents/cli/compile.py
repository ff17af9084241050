"""Compile the code of every environment now, so that no later run waits for it."""

import argparse

from ofdm_agents.common.compiling import compile_kernels
from ofdm_agents.registry import all_tools
from ofdm_gym import InputError
from ofdm_gym.common.jit import cache_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The compiled code is kept beside the source, or in the folder that NUMBA_CACHE_DIR names. "
        "NUMBA_NUM_THREADS limits the number of processes."
    )


def run(options: argparse.Namespace) -> None:
    if cache_folder() is None:
        raise InputError(
            "there is nowhere to keep the compiled code; set NUMBA_CACHE_DIR to a folder that you "
            "can write"
        )
    compile_kernels(warm_up for tools in all_tools() for warm_up in tools.warm_ups())
    print("Everything is compiled.")
