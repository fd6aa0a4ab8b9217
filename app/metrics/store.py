"""The SQL behind the metrics."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Engine, func, select

from volserve.app.jobs.rows import CLAIMABLE, HELD, IN_QUEUE
from volserve.app.store.tables import deliveries, jobs, series, series_tags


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


def count_pending_deliveries(engine: Engine) -> int:
    with engine.connect() as connection:
        return connection.scalar(select(func.count()).where(deliveries.c.due_at.is_not(None))) or 0


def read_last_dates(engine: Engine, team_id: int) -> list[tuple[str, str, str]]:
    """For each of the team's tags, and "" for all: the earliest and the latest of its live series' last dates."""
    last = series.c.summary["last_date"].as_string()
    span = select(func.min(last), func.max(last)).where(series.c.team_id == team_id, ~series.c.ended, last.is_not(None))
    by_tag = span.add_columns(series_tags.c.tag).join_from(series, series_tags).group_by(series_tags.c.tag)
    with engine.connect() as connection:
        rows = [(*connection.execute(span).one(), ""), *connection.execute(by_tag)]
    return [(tag, oldest, newest) for oldest, newest, tag in rows if oldest]
