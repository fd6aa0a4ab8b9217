"""The runner, on both databases, with small handlers in place of a fit."""

import errno
import math
import os
import threading
import time

import numpy as np
import pytest
from sqlalchemy.exc import OperationalError

from tests.support.jobs import claim_job, queue_job
from tests.support.processes import wait_until
from volserve.app.access.store import create_key
from volserve.app.jobs.leases import Lease
from volserve.app.jobs.recovery import recover_expired
from volserve.app.settings import Settings
from volserve.app.store.bundles import Bundle
from volserve.estimation.errors import EstimationError
from volserve.worker import heartbeat, runner
from volserve.worker.runner import Runner
from volserve.worker.work import Outcome


@pytest.fixture
def job(engine):
    return queue_job(engine)


@pytest.fixture
def run(engine, store, job):
    def run(handler, should_stop=lambda: False, **settings):
        Runner(engine, Settings(**settings), {"fit": handler}, "runner", should_stop).run(job.id)
        return store.get(job.id)

    return run


def double(work):
    doubled = Bundle({"values": 2 * work.load("data").arrays["values"]})
    return Outcome({"seed": work.request["seed"], "threads": work.threads()}, {"doubled": doubled})


def go_on_until_stopped(work):
    wait_until(lambda: work.on_progress(0.5))


def raising(error):
    def handler(_work):
        raise error

    return handler


def test_a_result_is_stored_with_its_arrays(run, store):
    job = run(double, threads_per_job=3)
    assert (job.status, job.progress, job.result["seed"], job.result["threads"]) == ("succeeded", 1, 1, 3)
    assert job.created_at <= job.started_at <= job.finished_at
    assert store.bundle(job.id, "doubled").arrays["values"].tolist() == [0, 2, 4]


def test_a_job_takes_the_idle_workers_cores_until_another_comes(run, engine):
    def handler(work):
        alone = work.threads()
        queue_job(engine)
        wait_until(lambda: work.threads() == 1)
        return Outcome({"alone": alone}, {})

    assert run(handler, workers=4).result["alone"] == 4


def test_cpu_seconds_count_every_thread(run):
    def burn():
        while time.thread_time() < 0.05:
            pass

    def handler(work):
        thread = threading.Thread(target=burn)
        thread.start()
        thread.join()
        return double(work)

    assert run(handler).result["cpu_seconds"] >= 0.05


def test_a_duplicate_message_is_harmless(run):
    first = run(double)
    assert run(raising(AssertionError())) == first


def test_the_engines_refusal_reaches_the_user(run):
    job = run(raising(EstimationError("No mode was found.")))
    assert (job.status, job.error) == ("failed", {"code": "estimation_failed", "detail": "No mode was found."})


@pytest.mark.parametrize(
    "handler",
    [
        raising(KeyError("/a/private/path")),
        lambda _: Outcome({"estimate": math.nan}, {}),
        lambda _: Outcome({}, {"path": Bundle({"mean": np.array([math.inf])})}),
    ],
    ids=["bug", "NaN", "infinity"],
)
def test_a_fault_fails_the_job_and_stores_nothing(run, handler):
    job = run(handler)
    assert (job.status, job.error["code"], job.result) == ("failed", "internal_error", None)
    assert "private" not in job.error["detail"]


def test_the_lease_outlives_its_term_while_the_job_runs(run, engine, store, job):
    def handler(work):
        work.on_progress(0.25)
        wait_until(lambda: store.get(job.id).progress == 0.25)
        time.sleep(2.1)
        recover_expired(engine, max_attempts=1)
        return double(work)

    assert run(handler, lease_seconds=2).status == "succeeded"


def test_a_cancelled_job_is_stopped(run, store, job):
    stops = []

    def handler(work):
        store.cancel(job.id)
        with pytest.raises(heartbeat.LeaseLostError) as stop:
            go_on_until_stopped(work)
        stops.append(stop)
        return double(work)

    assert (run(handler).status, len(stops)) == ("cancelled", 1)
    assert store.bundle(job.id, "doubled") is None


def test_a_job_deleted_before_its_data_is_read_is_dropped(run, store, job):
    assert run(lambda work: store.delete(job.id) or double(work)) is None


def test_a_shutdown_hands_the_job_back_without_using_an_attempt(run):
    job = run(go_on_until_stopped, should_stop=lambda: True)
    assert (job.status, job.attempts, job.progress) == ("queued", 0, 0)
    assert run(double).status == "succeeded"


def test_a_job_that_hangs_fails_at_the_time_limit_and_its_process_is_given_up(run, monkeypatch):
    exited = threading.Event()
    monkeypatch.setattr(heartbeat, "STUCK_SECONDS", 0.05)
    monkeypatch.setattr(os, "_exit", lambda _status: exited.set())
    job = run(lambda work: exited.wait(60) and double(work), max_job_seconds=0.1)
    assert (job.status, job.error["code"], job.result) == ("failed", "time_limit", None)
    assert exited.is_set()


def test_a_result_waits_for_a_database_that_is_down(run, monkeypatch):
    succeed, outages = Lease.succeed, [OperationalError("", None, OSError("down"))] * 3

    def flaky(*arguments):
        if outages:
            raise outages.pop()
        return succeed(*arguments)

    monkeypatch.setattr(runner, "RETRY_SECONDS", 0.01)
    monkeypatch.setattr(Lease, "succeed", flaky)
    job = run(double)
    assert (job.status, job.attempts, outages) == ("succeeded", 1, [])


@pytest.mark.parametrize("error", [OperationalError("", None, OSError("down")), OSError(errno.ENOSPC, "full")])
def test_an_outage_in_the_middle_of_a_job_costs_no_attempt(run, monkeypatch, error):
    monkeypatch.setattr(runner, "RETRY_SECONDS", 0.01)
    job = run(raising(error))
    assert (job.status, job.attempts) == ("queued", 0)


def teams_in_order_of_service(engine, queued):
    for number in (1, 2, 3):
        create_key(engine, f"team {number}")
    for team_id in queued:
        queue_job(engine, team_id=team_id)
    served = []
    handlers = {"fit": lambda work: served.append(work.job.team_id) or double(work)}
    worker = Runner(engine, Settings(), handlers, "runner", lambda: False)
    while worker.run_next():
        pass
    return served


def test_teams_take_turns_however_much_one_has_queued(engine):
    served = teams_in_order_of_service(engine, [1] * 6 + [2, 2, 3])
    assert (sorted(served[:3]), sorted(served[3:5]), served[5:]) == ([1, 2, 3], [1, 2], [1] * 4)


def test_a_free_worker_goes_to_the_team_that_has_fewest(engine):
    claim_job(engine, queue_job(engine), "busy")
    assert teams_in_order_of_service(engine, [1, 1, 2, 2]) == [2, 2, 1, 1]
