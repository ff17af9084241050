"""Limit the number of PyTorch's threads.

The networks' operations are so small that more threads gain little on idle cores. On busy cores the
threads wait for each other at every operation, which is many times slower than one thread.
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
