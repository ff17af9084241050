"""Torch's thread count.

The network's operations are so small that more threads gain little on idle cores, and on busy
cores they wait for each other at every operation, which is many times slower than one thread.
"""

import contextlib
from collections.abc import Iterator

import torch


@contextlib.contextmanager
def torch_threads(count: int) -> Iterator[None]:
    previous = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(previous)
