"""Compiles the engine's kernels, and keeps them on disk between runs."""

import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from threadpoolctl import ThreadpoolController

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
    previous, sources = numba.config.CACHE_DIR, Sources(Path(__file__).parents[1], "volserve.estimation")
    try:
        for entry_point in _entry_points:
            # numba checks only a kernel's own file for edits, not the functions and constants that it imports.
            numba.config.CACHE_DIR = str(directory / f"{numba.__version__}-{sources.digest(entry_point.__module__)}")
            entry_point.enable_caching()
    finally:
        numba.config.CACHE_DIR = previous
    return True


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[object]:
    """Hold BLAS to one thread. The engine's matrices are tiny, and more threads could change the last bits."""
    return cast(AbstractContextManager[object], _thread_pools().limit(limits=1, user_api="blas"))
