"""Split a batch over threads.

Numba's own threading layers are unsafe either after a fork or with concurrent callers. The
exception is TBB, which not every platform has. A plain thread pool is safe in both cases, and the
compiled functions release Python's global interpreter lock, so they do run in parallel.
"""

import collections
import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba

_threads: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def thread_count() -> int:
    return _threads


def use_one_thread() -> None:
    """For a process that Ray has given one core."""
    global _threads
    _threads = 1


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_threads - 1, thread_name_prefix="ofdm-gym")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def for_each_range(work: Callable[[int, int], object], count: int, grain: int) -> None:
    """Call `work(start, stop)` on ranges of at most `grain` that cover `range(count)`."""
    if count <= grain:
        work(0, count)
        return
    starts = iter(range(0, count, grain))

    def drain() -> None:
        for start in starts:
            work(start, min(start + grain, count))

    helpers = [_pool().submit(drain) for _ in range(min(_threads - 1, (count - 1) // grain))]
    try:
        drain()
    finally:
        collections.deque(starts, maxlen=0)  # After Ctrl-C, no thread starts another range.
        for helper in helpers:
            if not helper.cancel():
                helper.result()
