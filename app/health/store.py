"""Which Celery workers are alive."""

from sqlalchemy import Engine, delete, func, insert, select

from volserve.app.store.columns import DatabaseClock
from volserve.app.store.database import require_own_schema
from volserve.app.store.tables import workers


def report_alive(engine: Engine, name: str, seconds: float) -> None:
    """Count the worker as alive for that long, and forget those that have fallen silent."""
    replaced = select(workers.c.name).where((workers.c.name == name) | (workers.c.alive_until < DatabaseClock()))
    with engine.begin() as connection:
        require_own_schema(connection)
        # One that froze just here still has its row locked.
        names = connection.scalars(replaced.with_for_update(skip_locked=True)).all()
        connection.execute(delete(workers).where(workers.c.name.in_([name, *names])))
        connection.execute(insert(workers).values(name=name, alive_until=DatabaseClock() + seconds))


def report_gone(engine: Engine, name: str) -> None:
    with engine.begin() as connection:
        connection.execute(delete(workers).where(workers.c.name == name))


def count_alive(engine: Engine) -> int:
    with engine.connect() as connection:
        return connection.execute(select(func.count()).where(workers.c.alive_until >= DatabaseClock())).scalar_one()
