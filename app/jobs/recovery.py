"""The sweeper's queries. Each is safe to run from several processes at once."""

from sqlalchemy import Engine, select, update

from volserve.app.jobs.leases import REQUEUED
from volserve.app.jobs.records import Status
from volserve.app.jobs.rows import CLAIMABLE, HELD, end_jobs, lock_free_jobs
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.database import require_own_schema
from volserve.app.store.tables import jobs

# A worker that wakes goes on until no job is left, so a long queue needs no message for each.
MOST_MESSAGES = 256


def expire_leases(engine: Engine, holder: str | None = None) -> None:
    """Cut short the leases of a worker that is known to be dead, or of all workers."""
    condition = HELD if holder is None else HELD & (jobs.c.lease_holder == holder)
    with engine.begin() as connection:
        connection.execute(update(jobs).where(condition).values(lease_expires=0.0))


def recover_expired(engine: Engine, max_attempts: int) -> tuple[list[str], list[str]]:
    """Of the jobs whose lease ran out, the ids of those queued again, and of those failed for lack of attempts."""
    error = {
        "code": "worker_lost",
        "detail": f"The job's worker died or froze on every attempt ({max_attempts} allowed). It may have run out of "
        "memory: send less data or fewer draws, or see the worker's log.",
    }
    with engine.begin() as connection:
        require_own_schema(connection)
        expired = lock_free_jobs(connection, HELD & (jobs.c.lease_expires < DatabaseClock()))
        if expired is None:
            return [], []
        failed = end_jobs(connection, expired & (jobs.c.attempts >= max_attempts), Status.FAILED, error=error)
        return list(connection.scalars(update(jobs).where(expired).values(**REQUEUED).returning(jobs.c.id))), failed


def count_queued(engine: Engine) -> int:
    """Up to `MOST_MESSAGES`."""
    with engine.connect() as connection:
        return len(connection.scalars(select(jobs.c.id).where(CLAIMABLE).limit(MOST_MESSAGES)).all())


def take_unclaimed(engine: Engine, seconds: float) -> list[str]:
    """Ids of queued jobs that were last published that long ago, oldest first. They count as published from now."""
    with engine.begin() as connection:
        overdue = CLAIMABLE & (jobs.c.last_published <= DatabaseClock() - seconds)
        if (taken := lock_free_jobs(connection, overdue, MOST_MESSAGES)) is None:
            return []
        statement = update(jobs).where(taken).values(last_published=DatabaseClock())
        return sorted(connection.scalars(statement.returning(jobs.c.id)))
