import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import event

from tests.support.jobs import claim_job, queue_job
from volserve.app.jobs import kinds, recovery
from volserve.app.jobs.leases import Lease
from volserve.app.jobs.queue import waiting_teams
from volserve.app.jobs.records import Idempotency, JobFilter, Rank, Status
from volserve.app.metrics.store import read_backlogs
from volserve.app.store.bundles import Bundle
from volserve.app.store.ids import id_prefix, is_id, new_id
from volserve.app.store.sharing import Packed, pack_sharing

INSTANTS = st.datetimes(datetime(1971, 1, 1), datetime(4000, 1, 1), timezones=st.just(UTC))  # noqa: DTZ001
OUTPUT = {"draws": pack_sharing(Bundle({}))}


@given(INSTANTS, INSTANTS)
def test_ids_sort_by_time(created, bound):
    assert is_id(new_id(created))
    assert (new_id(created) < id_prefix(bound)) == (created < bound)


def test_times_come_back_in_utc(engine, store):
    before = datetime.now(UTC)
    created_at = store.get(queue_job(engine).id).created_at
    assert created_at.utcoffset() == timedelta(0)
    assert before <= created_at <= datetime.now(UTC)


def test_racing_requests_with_one_key_make_one_job(engine, store):
    with ThreadPoolExecutor(8) as pool:
        jobs = list(pool.map(lambda _: queue_job(engine, Idempotency("key", "hash")), range(8)))
    assert store.page(JobFilter(), before_id=None, limit=10) == [jobs[0]]
    assert {job.id for job in jobs} == {jobs[0].id}


def test_only_one_of_many_workers_claims_a_job(engine):
    job = queue_job(engine)
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda holder: Lease(engine, job.id, str(holder), 60).claim(), range(8)))
    assert [claim.attempts for claim in claims if claim] == [1]


@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_a_worker_can_write_nothing_once_the_job_is_taken_from_it(engine, store, action):
    job = queue_job(engine)
    lease = claim_job(engine, job)
    getattr(store, action)(job.id)
    left = store.get(job.id)
    assert not any([lease.renew(0.5), lease.succeed({}, OUTPUT), lease.fail("code", "detail"), lease.hand_back()])
    assert store.get(job.id) == left
    assert store.bundle(job.id, "draws") is None


def test_a_job_that_has_ended_stays_as_it_ended(engine, store):
    job = queue_job(engine)
    lease = claim_job(engine, job)
    assert lease.succeed({"answer": 42}, OUTPUT)
    store.cancel(job.id)
    assert not lease.fail("code", "detail")
    assert (store.get(job.id).status, store.get(job.id).result) == ("succeeded", {"answer": 42})


def test_status_and_arrays_are_stored_together_or_not_at_all(engine, store):
    job = queue_job(engine)
    with pytest.raises(Exception, match=r"(?i)unique"):
        claim_job(engine, job).succeed({}, {"data": Packed(b"this name is taken")})
    assert store.get(job.id).status == "running"


def test_deleting_a_job_removes_its_arrays_and_frees_its_key(engine, store):
    job = queue_job(engine, Idempotency("key", "hash"))
    store.delete(job.id)
    assert store.bundle(job.id, "data") is None
    assert queue_job(engine, Idempotency("key", "hash")).id != job.id


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
@pytest.mark.parametrize("kind", [None, kinds.FIT])
@pytest.mark.parametrize("status", [None, Status.FAILED])
def test_a_page_is_read_off_an_index_without_sorting(engine, store, kind, status):
    statements = []
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2:4]))
    store.page(JobFilter(kind, status, datetime.now(UTC)), before_id="f" * 32, limit=50)
    query, parameters = statements[0]
    with engine.connect() as connection:
        (step,) = connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {query}", parameters).all()
    assert "USING INDEX" in step.detail
    assert ("kind=?" in step.detail, "status=?" in step.detail) == (bool(kind), bool(status))


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
def test_no_routine_query_reads_through_the_jobs_that_have_ended(engine, store):
    statements, job = [], queue_job(engine)
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2:4]))
    waiting_teams(engine), store.next_in_line(4), store.count_unfinished(Rank.NIGHT), read_backlogs(engine)
    recovery.take_unclaimed(engine, 0), recovery.count_queued(engine), claim_job(engine, job, seconds=-1).is_alone()
    recovery.recover_expired(engine, 3), store.current_fit("series", None), store.with_key("key")
    for name in ("parent_id", "series_id", "schedule_id"):
        store.page(JobFilter(**{name: job.id}), before_id=None, limit=50)
    store.cancel(job.id)
    with engine.connect() as connection:
        plans = [connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {query}", given) for query, given in list(statements)]
        steps = {
            step.detail for plan in plans for step in plan if re.match(r"(SCAN|SEARCH) (jobs|children)", step.detail)
        }
    narrow = r"queue_rank|lease_holder|\((id|parent_id|series_id|schedule_id|idempotency_key)=|status=\?"
    assert len(steps) > 8
    assert [step for step in steps if not re.search(narrow, step)] == []
