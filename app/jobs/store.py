"""Creating, reading and removing jobs. Every method is one short transaction."""

from collections.abc import Collection, Mapping
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, Connection, Engine, delete, exc, insert, select

from app.jobs.records import UNFINISHED, Idempotency, JobFilter, JobRecord, Status, Submission, id_prefix, new_id
from app.jobs.rows import RECORD_COLUMNS, announce_end, end_jobs, insert_bundles
from app.store.bundles import Bundle, pack, unpack
from app.store.columns import DatabaseClock
from app.store.tables import bundles, jobs


class JobStore:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def create(self, submission: Submission, idempotency: Idempotency | None) -> tuple[JobRecord, bool]:
        """Queue a job and return it with True; or, if the key is taken, return the job that has it with False."""
        # Children often share their data, which is then packed once.
        inputs = {id(bundle): bundle for each in (submission, *submission.children) for bundle in each.inputs.values()}
        packed = {key: pack(bundle) for key, bundle in inputs.items()}
        while True:
            try:
                with self._engine.begin() as connection:
                    return _insert(connection, submission, packed, idempotency), True
            except exc.IntegrityError:
                if idempotency is None:
                    raise
                # The unique index settles a race between retries. Should the winner be deleted now, insert again.
                if earlier := self._find(jobs.c.idempotency_key == idempotency.key):
                    return earlier, False

    def get(self, job_id: str) -> JobRecord | None:
        return self._find(jobs.c.id == job_id)

    def page(self, wanted: JobFilter, *, before_id: str | None, limit: int) -> list[JobRecord]:
        """Newest first."""
        query = select(*RECORD_COLUMNS).order_by(jobs.c.id.desc()).limit(limit)
        if wanted.kind:
            query = query.where(jobs.c.kind == wanted.kind)
        if wanted.status:
            query = query.where(jobs.c.status == wanted.status)
        if wanted.created_from:
            query = query.where(jobs.c.id >= id_prefix(wanted.created_from))
        if wanted.created_before:
            query = query.where(jobs.c.id < id_prefix(wanted.created_before))
        if wanted.parent_id:
            query = query.where(jobs.c.parent_id == wanted.parent_id)
        if before_id:
            query = query.where(jobs.c.id < before_id)
        with self._engine.connect() as connection:
            return [JobRecord(*row) for row in connection.execute(query)]

    def children(self, job_id: str) -> list[JobRecord]:
        """Oldest first."""
        query = select(*RECORD_COLUMNS).where(jobs.c.parent_id == job_id).order_by(jobs.c.id)
        with self._engine.connect() as connection:
            return [JobRecord(*row) for row in connection.execute(query)]

    def unfinished_among(self, job_ids: Collection[str]) -> set[str]:
        query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.in_(UNFINISHED))
        with self._engine.connect() as connection:
            return set(connection.scalars(query))

    def bundle(self, job_id: str, name: str) -> Bundle | None:
        query = select(bundles.c.content).where(bundles.c.job_id == job_id, bundles.c.name == name)
        with self._engine.connect() as connection:
            content = connection.scalar(query)
        return None if content is None else unpack(content)

    def cancel(self, job_id: str) -> None:
        """End the job and its children, unless they have ended. A worker stops when it fails to renew its lease."""
        with self._engine.begin() as connection:
            for family in (jobs.c.id == job_id, jobs.c.parent_id == job_id):
                end_jobs(connection, family & jobs.c.status.in_(UNFINISHED), Status.CANCELLED)

    def delete(self, job_id: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(delete(jobs).where(jobs.c.id == job_id))
            announce_end(connection, job_id)

    def _find(self, condition: ColumnElement[bool]) -> JobRecord | None:
        with self._engine.connect() as connection:
            row = connection.execute(select(*RECORD_COLUMNS).where(condition)).first()
        return None if row is None else JobRecord(*row)


def _insert(
    connection: Connection,
    submission: Submission,
    packed: Mapping[int, bytes],
    idempotency: Idempotency | None,
    parent_id: str | None = None,
) -> JobRecord:
    now = datetime.now(UTC)
    statement = insert(jobs).values(
        id=new_id(now),
        kind=submission.kind,
        parent_id=parent_id,
        status=Status.QUEUED,
        progress=0.0,
        request=submission.request,
        attempts=0,
        created_at=now,
        last_published=DatabaseClock(),
        idempotency_key=idempotency.key if idempotency else None,
        fingerprint=idempotency.fingerprint if idempotency else None,
    )
    job = JobRecord(*connection.execute(statement.returning(*RECORD_COLUMNS)).one())
    insert_bundles(connection, job.id, {name: packed[id(bundle)] for name, bundle in submission.inputs.items()})
    for child in submission.children:
        _insert(connection, child, packed, None, job.id)
    return job
