"""How kernels are compiled and cached."""

import contextlib
import functools
import hashlib
import inspect
import re
import sys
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

_IMPORT = re.compile(r"^(?:from|import) (ofdm_[\w.]+)(?: import (\([^)]*|.*))?", re.MULTILINE)


class _QuickCache(FunctionCache):
    """Numba's own cache imports the whole compiler before it loads, which doubles start-up."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):
            return super().load_overload(sig, target_context)


@functools.cache
def _source_stamp(path: Path) -> str:
    """Digest everything that a kernel in `path` can be compiled from: all that its file imports."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    sources = [path]
    for source in sources:
        content, imported = _read_source(source)
        digest.update(content)
        sources += [other for other in imported if other not in sources]
    return digest.hexdigest()[:10]


@functools.cache
def _read_source(path: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the project's files that it imports at its top level."""
    content, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(content.decode()):
        package, *parts = module.split(".")
        place = Path(inspect.getfile(sys.modules[package])).parent.joinpath(*parts)
        imported += [place.with_suffix(".py"), place / "__init__.py"]
        imported += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
    files = [file for file in dict.fromkeys(imported) if file.is_file()]
    return hashlib.sha256(content).digest(), files


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    Kernels never allocate: callers pass the work arrays. That lets them run without Numba's
    reference counting, which would otherwise be paid for each array of each state tuple.
    """
    # Numba notices edits only in a function's own file. The stamp goes into the cache's file
    # name, so an edit to a callee, or turning on bounds checks, cannot leave stale code in use.
    function.__qualname__ += "_" + _source_stamp(Path(inspect.getfile(function)))
    compiled = _jit(function, nogil=True)
    with contextlib.suppress(RuntimeError):  # No folder is writable: compile in each process.
        compiled._cache = _QuickCache(function)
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
