"""The `ofdm-gym` command."""

import argparse
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence

from numba.core import event

import ofdm_gym
from ofdm_agents.cli import benchmark, compile, config, dataset, sweep, train
from ofdm_agents.cli.flags import Command
from ofdm_agents.registry import all_tools
from ofdm_gym import InputError
from ofdm_gym.common.jit import CACHE_MISS, cache_folder

_ONCE = "compiling; this happens once, and later runs start at once"
_EACH_TIME = "compiling; to do this only once, set NUMBA_CACHE_DIR to a folder that you can write"


class _CompileNotice(event.Listener):
    """Explains, once, why the first run after installing stands still."""

    was_shown = False

    def on_start(self, _: object) -> None:
        if not self.was_shown:
            self.was_shown = True
            logging.getLogger("ofdm_gym").info(_ONCE if cache_folder() else _EACH_TIME)

    def on_end(self, _: object) -> None:
        pass


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that arrives in a callback from C, as the compiler makes many."""
    if lost.exc_type is KeyboardInterrupt:
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ofdm-gym", description="Allocate OFDM subchannels and power.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=ofdm_gym.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    own = [command for tools in all_tools() for command in tools.commands()]
    shared: list[Command] = [train, benchmark, sweep, dataset]
    for module in (*shared, *own, compile):
        name, text = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        config.add_config_flag(command)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    log, handler = logging.getLogger("ofdm_gym"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    earlier_hook, sys.unraisablehook = sys.unraisablehook, _repeat_lost_interrupt
    try:
        options = config.parse_arguments(build_parser(), arguments)
        with (
            warnings.catch_warnings(),
            event.install_listener("numba:compile", notice := _CompileNotice()),
            event.install_listener(CACHE_MISS, notice),
        ):
            warnings.showwarning = lambda message, *_, **__: log.warning("note: %s", message)
            options.run(options)
    except BrokenPipeError:  # As after `| head`. Keep Python from reporting it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        notes = getattr(error, "__notes__", ())
        print(f"ofdm-gym: error: {error}", *notes, sep="\n", file=sys.stderr)
        return 2
    except UnicodeEncodeError as error:
        advice = "this system's encoding lacks a letter of a name; set PYTHONUTF8=1"
        print(f"ofdm-gym: error: {advice} ({error})", file=sys.stderr)
        return 2
    except MemoryError:
        print("ofdm-gym: error: out of memory; use a smaller size or batch", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        print(f"\ninterrupted{': ' if interrupt.args else ''}{interrupt}", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
        sys.unraisablehook = earlier_hook
    return 0
