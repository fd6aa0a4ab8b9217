"""The embedded service is killed, and its disk fills up, under load."""

import resource
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest

from tests.faults.trial import LEASE_SECONDS, Trial
from tests.support.deployments import Embedded
from tests.support.fits import problem
from tests.support.processes import has_exited, wait_until
from volserve.app.jobs.rows import HELD

pytestmark = pytest.mark.long


def kill_a_worker(trial):
    trial.service.job_processes()[0].kill()


def kill_the_server(trial):
    children = trial.service.api.children()
    trial.service.api.stop(signal.SIGKILL)
    wait_until(lambda: all(map(has_exited, children)))
    trial.service.start()


def kill_everything_at_once(trial):
    trial.service.api.kill()
    trial.service.start()


def fill_the_disk(trial):
    service = trial.service
    with _full_disk(service) if service.data_dir.is_mount() else _failing_writes(service):
        # The write-ahead log may have some room left.
        refusal = wait_until(lambda: (answer := trial.submit()).status_code != 202 and [answer])[0]
        assert "full" in problem(refusal, 503)
        time.sleep(2 * LEASE_SECONDS)
        assert trial.client.get(f"/v1/jobs/{trial.accepted[0]}").status_code == 200


@contextmanager
def _full_disk(service):
    filler = service.data_dir / "filler"
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(2**20))
    assert "disk" in problem(service.client.get("/health/ready"), 503)
    yield
    filler.unlink()


@contextmanager
def _failing_writes(service):
    """Where no small disk can be mounted: no file may hold more than a byte."""
    processes = [psutil.Process(service.api.popen.pid), *service.job_processes()]
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    for process in processes:
        process.rlimit(resource.RLIMIT_FSIZE, (1, hard))
    yield
    for process in processes:
        process.rlimit(resource.RLIMIT_FSIZE, (soft, hard))


def _mount_small_disk(service, kernel_cache):
    mount = ["mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", service.data_dir]
    with suppress(FileNotFoundError):
        if subprocess.run(mount, capture_output=True).returncode == 0:
            service.callback(subprocess.run, ["umount", "--lazy", service.data_dir])
            (service.data_dir / "kernels").symlink_to(kernel_cache)


def stop_the_whole_group(trial):
    """As systemd does."""
    trial.service.api.signal_group(signal.SIGTERM)
    trial.service.api.popen.wait(60)
    assert not trial.ids(HELD)
    trial.service.start()


def stall_uploads(trial):
    head = b"POST /v1/series HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 30000000\r\n\r\n"
    with ExitStack() as stack:
        for _ in range(30):
            stack.enter_context(socket.create_connection(("127.0.0.1", trial.service.port))).sendall(head)
        assert trial.submit().status_code == 202


FAULTS = [kill_a_worker, kill_the_server, fill_the_disk, kill_everything_at_once, stop_the_whole_group, stall_uploads]


def test_no_fault_loses_a_job_or_changes_its_numbers(tmp_path, kernel_cache, pytestconfig):
    settings = {"workers": 2, "lease_seconds": LEASE_SECONDS, "sweep_seconds": 0.5, "max_attempts": 2 * len(FAULTS)}
    with Embedded(tmp_path, kernel_cache, webhook_hosts="127.0.0.1", **settings) as service:
        _mount_small_disk(service, kernel_cache)
        print("On a disk of its own:", service.data_dir.is_mount())
        service.start()
        trial = Trial(service, workers=2)
        trial.run(FAULTS, pytestconfig.getoption("--fault-jobs"))
        assert trial.check_nothing_is_lost(kernel_cache) > 0
        with service.database() as connection:
            assert connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
