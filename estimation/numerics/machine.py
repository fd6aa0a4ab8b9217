"""What differs between machines: the cores that a process may use, and locks on files."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

try:
    import fcntl
except ImportError:  # Windows.
    HAS_LOCKS = False
else:
    HAS_LOCKS = True


def lock(file: IO[str], *, waits: bool = True) -> None:
    """Until the file is closed. Raises BlockingIOError if it is taken. Where there are no locks, nothing is locked."""
    if HAS_LOCKS:
        fcntl.flock(file, fcntl.LOCK_EX if waits else fcntl.LOCK_EX | fcntl.LOCK_NB)


def usable_cores(root: Path = Path("/")) -> int:
    """Those that the process may run on, or fewer if a container or a systemd unit gives it a quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _quotas(root))])


def _quotas(root: Path) -> Iterator[float]:
    """In cores: those of the process's control group and of each above it, in either version of cgroups."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            # No quota is written as "max", or as -1.
            with suppress(OSError, ValueError):
                folder = root / "sys/fs/cgroup" / controllers / group
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                yield from [quota / period] if quota > 0 else []
