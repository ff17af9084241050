"""Compile kernels on several cores.

Numba compiles on one thread, so the other cores get worker processes, which fill the disk cache.
This process runs the warm-ups from the first, and the workers from the last. Where they meet, the
cache makes one wait for the other. So nothing depends on a worker: if one fails, or never starts,
this process compiles its share.
"""

import contextlib
import os
import pkgutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence

from numba.core import event

from ofdm_gym.common.jit import cache_folder, file_lock
from ofdm_gym.common.threads import thread_count

WarmUp = Callable[[], object]  # It calls some kernels on a tiny input.

_done: set[WarmUp] = set()


class _OnFirstCompile(event.Listener):
    def __init__(self, action: Callable[[], object]) -> None:
        self._actions = [action]

    def on_start(self, _: object) -> None:
        if self._actions:
            self._actions.pop()()

    def on_end(self, _: object) -> None:
        pass


def compile_kernels(warm_ups: Iterable[WarmUp]) -> None:
    """Load or compile the kernels that the warm-ups call. A warm cache starts no worker."""
    waiting = [warm_up for warm_up in dict.fromkeys(warm_ups) if warm_up not in _done]
    with contextlib.ExitStack() as stack:
        listener = _OnFirstCompile(lambda: stack.enter_context(_workers(waiting[::-1])))
        with event.install_listener("numba:compile", listener):
            while waiting:
                warm_up = waiting.pop(0)
                warm_up()
                _done.add(warm_up)


@contextlib.contextmanager
def _workers(warm_ups: Sequence[WarmUp]) -> Iterator[None]:
    """Of the programs that share a cache, such as parallel tests, one at a time has workers."""
    count, folder = min(thread_count() - 1, len(warm_ups)), cache_folder()
    with contextlib.ExitStack() as stack:
        if count and folder and stack.enter_context(file_lock(folder / "workers.lock", 0)):
            for first in range(count):
                with contextlib.suppress(OSError):
                    worker = _start(warm_ups[first::count])
                    stack.callback(worker.wait)
                    stack.callback(worker.kill)
        yield


def _start(warm_ups: Sequence[WarmUp]) -> subprocess.Popen[bytes]:
    """Unlike `multiprocessing`, this neither forks threads nor runs the user's script again."""
    names = [f"{warm_up.__module__}:{warm_up.__qualname__}" for warm_up in warm_ups]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *names],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


if __name__ == "__main__":
    for name in sys.argv[1:]:
        pkgutil.resolve_name(name)()
