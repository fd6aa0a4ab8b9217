"""The embedded mode, when its processes are killed or stopped."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.deployments import Embedded
from tests.support.fits import ENDLESS, INTERRUPTIBLE, QUICK, finish, read, run, start, submit
from tests.support.processes import has_exited, wait_until

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def embedded(tmp_path_factory, kernel_cache):
    # The lease is so long that no test could pass by waiting for it.
    settings = {"workers": 1, "max_attempts": 2, "lease_seconds": 3600}
    with Embedded(tmp_path_factory.mktemp("embedded"), kernel_cache, **settings) as deployment:
        deployment.start()
        yield deployment


def test_a_dead_worker_is_replaced_until_the_job_has_used_its_attempts(embedded):
    job, behind = start(embedded.client, ENDLESS), submit(embedded.client, QUICK)
    embedded.job_processes()[0].kill()
    wait_until(lambda: read(embedded.client, job)["attempts"] == 2)
    embedded.job_processes()[0].kill()
    assert finish(embedded.client, job)["error"]["code"] == "worker_lost"
    assert finish(embedded.client, behind)["status"] == "succeeded"


def test_after_a_kill_no_process_is_left_and_a_restart_finishes_every_job(embedded):
    client = embedded.client
    undisturbed = run(client, INTERRUPTIBLE)
    running, queued = start(client, INTERRUPTIBLE), submit(client, QUICK)
    children = embedded.api.children()
    embedded.api.stop(signal.SIGKILL)
    wait_until(lambda: all(map(has_exited, children)))
    embedded.start()
    resumed = finish(client, running)
    assert (resumed["attempts"], resumed["result"]["parameters"]) == (2, undisturbed["result"]["parameters"])
    assert finish(client, queued)["status"] == "succeeded"
    assert read(client, undisturbed) == undisturbed


def test_sigterm_answers_waiters_and_hands_the_job_back(embedded):
    client = embedded.client
    job = start(client, ENDLESS)
    children = embedded.api.children()
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(read, client, job, wait=60)
        read(client, job, wait=0.5)
        assert embedded.api.stop() == 0
        assert waiting.result()["status"] == "running"
    wait_until(lambda: all(map(has_exited, children)))
    embedded.start()
    wait_until(lambda: read(client, job)["status"] == "running")
    assert client.post(f"/v1/fits/{job['id']}/cancel").json()["attempts"] == 1
    assert "Traceback" not in embedded.api.output
