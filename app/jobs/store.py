"""Creating, reading and removing jobs. Every method is one short transaction."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, Engine, delete, exc, select, update

from app.jobs.records import UNFINISHED, Idempotency, JobFilter, JobRecord, Standing, Status, Submission
from app.jobs.rows import CLAIMABLE, RECORD_COLUMNS, announce_end, children, end_jobs, insert_job
from app.store.bundles import Bundle, unpack
from app.store.ids import id_prefix
from app.store.tables import bundles, jobs


class JobStore:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def create(self, submission: Submission, idempotency: Idempotency | None) -> tuple[JobRecord, bool]:
        """Queue a job and return it with True; or, if the key is taken, return the job that has it with False."""
        packed = submission.packed()
        while True:
            try:
                with self.engine.begin() as connection:
                    return insert_job(connection, submission, packed, idempotency), True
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
        for name in ("kind", "status", "parent_id", "series_id", "schedule_id"):
            if value := getattr(wanted, name):
                query = query.where(jobs.c[name] == value)
        if wanted.created_from:
            query = query.where(jobs.c.id >= id_prefix(wanted.created_from))
        if wanted.created_before:
            query = query.where(jobs.c.id < id_prefix(wanted.created_before))
        if before_id:
            query = query.where(jobs.c.id < before_id)
        with self.engine.connect() as connection:
            return [JobRecord(*row) for row in connection.execute(query)]

    def children(self, job_id: str) -> list[JobRecord]:
        """Oldest first."""
        query = select(*RECORD_COLUMNS).where(jobs.c.parent_id == job_id).order_by(jobs.c.id)
        with self.engine.connect() as connection:
            return [JobRecord(*row) for row in connection.execute(query)]

    def next_in_line(self, count: int) -> list[str]:
        query = select(jobs.c.id).where(CLAIMABLE).order_by(jobs.c.queue_rank, jobs.c.id).limit(count)
        with self.engine.connect() as connection:
            return list(connection.scalars(query))

    def current_fit(self, series_id: str, pinned_id: str | None) -> JobRecord | None:
        if pinned := pinned_id and self.get(pinned_id):
            return pinned
        query = select(*RECORD_COLUMNS).where(jobs.c.series_id == series_id, jobs.c.standing.is_not(None))
        query = query.where(jobs.c.status == Status.SUCCEEDED, jobs.c.result["converged"].as_boolean())
        with self.engine.connect() as connection:
            row = connection.execute(query.order_by(jobs.c.standing.desc(), jobs.c.id.desc()).limit(1)).first()
        return None if row is None else JobRecord(*row)

    def promote(self, fit_id: str) -> None:
        with self.engine.begin() as connection:
            connection.execute(update(jobs).where(jobs.c.id == fit_id).values(standing=Standing.SCHEDULED))

    def unfinished_among(self, job_ids: Collection[str]) -> set[str]:
        query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.in_(UNFINISHED))
        with self.engine.connect() as connection:
            return set(connection.scalars(query))

    def bundle(self, job_id: str, name: str) -> Bundle | None:
        query = select(bundles.c.content).where(bundles.c.job_id == job_id, bundles.c.name == name)
        with self.engine.connect() as connection:
            content = connection.scalar(query)
        return None if content is None else unpack(content)

    def cancel(self, job_id: str) -> None:
        """End the job and those below it, unless they have ended. A worker stops when it fails to renew its lease."""
        with self.engine.begin() as connection:
            child_ids = select(children.c.id).where(children.c.parent_id == job_id)
            for family in (jobs.c.id == job_id, jobs.c.parent_id == job_id, jobs.c.parent_id.in_(child_ids)):
                end_jobs(connection, family & jobs.c.status.in_(UNFINISHED), Status.CANCELLED)

    def delete(self, job_id: str) -> None:
        with self.engine.begin() as connection:
            connection.execute(delete(jobs).where(jobs.c.id == job_id))
            announce_end(connection, job_id)

    def _find(self, condition: ColumnElement[bool]) -> JobRecord | None:
        with self.engine.connect() as connection:
            row = connection.execute(select(*RECORD_COLUMNS).where(condition)).first()
        return None if row is None else JobRecord(*row)
