"""Creating, reading and removing one team's jobs. Every method is one short transaction."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Engine, Select, bindparam, exc, func, literal, select

from volserve.app.jobs import kinds
from volserve.app.jobs.current_fits import OFFICIAL_SCHEDULE, fits, foremost_fit_id, pinned_fit_id
from volserve.app.jobs.records import UNFINISHED, Idempotency, JobFilter, JobRecord, Rank, Status, Submission
from volserve.app.jobs.removal import remove_job
from volserve.app.jobs.rows import (
    CLAIMABLE,
    IN_QUEUE,
    RECORD_COLUMNS,
    children,
    end_jobs,
    insert_job,
    lock_job,
    packed_inputs,
    read_job,
)
from volserve.app.store.bundles import Bundle, Shared
from volserve.app.store.ids import id_prefix
from volserve.app.store.sharing import SHARED_COLUMNS, unpack_row
from volserve.app.store.tables import bundles, jobs, schedules, shared_arrays

# The sum keeps the planner off the team's indexes, where another condition has a narrower one.
_TEAM_ID = jobs.c.team_id + 0
# Built once: building it costs a poll more than running it.
_BY_ID = select(*RECORD_COLUMNS).where(jobs.c.id.in_(bindparam("ids")), bindparam("team_id") == _TEAM_ID)
_FOREMOST = select(*RECORD_COLUMNS).where(bindparam("team_id") == _TEAM_ID)
_FOREMOST = _FOREMOST.where(jobs.c.id == foremost_fit_id(bindparam("series_id")))
_OF_TEAM = select().select_from(bundles.join(jobs)).where(bindparam("team_id") == _TEAM_ID)
_ALL_BUNDLES = _OF_TEAM.add_columns(bundles.c.name, bundles.c.content, *SHARED_COLUMNS).outerjoin(shared_arrays)
_ALL_BUNDLES = _ALL_BUNDLES.where(jobs.c.id == bindparam("job_id"))
_ONE_BUNDLE = _ALL_BUNDLES.where(bundles.c.name == bindparam("name"))
_LAST_SHARED = (
    _OF_TEAM.add_columns(*SHARED_COLUMNS)
    .join(shared_arrays)
    .where(jobs.c.series_id == bindparam("series_id"), bundles.c.name == bindparam("name"))
    .order_by(jobs.c.id.desc())
    .limit(1)
)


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
        packed = packed_inputs(submission)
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
        return self._one(jobs.c.idempotency_key == idempotency_key)

    def page(self, wanted: JobFilter, *, before_id: str | None, limit: int) -> list[JobRecord]:
        """Newest first."""
        is_narrow = wanted.parent_id or wanted.series_id or wanted.schedule_id or wanted.portfolio_id
        query = select(*RECORD_COLUMNS).where(self._is_own if is_narrow else self._of_team)
        for name in ("kind", "status", "parent_id", "series_id", "schedule_id", "portfolio_id"):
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
        runs = runs.where(self._of_team, jobs.c.kind == kinds.RUN, jobs.c.status == Status.QUEUED)
        with self.engine.connect() as connection:
            return sum(connection.scalar(query) or 0 for query in ((queued, runs) if rank == Rank.NIGHT else (queued,)))

    def current_fit(self, series_id: str, pinned_id: str | None) -> JobRecord | None:
        if pinned := pinned_id and self.get(pinned_id):
            return pinned
        with self.engine.connect() as connection:
            row = connection.execute(_FOREMOST, {"series_id": series_id, "team_id": self.team_id}).first()
        return None if row is None else JobRecord(*row)

    def fit_before(self, series_id: str, last_date: str) -> JobRecord | None:
        """The one that was current while the series ended earlier."""
        pinned = self._one(jobs.c.id == pinned_fit_id(series_id))
        # A pin may have been handed down through refits.
        while pinned and pinned.refit_of and (pinned := self.get(pinned.refit_of)):
            if (pinned.result or {})["last_date"] < last_date:
                return pinned
        return self._one(jobs.c.id == foremost_fit_id(series_id, fits.c.result["last_date"].as_string() < last_date))

    def is_official(self, fit: JobRecord) -> bool:
        """Whether it is of an official schedule that still exists."""
        query = select(schedules.c.id).where(schedules.c.id == fit.scheduled_by, OFFICIAL_SCHEDULE)
        with self.engine.connect() as connection:
            return connection.scalar(query) is not None

    def last_scheduled_fit(self, series_id: str, schedule_id: str) -> JobRecord | None:
        """The newest that succeeded."""
        own = select(fits.c.id).where(fits.c.series_id == series_id, fits.c.scheduled_by == schedule_id)
        own = own.where(fits.c.kind == kinds.FIT, fits.c.status == Status.SUCCEEDED, fits.c.refit_of.is_(None))
        return self._one(jobs.c.id == own.order_by(fits.c.id.desc()).limit(1).scalar_subquery())

    def bundle(self, job_id: str, name: str) -> Bundle | None:
        return self._bundles(_ONE_BUNDLE, job_id=job_id, name=name).get(name)

    def bundles(self, job_id: str) -> dict[str, Bundle]:
        """All that it has, by name."""
        return self._bundles(_ALL_BUNDLES, job_id=job_id)

    def last_shared(self, series_id: str, name: str) -> Shared | None:
        """The arrays with which this bundle of the series' newest job begins."""
        with self.engine.connect() as connection:
            row = connection.execute(_LAST_SHARED, {"series_id": series_id, "name": name, "team_id": self.team_id})
            return next((Shared(*each) for each in row), None)

    def _bundles(self, query: Select[Any], **wanted: str) -> dict[str, Bundle]:
        with self.engine.connect() as connection:
            rows = connection.execute(query, wanted | {"team_id": self.team_id}).all()
        return {row.name: unpack_row(row.content, row.shared_id, row.shared_content) for row in rows}

    def cancel(self, job_id: str) -> None:
        """End the job and those below it, unless they have ended. A worker stops when it fails to renew its lease."""
        with self.engine.begin() as connection:
            child_ids = select(children.c.id).where(children.c.parent_id == job_id)
            for family in (jobs.c.id == job_id, jobs.c.parent_id == job_id, jobs.c.parent_id.in_(child_ids)):
                end_jobs(connection, family & self._is_own & jobs.c.status.in_(UNFINISHED), Status.CANCELLED)

    def delete(self, job_id: str) -> None:
        with self.engine.begin() as connection:
            if job := lock_job(connection, self.team_id, job_id):
                remove_job(connection, job)

    def _one(self, condition: ColumnElement[bool]) -> JobRecord | None:
        with self.engine.connect() as connection:
            return read_job(connection, condition, self._is_own)
