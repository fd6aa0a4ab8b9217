"""Every part of the production deployment fails in turn, under load. `make faults` runs the long form.

A process is started again only if the trial itself has killed it, as a supervisor would.
"""

import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from tests.faults.trial import LEASE_SECONDS, Trial, frozen
from tests.support.deployments import Composed
from tests.support.fits import problem
from tests.support.processes import wait_until
from volserve.app.access.records import KEY_DELAY_SECONDS
from volserve.app.jobs.celery_broker import CeleryBroker
from volserve.app.jobs.rows import HELD, IN_QUEUE
from volserve.app.store.tables import jobs

pytestmark = pytest.mark.long


def kill_a_workers_child(trial):
    trial.pool[0].children()[0].kill()


def kill_a_worker_with_its_child(trial):
    trial.pool[1].kill()
    trial.pool[1] = trial.service.start_worker()


def freeze_a_worker_past_its_lease(trial):
    with frozen(trial.pool[0].signal_group):
        held = trial.ids(HELD)
        wait_until(lambda: not trial.ids(jobs.c.id.in_(held), jobs.c.finished_at.is_(None)), 120)


def kill_redis(trial):
    trial.service.redis.process.kill()
    assert "broker" in problem(trial.client.get("/health/ready"), 503)
    assert trial.submit().status_code == 202
    trial.service.redis.start()


def lose_the_only_message(trial):
    """Busy workers need no messages, so this one waits until they are idle."""
    wait_until(lambda: not trial.ids(IN_QUEUE), 180)
    kill_redis(trial)
    wait_until(lambda: not trial.ids(IN_QUEUE), 180)


def empty_redis(trial):
    with redis.Redis.from_url(trial.service.redis.url) as broker:
        broker.flushall()


def freeze_redis(trial):
    with frozen(trial.service.redis.process.signal_group):
        assert trial.submit().status_code == 202
        assert "broker" in problem(trial.client.get("/health/ready"), 503)


def crash_postgres(trial):
    trial.service.postgres.stop(signal.SIGQUIT)
    assert "database" in problem(trial.submit(), 503)
    assert "database" in problem(trial.client.get("/health/ready"), 503)
    assert trial.service.answers("/health/live")
    time.sleep(LEASE_SECONDS)
    trial.service.postgres.start()


def freeze_postgres(trial):
    with frozen(trial.service.postgres.signal_all), ThreadPoolExecutor() as pool:
        time.sleep(KEY_DELAY_SECONDS)
        for answer in pool.map(trial.client.get, ["/v1/jobs", "/health/ready"]):
            assert "database" in problem(answer, 503)


def kill_the_api_amid_requests(trial):
    with ThreadPoolExecutor() as pool:
        before = len(trial.accepted)
        requests = [pool.submit(trial.submit_until_accepted) for _ in range(6)]
        wait_until(lambda: len(trial.accepted) > before)
        trial.service.api.kill()
        trial.service.start_api()
        for each in requests:
            each.result()


def deliver_every_message_twice(trial):
    broker = CeleryBroker(trial.service.redis.url, trial.service.engine)
    for job_id in 2 * trial.ids():
        broker.publish(job_id)


def stop_a_worker(trial):
    assert trial.pool[0].stop() == 0
    trial.pool[0] = trial.service.start_worker()


def stop_a_workers_whole_group(trial):
    """As systemd does."""
    trial.pool[1].signal_group(signal.SIGTERM)
    assert trial.pool[1].popen.wait(60) == 0
    trial.pool[1] = trial.service.start_worker()


def turn_redis_into_a_replica(trial):
    """As in a failover. It is an idle worker that listens."""
    wait_until(lambda: not trial.ids(IN_QUEUE), 180)
    with redis.Redis.from_url(trial.service.redis.url) as broker, socket.create_server(("127.0.0.1", 0)) as master:
        broker.replicaof(*master.getsockname())
        assert trial.submit().status_code == 202
        time.sleep(1.5)
        broker.replicaof("no", "one")


FAULTS = [
    kill_a_workers_child,
    kill_a_worker_with_its_child,
    freeze_a_worker_past_its_lease,
    kill_redis,
    lose_the_only_message,
    empty_redis,
    freeze_redis,
    crash_postgres,
    freeze_postgres,
    kill_the_api_amid_requests,
    deliver_every_message_twice,
    stop_a_worker,
    stop_a_workers_whole_group,
    turn_redis_into_a_replica,
]


def test_no_fault_loses_a_job_or_changes_its_numbers(tmp_path, kernel_cache, pytestconfig):
    settings = {"workers": 1, "lease_seconds": LEASE_SECONDS, "sweep_seconds": 0.5, "max_attempts": len(FAULTS)}
    with Composed(tmp_path, kernel_cache, webhook_hosts="127.0.0.1", **settings) as service:
        service.start()
        trial = Trial(service, workers=2)
        trial.pool = [service.worker, service.start_worker()]
        trial.run(FAULTS, pytestconfig.getoption("--fault-jobs"))
        assert trial.check_nothing_is_lost(kernel_cache) > 0
        assert [each.popen.poll() for each in (*trial.pool, service.api, service.scheduler)] == [None] * 4
        service.wait_until_ready()
