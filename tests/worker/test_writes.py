"""A handler's writes are committed with its job's result, or not at all. On both databases."""

import pytest
from sqlalchemy import Column, Integer, MetaData, String, Table, insert, select
from sqlalchemy.exc import OperationalError

from tests.support.jobs import claim_job, queue_job
from volserve.app.jobs.counts import read_counts
from volserve.app.jobs.recovery import expire_leases, recover_expired
from volserve.app.settings import Settings
from volserve.app.store.bundles import Bundle
from volserve.worker import runner
from volserve.worker.runner import Runner
from volserve.worker.work import Outcome

ledger = Table("test_ledger", MetaData(), Column("job_id", String, primary_key=True), Column("answer", Integer))


@pytest.fixture
def job(engine):
    ledger.create(engine)
    return queue_job(engine)


@pytest.fixture
def run(engine, job):
    def run(*writes, meanwhile=lambda: None):
        def handler(_work):
            meanwhile()
            return Outcome({"answer": 42}, {"output": Bundle({})}, writes=writes)

        assert Runner(engine, Settings(), {job.kind: handler}, "runner", lambda: False).run(job.id)

    return run


@pytest.fixture
def committed(engine, store, job):
    """What another connection sees: the job's status, whether it has a result and a bundle, and the ledger."""

    def committed():
        with engine.connect() as connection:
            answers = connection.scalars(select(ledger.c.answer)).all()
        found = store.get(job.id)
        return found and found.status, bool(found and found.result), bool(store.bundle(job.id, "output")), answers

    return committed


def enter(connection, job):
    connection.execute(insert(ledger).values(job_id=job.id, answer=job.result["answer"]))


def crash(_connection, _job):
    raise KeyError


def test_rows_appear_with_the_result_and_not_before(run, committed):
    seen = []
    run(enter, lambda _connection, job: seen.append((job.status, committed())))
    assert seen == [("succeeded", ("running", False, False, []))]
    assert committed() == ("succeeded", True, True, [42])


@pytest.mark.parametrize("fault", [crash, enter], ids=["bug", "duplicate key"])
def test_a_write_that_fails_undoes_the_result_and_the_other_writes(run, committed, engine, fault):
    run(enter, fault)
    assert committed() == ("failed", False, False, [])
    assert [(count.status, count.jobs) for count in read_counts(engine)] == [("failed", 1)]


def test_an_outage_repeats_the_transaction_and_leaves_each_row_once(run, committed, monkeypatch):
    outages = [OperationalError("", None, OSError("down"))] * 2

    def flaky(_connection, _job):
        if outages:
            raise outages.pop()

    monkeypatch.setattr(runner, "RETRY_SECONDS", 0.01)
    run(enter, flaky)
    assert (committed(), outages) == (("succeeded", True, True, [42]), [])


@pytest.mark.parametrize(("action", "status"), [("cancel", "cancelled"), ("delete", None)])
def test_a_job_that_was_withdrawn_writes_nothing(run, committed, store, job, action, status):
    run(enter, meanwhile=lambda: getattr(store, action)(job.id))
    assert committed() == (status, False, False, [])


def test_a_worker_that_lost_its_lease_writes_nothing(run, committed, engine, job):
    def take_over():
        expire_leases(engine)
        recover_expired(engine, max_attempts=3)
        claim_job(engine, job, "successor")

    run(enter, meanwhile=take_over)
    assert committed() == ("running", False, False, [])


def test_writes_without_a_result_are_refused_rather_than_dropped():
    with pytest.raises(ValueError, match="Writes need a result"):
        Outcome(None, {}, writes=[enter])
