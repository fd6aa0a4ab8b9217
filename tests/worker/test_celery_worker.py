"""The compose file's deployment, as it comes up and when its parts fail."""

import signal
import sys

import pytest

from tests.support.deployments import Composed
from tests.support.fits import ENDLESS, QUICK, finish, problem, read, run, start, submit
from tests.support.processes import has_exited, wait_until

pytestmark = pytest.mark.long

SETTINGS = {"workers": 1, "lease_seconds": 3, "sweep_seconds": 0.5, "max_attempts": 2}


@pytest.fixture(scope="module")
def deployment(tmp_path_factory, kernel_cache):
    """Not started: the first test brings it up part by part, and the others go on with it."""
    with Composed(tmp_path_factory.mktemp("composed"), kernel_cache, **SETTINGS) as deployment:
        yield deployment


@pytest.fixture
def composed(deployment):
    if not hasattr(deployment, "api"):
        deployment.start()
    return deployment


def what_is_missing(deployment):
    return problem(deployment.client.get("/health/ready"), 503)


def test_readiness_and_health_checks_follow_the_parts_as_they_come_up(deployment):
    deployment.start_servers()
    deployment.start_api()
    assert "volserve migrate" in what_is_missing(deployment)
    assert "volserve keys create" in problem(deployment.client.post("/v1/fits", json=QUICK), 401)
    assert "not migrated" in problem(deployment.client.get("/v1/fits", headers={"Authorization": "Bearer x"}), 503)
    deployment.migrate()
    assert "volserve worker" in what_is_missing(deployment)
    assert [deployment.is_healthy(name) for name in ("api", "worker")] == [False, False]
    job = submit(deployment.client, QUICK)
    deployment.start_worker()
    assert finish(deployment.client, job)["status"] == "succeeded"
    assert [deployment.is_healthy(name) for name in ("api", "worker")] == [True, True]
    assert not list(deployment.data_dir.glob("*.sqlite3"))


def test_a_job_that_kills_its_worker_fails_at_the_cap_and_the_queue_moves_on(composed):
    client = composed.client
    job, behind = start(client, ENDLESS), submit(client, QUICK)
    for attempt in (1, 2):
        wait_until(lambda attempt=attempt: read(client, job)["attempts"] == attempt)
        composed.job_processes()[0].kill()
    error = finish(client, job)["error"]
    assert (error["code"], "on every attempt (2 allowed)" in error["detail"]) == ("worker_lost", True)
    assert finish(client, behind)["status"] == "succeeded"


def test_sigterm_to_the_whole_group_hands_the_job_back_without_an_attempt(composed):
    job = start(composed.client, ENDLESS)
    composed.worker.signal_group(signal.SIGTERM)
    assert composed.worker.popen.wait(60) == 0
    assert (read(composed.client, job)["status"], read(composed.client, job)["attempts"]) == ("queued", 0)
    composed.client.delete(f"/v1/fits/{job['id']}")
    composed.start_worker()


def test_sigterm_hands_the_job_back_and_a_kill_leaves_no_process_and_no_running_job(composed):
    client = composed.client
    job = start(client, ENDLESS)
    assert composed.worker.stop() == 0
    assert (read(client, job)["status"], read(client, job)["attempts"]) == ("queued", 0)
    assert "No worker" in what_is_missing(composed)

    composed.start_worker()
    wait_until(lambda: read(client, job)["status"] == "running")
    children = composed.job_processes()
    composed.worker.stop(signal.SIGKILL)
    wait_until(lambda: all(map(has_exited, children)))
    wait_until(lambda: read(client, job)["status"] == "queued")
    wait_until(lambda: not composed.answers("/health/ready"))

    client.delete(f"/v1/fits/{job['id']}")
    composed.start_worker()
    run(client, QUICK)


_DEAF_AT_FIRST = """
from kombu.transport.redis import Channel
from volserve.cli import main

listen, channels = Channel._brpop_start, []

def listen_unless_first(channel, *arguments, **options):
    channels.append(channel)
    if channel is not channels[0]:
        listen(channel, *arguments, **options)

Channel._brpop_start = listen_unless_first
main()
"""


def test_a_worker_that_has_silently_stopped_listening_connects_anew(composed):
    composed.worker.kill()
    worker = composed.launch("deaf", [sys.executable, "-c", _DEAF_AT_FIRST, "worker"], composed.variables("worker"))
    worker.wait_until(lambda: "ready." in worker.output)
    assert run(composed.client, QUICK)["status"] == "succeeded"
    assert "Connection to broker lost" in worker.output
    worker.kill()
    composed.start_worker()
