"""How kernels are compiled and cached."""

import contextlib
import functools
import gc
import hashlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a callee once more for each literal that it is given. These make plain values.
plain_int = cast(Callable[[int], int], np.int64)
plain_bool = cast(Callable[[bool], bool], np.bool_)

# The files that hold no compiled code, but whose constants are compiled into it.
_CONSTANT_FILES = ("state.py", "tables.py", "trace.py")

# The Numba event for a kernel that is not in the cache. Another process may be compiling it.
CACHE_MISS = "ofdm_gym:cache_miss"
_LONGEST_WAIT_S = 120.0  # The process that holds a kernel's lock may have been suspended.


class _Cache(FunctionCache):
    """Numba's disk cache, with three changes that its public interface does not offer.

    It loads without first importing the whole compiler, which halves start-up. A cache that
    cannot be read or written costs a recompilation, where Numba's would end the program. And one
    process at a time compiles a kernel, while the others wait and then load it. That saves their
    work, and keeps two of them from writing the kernel's index at once.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._lock_file = Path(self.cache_path, f"{function.__module__}.{function.__name__}.lock")
        self._until_compiled = contextlib.ExitStack()

    def compile(self, numba_compile: Callable[[object], object], sig: object) -> object:
        """Numba loads, or compiles and saves. Whatever happens, undo what a miss has set up."""
        with global_compiler_lock, self._until_compiled:
            return numba_compile(sig)

    def load_overload(self, sig: object, target_context: object) -> object:
        if (loaded := self._load(sig, target_context)) is not None:
            return loaded
        with event.trigger_event(CACHE_MISS):
            self._until_compiled.enter_context(file_lock(self._lock_file, _LONGEST_WAIT_S))
        if gc.isenabled():  # Collecting garbage would take a tenth of the compiler's time.
            self._until_compiled.callback(gc.enable)
            gc.disable()
        return self._load(sig, target_context)

    def _load(self, sig: object, target_context: object) -> object:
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


class _RoutineLibrary(JITCodeLibrary):
    """Makes no machine code, which nothing would run: a kernel holds copies of its routines."""

    def _finalize_specific(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # The copy that callers take keeps its definitions.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_specific()


class _RoutineCompiler(Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> object:
        self.state.library = _RoutineLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


@contextlib.contextmanager
def file_lock(path: Path, timeout_s: float) -> Iterator[bool]:
    """Hold a lock between processes, if it can be had in time. Yields whether it is held."""
    import filelock  # A warm start does not wait for this import.

    lock = filelock.FileLock(path)
    try:
        with contextlib.suppress(OSError, NotImplementedError):  # A timeout is an OSError.
            lock.acquire(timeout_s)
        yield lock.is_locked
    finally:
        lock.release()


def cache_folder() -> Path | None:
    """Where a kernel in this file would be cached. None if no folder is writable."""
    try:
        return Path(FunctionCache(cache_folder).cache_path)
    except RuntimeError:
        return None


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
        compiled._cache = cache = _Cache(function)
        compiled.compile = functools.partial(cache.compile, compiled.compile)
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
    if options.get("no_cpython_wrapper"):
        options["pipeline_class"] = _RoutineCompiler
    return njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
