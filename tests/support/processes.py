"""Starting, watching and stopping the processes of a test."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[2]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    """The condition's first true value. The time is only a bound on a hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Still not so after {seconds} s"
        time.sleep(0.05)
    return value


def require(found, what):
    """Skip the test where a program is not installed, except in CI."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def program(name):
    """Servers are often outside an ordinary user's path."""
    return require(shutil.which(name) or shutil.which(name, path="/usr/sbin"), name)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def environment(**variables):
    """Ours without any setting of volserve or make, and with this Python's commands first on the path."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("VOLSERVE_", "MAKE"))}
    return inherited | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"} | variables


def has_exited(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command, log, **options):
        self._log = log
        with log.open("a") as output:
            self.popen = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True, **options
            )

    @property
    def output(self):
        return self._log.read_text()

    def children(self):
        return psutil.Process(self.popen.pid).children(recursive=True)

    def wait_until(self, condition, seconds=300):
        def is_so():
            assert self.popen.poll() is None, f"It exited with {self.popen.returncode}:\n{self.output}"
            return condition()

        return wait_until(is_so, seconds)

    def signal_group(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def stop(self, number=signal.SIGTERM):
        """Signal the process alone, and return its exit status."""
        self.popen.send_signal(number)
        return self.popen.wait(60)

    def kill(self):
        self.signal_group(signal.SIGKILL)
        self.popen.wait()
