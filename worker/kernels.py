"""Gets the compiled kernels ready before any job is taken."""

import fcntl
import logging
import time
from pathlib import Path

from estimation.fitting import warm_up

logger = logging.getLogger(__name__)


def load_kernels(directory: Path) -> None:
    """Load the kernels from the directory, compiling those that are not there."""
    directory.mkdir(parents=True, exist_ok=True)
    began = time.monotonic()
    # Of several processes that start cold, one compiles and the others then load its work.
    with (directory / "compile.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        warm_up(directory)
    logger.info("Kernels ready in %.1f s", time.monotonic() - began)
