"""The series and portfolios whose figures are due to be made anew. Both tables have a `due_at`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Engine, Select, Table, select, update

from volserve.app.store.columns import DatabaseClock
from volserve.app.store.tables import portfolios, series

# One whose worker has died falls due again after so many seconds.
_CLAIM_SECONDS = 60


@dataclass(frozen=True)
class Claim:
    id: str
    team_id: int
    # A later change sets `due_at` anew, and so keeps the row due.
    due_at: float | None


def claim_due(engine: Engine, table: Table, count: int) -> list[Claim]:
    """Those that have waited longest."""
    query = _due(table).order_by(table.c.due_at).limit(count).with_for_update(skip_locked=True, key_share=True)
    with engine.begin() as connection:
        if not (ids := connection.scalars(query).all()):
            return []
        # SQLite has taken no lock yet, so the condition must hold again.
        claiming = update(table).where(table.c.id.in_(ids), table.c.due_at <= DatabaseClock())
        claiming = claiming.values(due_at=DatabaseClock() + _CLAIM_SECONDS)
        return [Claim(*row) for row in connection.execute(claiming.returning(*table.c["id", "team_id", "due_at"]))]


def as_they_stand(engine: Engine, table: Table, team_id: int, ids: Sequence[str]) -> list[Claim]:
    """For a request, which cannot wait for a worker's claim to end. Whichever of the two is first is stored."""
    query = select(*table.c["id", "team_id", "due_at"]).where(table.c.id.in_(ids), table.c.team_id + 0 == team_id)
    with engine.connect() as connection:
        return [Claim(*row) for row in connection.execute(query)]


def count_due(engine: Engine, most: int) -> int:
    with engine.connect() as connection:
        return min(sum(len(connection.scalars(_due(each).limit(most)).all()) for each in (series, portfolios)), most)


def _due(table: Table) -> Select[Any]:
    return select(table.c.id).where(table.c.due_at.is_not(None), table.c.due_at <= DatabaseClock())
