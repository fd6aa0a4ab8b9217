"""The schedules' SQL."""

from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Engine, exists, insert, select, update

from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.jobs.rows import insert_job, packed_inputs
from volserve.app.store.database import require_own_schema
from volserve.app.store.tables import jobs, schedules


@dataclass(frozen=True)
class ScheduleRecord:
    id: str
    # A `ScheduleRequest`.
    definition: dict[str, Any]
    # None while it is paused.
    next_run_at: datetime | None
    created_at: datetime
    updated_at: datetime
    team_id: int


_RECORD_COLUMNS = [schedules.c[field.name] for field in fields(ScheduleRecord)]


class ScheduleStore:
    """One team's."""

    def __init__(self, engine: Engine, team_id: int) -> None:
        self._engine, self._is_own = engine, (schedules.c.team_id == team_id) & schedules.c.deleted_at.is_(None)

    def create(self, record: ScheduleRecord) -> None:
        with self._engine.begin() as connection:
            connection.execute(insert(schedules).values(asdict(record)))

    def get(self, schedule_id: str) -> ScheduleRecord | None:
        return next(iter(_find(self._engine, self._is_own, schedules.c.id == schedule_id)), None)

    def page(self, before_id: str | None = None, limit: int | None = None) -> list[ScheduleRecord]:
        """Newest first."""
        return _find(self._engine, self._is_own, *([schedules.c.id < before_id] if before_id else []), limit=limit)

    def replace(self, before: ScheduleRecord, record: ScheduleRecord) -> bool:
        """False if it is no longer as it was `before`."""
        with self._engine.begin() as connection:
            return (
                connection.execute(
                    update(schedules).where(*_is_as(before), self._is_own).values(asdict(record))
                ).rowcount
                > 0
            )

    def delete(self, schedule_id: str) -> None:
        """The row stays, so that a challenger's fits never become current, not even those still to end."""
        own = update(schedules).where(schedules.c.id == schedule_id, self._is_own)
        with self._engine.begin() as connection:
            connection.execute(own.values(deleted_at=datetime.now(UTC), next_run_at=None))


def due_schedules(engine: Engine, now: datetime) -> list[ScheduleRecord]:
    """Of all teams. One whose last run has not ended waits for it, so that runs never pile up."""
    with engine.connect() as connection:
        require_own_schema(connection)
    is_busy = exists().where(jobs.c.schedule_id == schedules.c.id, jobs.c.queue_rank.is_not(None))
    return _find(engine, schedules.c.next_run_at <= now, ~is_busy)


def start_run(
    engine: Engine, record: ScheduleRecord, run: Submission, next_run_at: datetime | None
) -> JobRecord | None:
    """None if another scheduler was first, or the schedule has changed since it was read."""
    with engine.begin() as connection:
        if connection.execute(update(schedules).where(*_is_as(record)).values(next_run_at=next_run_at)).rowcount == 0:
            return None
        return insert_job(connection, record.team_id, run, packed_inputs(run))


def _is_as(record: ScheduleRecord) -> list[ColumnElement[bool]]:
    return [schedules.c[name] == getattr(record, name) for name in ("id", "next_run_at", "updated_at")]


def _find(engine: Engine, *conditions: ColumnElement[bool], limit: int | None = None) -> list[ScheduleRecord]:
    query = select(*_RECORD_COLUMNS).where(*conditions).order_by(schedules.c.id.desc()).limit(limit)
    with engine.connect() as connection:
        return [ScheduleRecord(*row) for row in connection.execute(query)]
