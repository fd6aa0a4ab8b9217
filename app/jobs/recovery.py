"""The sweeper's queries. Each is safe to run from several processes at once."""

from sqlalchemy import Engine, func, select, update

from app.jobs.leases import REQUEUED
from app.jobs.records import Status
from app.jobs.rows import CLAIMABLE, HELD, end_jobs
from app.store.columns import DatabaseClock
from app.store.tables import jobs


def expire_leases(engine: Engine, holder: str | None = None) -> None:
    """Cut short the leases of a worker that is known to be dead, or of all workers."""
    condition = HELD if holder is None else HELD & (jobs.c.lease_holder == holder)
    with engine.begin() as connection:
        connection.execute(update(jobs).where(condition).values(lease_expires=0.0))


def recover_expired(engine: Engine, max_attempts: int) -> list[str]:
    """Queue again the jobs whose lease ran out, and return their ids; fail those that have used up their attempts."""
    expired = HELD & (jobs.c.lease_expires < DatabaseClock())
    error = {
        "code": "worker_lost",
        "detail": f"The job's worker died or froze on every attempt ({max_attempts} allowed). It may have run out of "
        "memory: send less data or fewer draws, or see the worker's log.",
    }
    requeue = update(jobs).where(expired, jobs.c.attempts < max_attempts).values(**REQUEUED)
    with engine.begin() as connection:
        end_jobs(connection, expired & (jobs.c.attempts >= max_attempts), Status.FAILED, error=error)
        return list(connection.scalars(requeue.returning(jobs.c.id)))


def count_queued(engine: Engine) -> int:
    with engine.connect() as connection:
        return connection.execute(select(func.count()).select_from(jobs).where(CLAIMABLE)).scalar_one()


def take_unclaimed(engine: Engine, seconds: float) -> list[str]:
    """Ids of the queued jobs last published that long ago, oldest first. They count as published from now."""
    overdue = CLAIMABLE & (jobs.c.last_published <= DatabaseClock() - seconds)
    statement = update(jobs).where(overdue).values(last_published=DatabaseClock()).returning(jobs.c.id)
    with engine.begin() as connection:
        return sorted(connection.scalars(statement))
