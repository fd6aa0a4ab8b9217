"""The state of the queue, over all teams."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Engine, func, select

from volserve.app.jobs.rows import CLAIMABLE, HELD, IN_QUEUE
from volserve.app.store.tables import jobs


@dataclass(frozen=True)
class Backlog:
    kind: str
    rank: int
    running: int
    waiting: int
    # When the oldest of those that wait was accepted.
    oldest: datetime | None


def read_backlogs(engine: Engine) -> list[Backlog]:
    groups = jobs.c.kind, jobs.c.queue_rank
    counts = func.count().filter(HELD), func.count().filter(CLAIMABLE)
    query = select(*groups, *counts, func.min(jobs.c.created_at).filter(CLAIMABLE)).where(IN_QUEUE).group_by(*groups)
    with engine.connect() as connection:
        return [Backlog(*row) for row in connection.execute(query)]
