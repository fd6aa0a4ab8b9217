"""The SQL that counts what a team has stored."""

from typing import Literal

from sqlalchemy import Engine, Text, cast, func, select, text

from volserve.app.store.database import is_postgres
from volserve.app.store.tables import bundles, jobs, ledger, portfolios, schedules, series, shared_arrays, webhooks

Counted = Literal["series", "portfolios", "schedules", "webhooks"]
_TABLES = {"series": series, "portfolios": portfolios, "schedules": schedules, "webhooks": webhooks}
# What a row takes beside its arrays and documents.
_ROW_BYTES = 400


def count(engine: Engine, team_id: int, what: Counted) -> int:
    query = select(func.count()).where(_TABLES[what].c.team_id == team_id)
    with engine.connect() as connection:
        return connection.scalar(query.where(schedules.c.deleted_at.is_(None)) if what == "schedules" else query) or 0


def database_bytes(engine: Engine) -> int:
    """All teams'. It is quick, and no team has more."""
    of_sqlite = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    with engine.connect() as connection:
        return int(
            connection.scalar(text("SELECT pg_database_size(current_database())" if is_postgres(engine) else of_sqlite))
        )


def stored_bytes(engine: Engine, team_id: int) -> int:
    """Its series, jobs, portfolios and ledger, with no index. It reads a row for each, but no array."""
    own = {table: table.c.team_id == team_id for table in (series, jobs, portfolios, ledger)}
    of_jobs = select().select_from(bundles.join(jobs)).where(own[jobs])
    shared = of_jobs.add_columns(bundles.c.shared_id).union(select(series.c.shared_id).where(own[series]))
    documents = [func.coalesce(func.length(cast(jobs.c[name], Text)), 0) for name in ("request", "result")]
    details = func.coalesce(func.length(ledger.c.details), 0)
    queries = [
        of_jobs.add_columns(func.sum(func.length(bundles.c.content))),
        select(func.sum(func.length(shared_arrays.c.content))).where(shared_arrays.c.id.in_(shared)),
        select(func.sum(_ROW_BYTES + func.length(series.c.content))).where(own[series]),
        select(func.sum(_ROW_BYTES + documents[0] + documents[1])).where(own[jobs]),
        select(func.sum(_ROW_BYTES + func.length(cast(portfolios.c.definition, Text)))).where(own[portfolios]),
        select(func.sum(_ROW_BYTES + func.length(ledger.c.figures) + details)).where(own[ledger]),
    ]
    with engine.connect() as connection:
        return sum(int(connection.scalar(each) or 0) for each in queries)
