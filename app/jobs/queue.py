"""The queue as a whole, over all teams."""

from collections.abc import Collection

from sqlalchemy import Engine, func, select

from volserve.app.jobs.records import UNFINISHED
from volserve.app.jobs.rows import CLAIMABLE, HELD
from volserve.app.store.database import require_own_schema
from volserve.app.store.tables import jobs, teams


def waiting_teams(engine: Engine) -> dict[int, int]:
    """The teams with a job to claim, and how many workers each has now."""
    # The order keeps this to one step along the queue's index.
    first = select(jobs.c.id).where(jobs.c.team_id == teams.c.id, CLAIMABLE).order_by(jobs.c.queue_rank, jobs.c.id)
    running = select(func.count()).where(HELD, jobs.c.team_id + 0 == teams.c.id)
    query = select(teams.c.id, running.scalar_subquery()).where(first.limit(1).scalar_subquery().is_not(None))
    with engine.connect() as connection:
        require_own_schema(connection)
        return {team_id: count for team_id, count in connection.execute(query)}  # noqa: C416


def unfinished_among(engine: Engine, job_ids: Collection[str]) -> set[str]:
    query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.in_(UNFINISHED))
    with engine.connect() as connection:
        return set(connection.scalars(query))
