"""Shortens the start of our own processes by a quarter. The library leaves its caller's process alone."""

import gc
import os

# Of a job process, so that an API on the same machine answers promptly while every core is busy.
NICENESS = 10
_USUAL_THRESHOLDS = gc.get_threshold()


def prepare_to_import() -> None:
    # The engine uses one BLAS thread; the others would spin as NumPy and SciPy load.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage.
    gc.set_threshold(100_000)


def settle() -> None:
    """Else each full collection walks all that was loaded, and holds every request for a third of a second."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)
