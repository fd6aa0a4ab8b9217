import pytest
from sqlalchemy import text

from tests.support.jobs import ListBroker, claim_job, queue_job
from volserve.app.jobs.broker import BrokerError
from volserve.app.jobs.leases import Lease
from volserve.app.jobs.recovery import MOST_MESSAGES, expire_leases
from volserve.app.settings import Settings
from volserve.worker.sweeper import Sweeper


class DeadBroker:
    def backlog(self):
        raise BrokerError("no answer")


@pytest.fixture
def broker():
    return ListBroker()


@pytest.fixture
def sweeper(engine, broker):
    return Sweeper(engine, broker, Settings(max_attempts=2, sweep_seconds=100))


def let_time_pass(engine):
    with engine.begin() as connection:
        connection.exec_driver_sql("UPDATE jobs SET last_published = last_published - 101")


def test_lost_messages_are_sent_again_in_order_once_they_are_overdue(engine, sweeper, broker):
    jobs = [queue_job(engine) for _ in range(3)]
    sweeper.sweep()
    assert broker == []
    let_time_pass(engine)
    sweeper.sweep()
    assert broker == [job.id for job in jobs]


def test_a_long_queue_is_not_flooded_with_copies(engine, sweeper, broker):
    broker.publish(queue_job(engine).id)
    let_time_pass(engine)
    sweeper.sweep()
    assert len(broker) == 1


def test_a_lease_that_ran_out_passes_to_another_worker(engine, store, sweeper, broker):
    job = queue_job(engine)
    frozen = claim_job(engine, job, "frozen", seconds=-1)
    sweeper.sweep()
    assert (store.get(job.id).status, broker) == ("queued", [job.id])
    successor = claim_job(engine, job, "successor")
    assert not frozen.succeed({"by": "frozen"}, {})
    assert successor.succeed({"by": "successor"}, {})
    assert (store.get(job.id).result, store.get(job.id).attempts) == ({"by": "successor"}, 2)


def test_only_the_dead_workers_job_is_taken(engine, store, sweeper):
    jobs = [queue_job(engine) for _ in range(2)]
    claim_job(engine, jobs[0], "dead")
    claim_job(engine, jobs[1], "alive")
    expire_leases(engine, "dead")
    sweeper.sweep()
    assert [store.get(job.id).status for job in jobs] == ["queued", "running"]


def test_a_job_that_keeps_losing_its_worker_fails(engine, store, sweeper):
    job = queue_job(engine)
    for _ in range(2):
        claim_job(engine, job, seconds=-1)
        sweeper.sweep()
    assert (store.get(job.id).status, store.get(job.id).error["code"]) == ("failed", "worker_lost")


def test_a_dead_broker_only_delays_the_job(engine, store, sweeper, broker):
    job = queue_job(engine)
    claim_job(engine, job, seconds=-1)
    Sweeper(engine, DeadBroker(), sweeper.settings).sweep()
    assert store.get(job.id).status == "queued"
    sweeper.sweep()
    assert broker == [job.id]


def test_a_queue_of_any_length_gets_a_bounded_number_of_messages(engine, sweeper, broker):
    for _ in range(MOST_MESSAGES + 5):
        queue_job(engine)
    for _ in range(2):
        let_time_pass(engine)
        sweeper.sweep()
    assert len(broker) == MOST_MESSAGES


def test_after_an_outage_workers_get_a_round_to_renew_their_leases(engine, store, sweeper):
    def rename(old, new):
        with engine.begin() as connection:
            connection.execute(text(f"ALTER TABLE {old} RENAME TO {new}"))

    job = queue_job(engine)
    claim_job(engine, job, seconds=-1)
    rename("jobs", "away")
    sweeper.sweep()
    rename("away", "jobs")
    sweeper.sweep()
    assert store.get(job.id).status == "running"
    sweeper.sweep()
    assert store.get(job.id).status == "queued"


@pytest.mark.parametrize("empty_engine", ["postgres"], indirect=True)
def test_rows_that_a_frozen_process_has_locked_hold_up_no_others(engine, store, sweeper):
    stuck, lost, half_claimed = (queue_job(engine) for _ in range(3))
    for job in (stuck, lost):
        claim_job(engine, job, seconds=-1)
    with engine.begin() as frozen:
        assert frozen.scalar(text("SHOW idle_in_transaction_session_timeout")) == "30s"
        frozen.execute(text("UPDATE jobs SET progress = 0 WHERE id <> :id"), {"id": lost.id})
        sweeper.sweep()
        assert Lease(engine, half_claimed.id, "other", 60).claim() is None
        assert [store.get(job.id).status for job in (stuck, lost)] == ["running", "queued"]
