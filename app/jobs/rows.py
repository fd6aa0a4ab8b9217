"""SQL that the API's side of the jobs table and the workers' side share."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, exists, func, insert, select, update

from volserve.app.events.outbox import emit
from volserve.app.jobs.announcing import ANNOUNCED_COLUMNS, event_of, row_counts
from volserve.app.jobs.counts import Count, add_counts
from volserve.app.jobs.records import Idempotency, JobRecord, Status, Submission
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.database import is_postgres
from volserve.app.store.ids import new_id
from volserve.app.store.sharing import Packed, keep_shared, pack_sharing
from volserve.app.store.tables import bundles, jobs

ENDED_CHANNEL = "volserve_job_ended"
RECORD_COLUMNS = [jobs.c[field.name] for field in fields(JobRecord)]
children = jobs.alias("children")
# A parent shows as running while its children run, but nobody holds it until all of them have ended.
HELD = jobs.c.lease_holder.is_not(None)
IN_QUEUE = jobs.c.queue_rank.is_not(None)
UNHELD = IN_QUEUE & jobs.c.lease_holder.is_(None)
CLAIMABLE = UNHELD & ~exists().where(children.c.parent_id == jobs.c.id, children.c.queue_rank.is_not(None))


def read_job(connection: Connection, *conditions: ColumnElement[bool]) -> JobRecord | None:
    row = connection.execute(select(*RECORD_COLUMNS).where(*conditions)).first()
    return None if row is None else JobRecord(*row)


def lock_job(connection: Connection, team_id: int, job_id: str) -> JobRecord | None:
    """A transaction that needs both locks a job before its series, so that no two wait for each other."""
    # A write that changes nothing takes the row's lock on Postgres, and the file's on SQLite.
    lock = update(jobs).where(jobs.c.id == job_id, jobs.c.team_id + 0 == team_id).values(attempts=jobs.c.attempts)
    row = connection.execute(lock.returning(*RECORD_COLUMNS)).first()
    return None if row is None else JobRecord(*row)


def lock_free_jobs(
    connection: Connection, condition: ColumnElement[bool], limit: int | None = None
) -> ColumnElement[bool] | None:
    """The condition, narrowed to the jobs that could be locked at once: a frozen process may hold others' rows."""
    query = select(jobs.c.id).where(condition).limit(limit).with_for_update(skip_locked=True, key_share=True)
    job_ids = connection.scalars(query).all()
    # SQLite has taken no lock yet, so the condition must hold again.
    return jobs.c.id.in_(job_ids) & condition if job_ids else None


def end_jobs(connection: Connection, condition: ColumnElement[bool], status: Status, **values: Any) -> list[str]:
    """Give the matching jobs their final status, store their events, and return their ids."""
    now = datetime.now(UTC)
    ending = update(jobs).where(condition).returning(*ANNOUNCED_COLUMNS, jobs.c.started_at)
    ending = ending.values(status=status, finished_at=now, lease_holder=None, queue_rank=None, **values)
    ended = connection.execute(ending).all()
    seconds = [max((now - (job.started_at or now)).total_seconds(), 0) for job in ended]
    counts = [Count.of_job(job.kind, status, own) for job, own in zip(ended, seconds, strict=True)]
    add_counts(connection, [*counts, *(each for job in ended for each in row_counts(job.kind, values.get("result")))])
    emit(connection, [event_of(job, status, values.get("result"), values.get("error")) for job in ended])
    for job in ended:
        announce_end(connection, job.id)
    return [job.id for job in ended]


def announce_end(connection: Connection, job_id: str) -> None:
    """Wake the requests that wait for this job in any API process, once the transaction commits."""
    if is_postgres(connection.engine):
        connection.execute(select(func.pg_notify(ENDED_CHANNEL, job_id)))


def insert_bundles(connection: Connection, job_id: str, packed: Mapping[str, Packed]) -> None:
    if packed:
        keep_shared(connection, list(packed.values()))
        connection.execute(insert(bundles), [{"job_id": job_id, "name": n, **e.columns} for n, e in packed.items()])


def drop_bundles(connection: Connection, job: JobRecord, names: Sequence[str]) -> None:
    connection.execute(delete(bundles).where(bundles.c.job_id == job.id, bundles.c.name.in_(names)))


def _copy_bundles(connection: Connection, job_id: str, copies: Mapping[str, tuple[str, str]]) -> None:
    """The lock keeps a bundle's shared arrays until its copy holds them. One that is being deleted is left out."""
    names = {source: name for name, source in copies.items()}
    sources = select(bundles).where(bundles.c.job_id.in_({each for each, _ in names}))
    sources = sources.where(bundles.c.name.in_({each for _, each in names}))
    rows = [
        row._asdict() | {"job_id": job_id, "name": names[row.job_id, row.name]}
        for row in connection.execute(sources.with_for_update(read=True, key_share=True, skip_locked=True))
        if (row.job_id, row.name) in names
    ]
    if rows:
        connection.execute(insert(bundles), rows)


def insert_job(
    connection: Connection,
    team_id: int,
    submission: Submission,
    packed: Mapping[int, Packed],
    idempotency: Idempotency | None = None,
    parent_id: str | None = None,
    *,
    is_published: bool = True,
) -> JobRecord:
    now = datetime.now(UTC)
    statement = insert(jobs).values(
        id=new_id(now),
        team_id=team_id,
        kind=submission.kind,
        parent_id=parent_id,
        status=Status.QUEUED,
        progress=0.0,
        request=submission.request,
        attempts=0,
        created_at=now,
        queue_rank=submission.rank,
        series_id=submission.request.get("series_id"),
        portfolio_id=submission.request.get("portfolio_id"),
        schedule_id=submission.schedule_id,
        standing=submission.standing,
        scheduled_by=submission.scheduled_by,
        refit_of=submission.refit_of,
        last_published=DatabaseClock() if is_published else 0.0,
        idempotency_key=idempotency.key if idempotency else None,
        fingerprint=idempotency.fingerprint if idempotency else None,
    )
    job = JobRecord(*connection.execute(statement.returning(*RECORD_COLUMNS)).one())
    insert_bundles(connection, job.id, {name: packed[id(bundle)] for name, bundle in submission.inputs.items()})
    if submission.copies:
        _copy_bundles(connection, job.id, submission.copies)
    for child in submission.children:
        insert_job(connection, team_id, child, packed, None, job.id, is_published=is_published)
    return job


def packed_inputs(submission: Submission) -> dict[int, Packed]:
    """Its inputs and its children's, by their `id`. Children often share their data, which is then packed once."""
    inputs = {id(bundle): bundle for each in (submission, *submission.children) for bundle in each.inputs.values()}
    return {key: pack_sharing(bundle) for key, bundle in inputs.items()}
