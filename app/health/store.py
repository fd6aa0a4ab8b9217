"""Which Celery workers are alive."""

from sqlalchemy import Engine, delete, exists, insert, select

from app.store.columns import DatabaseClock
from app.store.tables import workers


def report_alive(engine: Engine, name: str, seconds: float) -> None:
    """Count the worker as alive for that long, and forget those that have fallen silent."""
    with engine.begin() as connection:
        connection.execute(delete(workers).where((workers.c.name == name) | (workers.c.alive_until < DatabaseClock())))
        connection.execute(insert(workers).values(name=name, alive_until=DatabaseClock() + seconds))


def report_gone(engine: Engine, name: str) -> None:
    with engine.begin() as connection:
        connection.execute(delete(workers).where(workers.c.name == name))


def any_worker_alive(engine: Engine) -> bool:
    with engine.connect() as connection:
        return bool(connection.scalar(select(exists().where(workers.c.alive_until >= DatabaseClock()))))
