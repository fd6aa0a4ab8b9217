"""What the benchmarks share: the hardware's description, a running service, and a fit's rate."""

import os
import platform
import re
import statistics
import tempfile
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from tests.support.deployments import Embedded

KERNELS = Path(__file__).parents[1] / ".volserve" / "kernels"


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = f"{named[1] if named else platform.machine()} ({llvmlite.binding.get_host_cpu_name()})"
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, numba {numba.__version__}"


@contextmanager
def running_service(deployment: type = Embedded, **settings: object) -> Iterator[Any]:
    """A service on an empty store, with the checkout's compiled kernels."""
    KERNELS.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as directory, deployment(Path(directory), KERNELS, **settings) as service:
        service.start()
        yield service


def peak_megabytes(service: Any) -> float:
    """The most memory that any of the service's job processes has held."""
    reports = [Path(f"/proc/{process.pid}/status").read_text() for process in service.job_processes()]
    return max(int(re.findall(r"VmHWM:\s*(\d+)", report)[0]) for report in reports) * 1024 / 1e6


def seconds_of(action: Callable[[], object], repeats: int = 1) -> float:
    return statistics.median(timeit.repeat(action, number=1, repeat=repeats))


def least_ess(result: dict[str, Any]) -> float:
    return min(each["ess"] for each in result["parameters"].values())
