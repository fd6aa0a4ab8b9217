"""Compiles the kernels on all cores, and first those that a first fit needs.

numba compiles on one core, so helper processes take a group of kernels each and leave them in the cache. A group is
claimed by a lock, and marked once it is done. Marks only save time: a kernel that is missing is compiled when called.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from volserve.estimation import warming
from volserve.estimation.numerics.compiled import build_name, cache_kernels_in
from volserve.estimation.numerics.machine import HAS_LOCKS, lock, usable_cores
from volserve.estimation.warming import FIRST, GROUPS, LATE, SOON, USUAL

# Once a first fit has its kernels, helpers must not slow it.
_NICENESS = 15
_helpers: list[threading.Thread] = []


def compile_first(directory: Path) -> None:
    """Return once a first fit has its kernels. If they were missing, helpers go on to the next ones."""
    if cache_kernels_in(directory) and is_cold(directory):
        _start_helpers(directory, (*FIRST, *USUAL, *SOON))
        _compile(directory, FIRST)
        # This loads each kernel as soon as a helper has it.
        warming.first_fit()
        _compile(directory, FIRST, waits=True)


def prepare_to_serve(directory: Path) -> None:
    """Load the usual kernels. Those that helpers have yet to compile are loaded by their first call instead."""
    compile_first(directory)
    # It stays cold only if it cannot be written, and then everything is compiled in memory.
    if is_cold(directory) or not _missing(directory, USUAL):
        warming.warm_up(directory)
    if not is_cold(directory):
        _start_helpers(directory, (*USUAL, *SOON), own_groups=0)


def compile_all(directory: Path) -> None:
    """Return once every kernel is compiled and loaded."""
    everything = (*FIRST, *SOON, *USUAL, *LATE)
    if cache_kernels_in(directory):
        _start_helpers(directory, everything, niceness=0)
        _compile(directory, everything)
    warming.warm_up(directory)
    warming.warm_up_late_kernels()
    while _helpers:
        _helpers.pop().join()


def is_cold(directory: Path) -> bool:
    """Whether a first fit would have to wait for its kernels."""
    return bool(_missing(directory, FIRST))


def _missing(directory: Path, groups: Sequence[str]) -> list[str]:
    return [each for each in groups if not os.path.exists(_marks(directory) / f"{each}.done")]  # noqa: PTH110


@cache
def _marks(directory: Path) -> Path:
    return directory / build_name(warming.__name__)


def _start_helpers(directory: Path, groups: Sequence[str], own_groups: int = 1, niceness: int = _NICENESS) -> None:
    """One for each further core, unless some are at work already. This process will take `own_groups` itself."""
    missing = _missing(directory, groups)
    command = [sys.executable, "-P", "-m", __name__, str(directory), str(niceness), *missing]
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    count = min(max(usable_cores() - 1, 1 - own_groups), len(missing) - own_groups)
    _marks(directory).mkdir(exist_ok=True)
    if not HAS_LOCKS:
        return
    # The helpers inherit this lock, and hold it for as long as they live.
    with suppress(OSError), (_marks(directory) / "helpers.lock").open("w") as alive:
        lock(alive, waits=False)
        start = partial(subprocess.Popen, env=variables, pass_fds=[alive.fileno()], start_new_session=True)
        for _ in range(count):
            _helpers.append(threading.Thread(target=_tend, args=[start(command, stdin=subprocess.PIPE)], daemon=True))
            _helpers[-1].start()


def _tend(helper: subprocess.Popen[Any]) -> None:
    """A helper ends when its standard input closes, so that stays open until it has finished."""
    with helper:
        helper.wait()


def _compile(directory: Path, groups: Sequence[str], *, waits: bool = False) -> None:
    """Those that are not done. One that another process has claimed is passed over, or else waited for."""
    for name in groups:
        with (_marks(directory) / f"{name}.lock").open("w") as claim, suppress(BlockingIOError):
            lock(claim, waits=waits)
            if _missing(directory, [name]):
                GROUPS[name]()
                (_marks(directory) / f"{name}.done").touch()


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if cache_kernels_in(Path(sys.argv[1])):
        _compile(Path(sys.argv[1]), [each for each in sys.argv[3:] if each in FIRST])
        os.nice(int(sys.argv[2]))
        _compile(Path(sys.argv[1]), sys.argv[3:])
