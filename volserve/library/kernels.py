"""Finds the compiled kernels, and says so when they must be compiled first."""

import sys
import time
from contextlib import suppress
from functools import cache

from volserve.estimation.compiling import compile_first, is_cold
from volserve.estimation.numerics.compiled import cache_kernels_in
from volserve.estimation.numerics.places import kernel_dir


@cache
def use_kernel_cache(*, is_for_a_fit: bool) -> None:
    # With no home directory, kernels are compiled in memory.
    with suppress(RuntimeError):
        directory, began = kernel_dir(), time.monotonic()
        if not (is_for_a_fit and is_cold(directory)):
            cache_kernels_in(directory)
            return
        print(f"volserve is compiling its kernels into {directory}. This takes up to a minute, once.", file=sys.stderr)
        compile_first(directory)
        print(f"The kernels of a first fit were compiled in {time.monotonic() - began:.0f} s.", file=sys.stderr)
