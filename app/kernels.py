"""Gets the compiled kernels ready: in a worker before it takes a job, and in the API for forecasts and risk."""

import logging
import threading
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from volserve.app.starting import settle
from volserve.estimation.compiling import prepare_to_serve
from volserve.estimation.numerics.allowance import within
from volserve.estimation.numerics.compiled import single_threaded_blas

logger = logging.getLogger(__name__)


def load_kernels(directory: Path) -> None:
    """Load the kernels from the directory. On a cold start, wait only for those of a first fit."""
    began = time.monotonic()
    prepare_to_serve(directory)
    logger.info("Kernels ready in %.1f s", time.monotonic() - began)


class ApiKernels:
    """Loaded once, in the background or by the first request that needs them."""

    def __init__(self, directory: Path) -> None:
        self._directory, self._lock, self._are_loaded = directory, threading.Lock(), False

    def require(self) -> None:
        with self._lock:
            if not self._are_loaded:
                with within(None):
                    load_kernels(self._directory)
                # Never left: BLAS threads would spin on the workers' cores after each request.
                single_threaded_blas().__enter__()
                self._are_loaded = True

    def load_when(self, has_worker: Callable[[], bool]) -> None:
        """A worker that shares the directory will have compiled them, and compiling here would slow every request."""

        def load() -> None:
            while not has_worker():
                time.sleep(0.2 if time.monotonic() - began < 120 else 5)
            self.require()
            # The diagnostics' tests take a second to import.
            import_module("statsmodels.stats.diagnostic")
            settle()

        began = time.monotonic()
        threading.Thread(target=load, name="kernels", daemon=True).start()
