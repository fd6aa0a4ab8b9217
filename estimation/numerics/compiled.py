"""Compiles the engine's kernels, and keeps them on disk between runs."""

import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from threadpoolctl import ThreadpoolController

from volserve.estimation.numerics.machine import lock
from volserve.estimation.numerics.sources import Sources

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds, but no reordering and no assumption that NaN and infinity are absent.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_UNCOUNTED = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
_entry_points: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    _entry_points.append(numba.njit(**_OPTIONS)(function))
    return cast(Function, _entry_points[-1])


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile part of a hot loop. It cannot allocate, and so counts no references to its arrays."""
    return cast(Function, numba.njit(forceinline=True, **_UNCOUNTED)(function))


def outlined(function: Function) -> Function:
    """As `inlined`, for a part that is too long to copy into each caller."""
    return cast(Function, numba.njit(**_UNCOUNTED)(function))


def cache_kernels_in(directory: Path) -> bool:
    """Load and save kernels below `directory`. Where it cannot be written, return False and compile in memory."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return False
    previous = numba.config.CACHE_DIR
    try:
        for entry_point in _entry_points:
            # numba checks only a kernel's own file for edits, not the functions and constants that it imports.
            numba.config.CACHE_DIR = str(directory / build_name(entry_point.__module__))
            entry_point.enable_caching()
            _take_turns(entry_point, Path(entry_point.stats.cache_path))
    finally:
        numba.config.CACHE_DIR = previous
    return True


def build_name(module: str) -> str:
    """A name that changes with numba's version, and with any source that the module reaches."""
    return f"{numba.__version__}-{_sources().digest(module)}"


@cache
def _sources() -> Sources:
    return Sources(Path(__file__).parents[1], "volserve.estimation")


def _take_turns(entry_point: Any, directory: Path) -> None:
    """A process waits for a signature that another is compiling, and then loads it.

    Two that save different signatures of one kernel at once could give both the same file, so they take turns too.
    """
    name, stored = entry_point.__name__, entry_point._cache

    def compile_once(signature: Any) -> Any:
        # numba's own lock comes first, or two threads could each hold what the other needs.
        with global_compiler_lock, _locked(directory / f"{name}-{zlib.crc32(str(signature).encode())}.lock"):
            return type(entry_point).compile(entry_point, signature)

    def save(signature: Any, compiled: Any) -> None:
        with _locked(directory / f"{name}.lock"):
            type(stored).save_overload(stored, signature, compiled)

    entry_point.compile, stored.save_overload = compile_once, save


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Where the file cannot be made or locked, nothing is."""
    with ExitStack() as stack:
        with suppress(OSError):
            lock(stack.enter_context(path.open("w")))
        yield


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[object]:
    """Hold BLAS to one thread. The engine's matrices are tiny, and more threads could change the last bits."""
    return cast(AbstractContextManager[object], _thread_pools().limit(limits=1, user_api="blas"))
