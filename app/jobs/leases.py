"""A worker's hold on a job. Every write is conditional on still holding it, so a job ends exactly once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, case, func, literal, select, update

from volserve.app.jobs.records import UNFINISHED, JobRecord, Status, Submission
from volserve.app.jobs.rows import (
    CLAIMABLE,
    HELD,
    RECORD_COLUMNS,
    UNHELD,
    children,
    end_jobs,
    insert_bundles,
    insert_job,
    lock_free_jobs,
    packed_inputs,
    read_job,
)
from volserve.app.store.columns import DatabaseClock, UtcDateTime
from volserve.app.store.sharing import Packed
from volserve.app.store.tables import jobs

# A job that is queued again has no message in the broker, so it is overdue for one.
REQUEUED = {"status": Status.QUEUED, "progress": 0.0, "started_at": None, "lease_holder": None, "last_published": 0.0}
# The part of a parent's progress that its children stand for.
CHILDREN_SHARE = 0.9

# A handler's own SQL, for the transaction in which its job succeeds. It is given the job with its result. It must be
# short and touch only the database, since the job's row is locked and an outage makes the transaction start again.
Write = Callable[[Connection, JobRecord], None]


@dataclass(frozen=True)
class Lease:
    engine: Engine
    job_id: str
    # Unique to a worker process, which runs one job at a time.
    holder: str
    seconds: float

    def claim(self) -> JobRecord | None:
        """Take the job; None if it is taken or has ended, as when its message is a duplicate, or awaits a child."""
        statement = (
            update(jobs)
            .values(
                status=Status.RUNNING,
                attempts=jobs.c.attempts + 1,
                started_at=_first_start(),
                lease_holder=self.holder,
                lease_expires=DatabaseClock() + self.seconds,
            )
            .returning(*RECORD_COLUMNS)
        )
        with self.engine.begin() as connection:
            free = lock_free_jobs(connection, (jobs.c.id == self.job_id) & CLAIMABLE)
            row = None if free is None else connection.execute(statement.where(free)).first()
        return None if row is None else JobRecord(*row)

    def renew(self, progress: float | None = None) -> bool:
        """False once the job is cancelled, deleted or given to another worker."""
        done = jobs.c.progress if progress is None else progress
        return self._update(progress=done, lease_expires=DatabaseClock() + self.seconds)

    def is_alone(self) -> bool:
        """Whether no other job is running, or ready to."""
        with self.engine.connect() as connection:
            others = (select(jobs.c.id).where(each, jobs.c.id != self.job_id).limit(1) for each in (HELD, CLAIMABLE))
            return not any(connection.scalar(query) for query in others)

    def hand_back(self) -> bool:
        """Queue the job again, without counting this attempt against it."""
        return self._update(**REQUEUED, attempts=jobs.c.attempts - 1)

    def add_children(self, submissions: Sequence[Submission]) -> bool:
        """The sweeper wakes further workers for them."""
        packed = [packed_inputs(each) for each in submissions]
        with self.engine.begin() as connection:
            # With the job's row locked, a cancel comes either before these or after them.
            lock = update(jobs).where(self._held()).values(status=Status.RUNNING).returning(jobs.c.team_id)
            if (team_id := connection.scalar(lock)) is None:
                return False
            for submission, inputs in zip(submissions, packed, strict=True):
                insert_job(connection, team_id, submission, inputs, parent_id=self.job_id, is_published=False)
        return True

    def await_children(self, packed: Mapping[str, Packed]) -> bool:
        """Let go of the job, which can be claimed again once its children have ended."""
        release = update(jobs).where(self._held()).values(lease_holder=None, attempts=jobs.c.attempts - 1)
        with self.engine.begin() as connection:
            if not connection.execute(release).rowcount:
                return False
            insert_bundles(connection, self.job_id, packed)
        return True

    def succeed(self, result: Mapping[str, Any], packed: Mapping[str, Packed], writes: Sequence[Write] = ()) -> bool:
        """Commit the status, the result, the bundles and the writes together, or none of them."""
        with self.engine.begin() as connection:
            if not end_jobs(connection, self._held(), Status.SUCCEEDED, progress=1.0, result=result):
                return False
            insert_bundles(connection, self.job_id, packed)
            job = read_job(connection, jobs.c.id == self.job_id)
            assert job is not None
            for write in writes:
                write(connection, job)
        return True

    def fail(self, code: str, detail: str) -> bool:
        with self.engine.begin() as connection:
            return bool(end_jobs(connection, self._held(), Status.FAILED, error={"code": code, "detail": detail}))

    def _update(self, **values: Any) -> bool:
        with self.engine.begin() as connection:
            return connection.execute(update(jobs).where(self._held()).values(**values)).rowcount == 1

    def _held(self) -> ColumnElement[bool]:
        return (jobs.c.id == self.job_id) & (jobs.c.lease_holder == self.holder)


def report_to_parent(engine: Engine, parent_id: str) -> None:
    """Left out while another process has the parent's row: the next child reports too."""
    done = select(func.avg(case((children.c.status.in_(UNFINISHED), 0.0), else_=CHILDREN_SHARE)))
    progress = func.coalesce(done.where(children.c.parent_id == parent_id).scalar_subquery(), 0.0)
    waiting = (jobs.c.id == parent_id) & UNHELD
    statement = update(jobs).values(status=Status.RUNNING, progress=progress, started_at=_first_start())
    with engine.begin() as connection:
        if (free := lock_free_jobs(connection, waiting)) is not None:
            connection.execute(statement.where(free))


def _first_start() -> ColumnElement[datetime]:
    return func.coalesce(jobs.c.started_at, literal(datetime.now(UTC), UtcDateTime))
