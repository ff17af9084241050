"""The `ofdm-gym` command."""

import argparse
import logging
import os
import sys
import warnings
from collections.abc import Sequence

from numba.core import event

import ofdm_gym
from ofdm_agents.cli import allocate, benchmark, dataset, export, figures, train
from ofdm_gym import InputError

_COMMANDS = (train, benchmark, dataset, export, allocate, figures)


class _CompileNotice(event.Listener):
    """Explains, once, why the first run after installing stands still."""

    has_spoken = False

    def on_start(self, _: object) -> None:
        if not self.has_spoken:
            self.has_spoken = True
            logging.getLogger("ofdm_gym").info("compiling; later runs start at once")

    def on_end(self, _: object) -> None:
        pass


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ofdm-gym", description="Allocate OFDM subchannels and power.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=ofdm_gym.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name, text = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    log, handler = logging.getLogger("ofdm_gym"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings(), event.install_listener("numba:compile", _CompileNotice()):
            warnings.showwarning = lambda message, *_, **__: log.warning("note: %s", message)
            options.run(options)
    except BrokenPipeError:  # As after `| head`. Keep Python from reporting it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"ofdm-gym: error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("ofdm-gym: error: out of memory; use a smaller size or batch", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        print(f"\ninterrupted{': ' if interrupt.args else ''}{interrupt}", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
    return 0
