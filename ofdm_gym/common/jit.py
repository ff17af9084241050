"""How kernels are compiled and cached."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a callee once more for each literal that it is given. These make plain values.
plain_int = cast(Callable[[int], int], np.int64)
plain_bool = cast(Callable[[bool], bool], np.bool_)

# The files that hold no compiled code, but whose constants are compiled into it.
_CONSTANT_FILES = ("state.py", "tables.py", "trace.py")


class _Cache(FunctionCache):
    """Numba's disk cache, with two changes that its public interface does not offer.

    It loads without first importing the whole compiler, which halves start-up. And a cache that
    cannot be read or written costs a recompilation, where Numba's would end the program.
    """

    def load_overload(self, sig: object, target_context: object) -> object:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except AttributeError:  # This version of Numba has no such method.
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


@functools.cache
def _stamped_files(folder: str) -> list[Path]:
    """All that the kernels in a folder such as `allocation` can call. A test checks this list."""
    files = sorted((Path(__file__).parents[1] / folder).rglob("*.py"))
    return [p for p in files if p.name in _CONSTANT_FILES or b"jit import" in p.read_bytes()]


@functools.cache
def _stamp(folder: str, own_file: Path) -> str:
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    for path in (Path(__file__), own_file, *_stamped_files(folder)):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    Kernels never allocate: callers pass the work arrays. That lets them run without Numba's
    reference counting, which would otherwise be paid for each array of each state tuple.
    """
    # Numba notices edits only in a function's own file. The stamp goes into the cache's file
    # name, so an edit to a callee, or turning on bounds checks, cannot leave stale code in use.
    folder = function.__module__.split(".")[1]
    function.__qualname__ += "_" + _stamp(folder, Path(inspect.getfile(function)))
    compiled = _jit(function, nogil=True)
    with contextlib.suppress(RuntimeError):  # No folder is writable: compile in each process.
        compiled._cache = _Cache(function)
    return compiled


def routine(function: Function) -> Function:
    """Compile a function that only other compiled code calls."""
    return _jit(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """A `routine` so small that the call would cost more than the work."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def merged(function: Function) -> Function:
    """A `routine` that is compiled only as part of its callers.

    Each routine is optimised anew with all that it calls, so high up this saves seconds.
    """
    return _jit(function, inline="always")


def reduction(function: Function) -> Function:
    """A `routine` whose sums and extremes may be taken in any order, so that they vectorise."""
    return _jit(function, no_cpython_wrapper=True, fastmath={"reassoc", "nnan", "nsz"})


def _jit(function: Any, **options: Any) -> Any:
    njit: Any = numba.njit
    return njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
