"""Creating, reading and removing one team's jobs. Every method is one short transaction."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, Engine, bindparam, delete, exc, func, literal, select, update

from app.jobs.records import UNFINISHED, Idempotency, JobFilter, JobRecord, Kind, Rank, Standing, Status, Submission
from app.jobs.rows import CLAIMABLE, IN_QUEUE, RECORD_COLUMNS, announce_end, children, end_jobs, insert_job
from app.store.bundles import Bundle, unpack
from app.store.ids import id_prefix
from app.store.tables import bundles, jobs

# The sum keeps the planner off the team's indexes, where another condition has a narrower one.
_TEAM_ID = jobs.c.team_id + 0
# Built once: building it costs a poll more than running it.
_BY_ID = select(*RECORD_COLUMNS).where(jobs.c.id.in_(bindparam("ids")), bindparam("team_id") == _TEAM_ID)


class JobStore:
    def __init__(self, engine: Engine, team_id: int) -> None:
        self.engine, self.team_id = engine, team_id

    @property
    def _of_team(self) -> ColumnElement[bool]:
        return jobs.c.team_id == self.team_id

    @property
    def _is_own(self) -> ColumnElement[bool]:
        return literal(self.team_id) == _TEAM_ID

    def create(self, submission: Submission, idempotency: Idempotency | None) -> tuple[JobRecord, bool]:
        """Queue a job and return it with True; or, if the key is taken, return the job that has it with False."""
        packed = submission.packed()
        while True:
            try:
                with self.engine.begin() as connection:
                    return insert_job(connection, self.team_id, submission, packed, idempotency), True
            except exc.IntegrityError:
                if idempotency is None:
                    raise
                # The unique index settles a race between retries. Should the winner be deleted now, insert again.
                if earlier := self.with_key(idempotency.key):
                    return earlier, False

    def get(self, job_id: str) -> JobRecord | None:
        return self.by_id([job_id]).get(job_id)

    def by_id(self, job_ids: Collection[str]) -> dict[str, JobRecord]:
        with self.engine.connect() as connection:
            rows = connection.execute(_BY_ID, {"ids": list(job_ids), "team_id": self.team_id})
            return {row.id: JobRecord(*row) for row in rows}

    def with_key(self, idempotency_key: str) -> JobRecord | None:
        query = select(*RECORD_COLUMNS).where(jobs.c.idempotency_key == idempotency_key, self._is_own)
        with self.engine.connect() as connection:
            row = connection.execute(query).first()
        return None if row is None else JobRecord(*row)

    def page(self, wanted: JobFilter, *, before_id: str | None, limit: int) -> list[JobRecord]:
        """Newest first."""
        is_narrow = wanted.parent_id or wanted.series_id or wanted.schedule_id
        query = select(*RECORD_COLUMNS).where(self._is_own if is_narrow else self._of_team)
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
            return [JobRecord(*row) for row in connection.execute(query.order_by(jobs.c.id.desc()).limit(limit))]

    def children(self, job_id: str) -> list[JobRecord]:
        """Oldest first."""
        query = select(*RECORD_COLUMNS).where(jobs.c.parent_id == job_id, self._is_own).order_by(jobs.c.id)
        with self.engine.connect() as connection:
            return [JobRecord(*row) for row in connection.execute(query)]

    def next_in_line(self, count: int, besides: Collection[str] = ()) -> list[str]:
        query = select(jobs.c.id).where(self._of_team, CLAIMABLE, jobs.c.id.not_in(besides))
        with self.engine.connect() as connection:
            return list(connection.scalars(query.order_by(jobs.c.queue_rank, jobs.c.id).limit(count)))

    def count_unfinished(self, rank: Rank) -> int:
        """A run that has not begun counts for the jobs that it will add."""
        queued = select(func.count()).where(self._of_team, IN_QUEUE, jobs.c.queue_rank == rank)
        runs = select(func.sum(jobs.c.request["series"].as_integer()))
        runs = runs.where(self._of_team, jobs.c.kind == Kind.RUN, jobs.c.status == Status.QUEUED)
        with self.engine.connect() as connection:
            return sum(connection.scalar(query) or 0 for query in ((queued, runs) if rank == Rank.NIGHT else (queued,)))

    def current_fit(self, series_id: str, pinned_id: str | None) -> JobRecord | None:
        if pinned := pinned_id and self.get(pinned_id):
            return pinned
        return self._foremost_fit(series_id)

    def fit_before(self, series_id: str, last_date: str) -> JobRecord | None:
        """The one that was current while the series ended earlier."""
        return self._foremost_fit(series_id, jobs.c.result["last_date"].as_string() < last_date)

    def _foremost_fit(self, series_id: str, *conditions: ColumnElement[bool]) -> JobRecord | None:
        query = select(*RECORD_COLUMNS).where(jobs.c.series_id == series_id, self._is_own, jobs.c.standing.is_not(None))
        query = query.where(jobs.c.status == Status.SUCCEEDED, jobs.c.result["converged"].as_boolean(), *conditions)
        with self.engine.connect() as connection:
            row = connection.execute(query.order_by(jobs.c.standing.desc(), jobs.c.id.desc()).limit(1)).first()
        return None if row is None else JobRecord(*row)

    def promote(self, fit_id: str) -> None:
        with self.engine.begin() as connection:
            connection.execute(
                update(jobs).where(jobs.c.id == fit_id, self._is_own).values(standing=Standing.SCHEDULED)
            )

    def bundle(self, job_id: str, name: str) -> Bundle | None:
        query = select(bundles.c.content).join(jobs).where(jobs.c.id == job_id, self._is_own, bundles.c.name == name)
        with self.engine.connect() as connection:
            content = connection.scalar(query)
        return None if content is None else unpack(content)

    def cancel(self, job_id: str) -> None:
        """End the job and those below it, unless they have ended. A worker stops when it fails to renew its lease."""
        with self.engine.begin() as connection:
            child_ids = select(children.c.id).where(children.c.parent_id == job_id)
            for family in (jobs.c.id == job_id, jobs.c.parent_id == job_id, jobs.c.parent_id.in_(child_ids)):
                end_jobs(connection, family & self._is_own & jobs.c.status.in_(UNFINISHED), Status.CANCELLED)

    def delete(self, job_id: str) -> None:
        with self.engine.begin() as connection:
            connection.execute(delete(jobs).where(jobs.c.id == job_id, self._is_own))
            announce_end(connection, job_id)
