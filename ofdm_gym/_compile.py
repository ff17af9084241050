"""How kernels are compiled and cached."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _source_stamp(folder: Path) -> str:
    """Digest everything that a kernel in `folder` can have been compiled from."""
    here = Path(__file__)
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    for path in (here, *sorted(here.parent.glob("solvers/*.py")), *sorted(folder.glob("*.py"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    Kernels never allocate: callers pass the work arrays. That lets them run without Numba's
    reference counting, which would otherwise be paid for each array of each state tuple.
    """
    # Numba notices edits only in a function's own file. The stamp goes into the cache's file
    # name, so an edit to a callee, or turning on bounds checks, cannot leave stale code in use.
    function.__qualname__ += "_" + _source_stamp(Path(inspect.getfile(function)).parent)
    try:
        return _jit(function, nogil=True, cache=True)
    except RuntimeError:  # No folder is writable: compile in each process.
        return _jit(function, nogil=True)


def routine(function: Function) -> Function:
    """Compile a function that only other compiled code calls."""
    return _jit(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """A `routine` so small that the call would cost more than the work."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def reduction(function: Function) -> Function:
    """A `routine` whose sums and extremes may be taken in any order, so that they vectorise."""
    return _jit(function, no_cpython_wrapper=True, fastmath={"reassoc", "nnan", "nsz"})


def _jit(function: Any, **options: Any) -> Any:
    njit: Any = numba.njit
    return njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
