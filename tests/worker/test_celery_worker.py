"""The compose file's deployment, as it comes up and when its parts fail."""

import signal

import pytest

from tests.support.deployments import Composed
from tests.support.fits import ENDLESS, INTERRUPTIBLE, QUICK, finish, problem, read, run, start, submit
from tests.support.processes import has_exited, wait_until

SETTINGS = {"workers": 1, "lease_seconds": 3, "sweep_seconds": 0.5}


@pytest.fixture(scope="module")
def composed(tmp_path_factory, kernel_cache):
    with Composed(tmp_path_factory.mktemp("composed"), kernel_cache, **SETTINGS) as deployment:
        deployment.start()
        yield deployment


def what_is_missing(deployment):
    return problem(deployment.client.get("/health/ready"), 503)


def test_readiness_and_health_checks_follow_the_parts_as_they_come_up(tmp_path, kernel_cache):
    with Composed(tmp_path, kernel_cache, **SETTINGS) as deployment:
        deployment.start_servers()
        deployment.start_api()
        assert "volserve migrate" in what_is_missing(deployment)
        assert "not migrated" in problem(deployment.client.post("/v1/fits", json=QUICK), 503)
        deployment.migrate()
        assert "volserve worker" in what_is_missing(deployment)
        assert [deployment.is_healthy(name) for name in ("api", "worker")] == [False, False]
        job = submit(deployment.client, QUICK)
        deployment.start_worker()
        assert finish(deployment.client, job)["status"] == "succeeded"
        assert [deployment.is_healthy(name) for name in ("api", "worker")] == [True, True]
        assert not list(deployment.data_dir.glob("*.sqlite3"))


def test_a_job_whose_process_is_killed_gives_the_same_numbers(composed):
    undisturbed = run(composed.client, INTERRUPTIBLE)
    job = start(composed.client, INTERRUPTIBLE)
    composed.job_processes()[0].kill()
    job = finish(composed.client, job)
    assert (job["attempts"], job["result"]["parameters"]) == (2, undisturbed["result"]["parameters"])


def test_a_job_accepted_while_redis_is_dead_runs_when_it_is_back(composed):
    composed.redis.process.kill()
    assert "broker" in what_is_missing(composed)
    job = submit(composed.client, QUICK)
    composed.redis.start()
    assert finish(composed.client, job)["status"] == "succeeded"
    composed.wait_until_ready()


def test_a_frozen_redis_does_not_hang_a_post(composed):
    composed.redis.process.signal_group(signal.SIGSTOP)
    try:
        job = submit(composed.client, QUICK)
    finally:
        composed.redis.process.signal_group(signal.SIGCONT)
    assert finish(composed.client, job)["status"] == "succeeded"


def test_without_postgres_the_api_answers_503_and_everything_recovers(composed):
    earlier = run(composed.client, QUICK)
    composed.postgres.stop()
    try:
        assert "database" in what_is_missing(composed)
        assert "database" in problem(composed.client.post("/v1/fits", json=QUICK), 503)
        assert composed.answers("/health/live")
    finally:
        composed.postgres.start()
    assert read(composed.client, earlier) == earlier
    run(composed.client, QUICK)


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
