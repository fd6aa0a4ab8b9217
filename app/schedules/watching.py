"""The SQL that finds a schedule's overdue, latest and last good runs."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Engine, func, select

from volserve.app.events.outbox import emit
from volserve.app.events.records import NewEvent
from volserve.app.jobs import kinds
from volserve.app.jobs.records import JobRecord, Status
from volserve.app.jobs.rows import IN_QUEUE, RECORD_COLUMNS
from volserve.app.schedules.store import ScheduleRecord
from volserve.app.schedules.timing import OVERDUE_MINUTES
from volserve.app.store.database import require_own_schema
from volserve.app.store.tables import jobs, schedules

# A night's run is held to be of the day before until so long after midnight, in UTC.
_NIGHT_ENDS = timedelta(days=1, hours=12)


@dataclass(frozen=True)
class Overdue:
    team_id: int
    schedule_id: str
    name: str | None
    due_at: datetime
    # None if it has not been queued, as when no scheduler runs.
    run_id: str | None


def overdue_runs(engine: Engine, now: datetime, team_id: int | None = None) -> list[Overdue]:
    """Each schedule's earliest; by default of all teams."""
    own = select(*schedules.c["team_id", "id", "definition"]).where(schedules.c.deleted_at.is_(None))
    own = own if team_id is None else own.where(schedules.c.team_id == team_id)
    unfinished = own.add_columns(jobs.c.id, jobs.c.created_at, jobs.c.request["due_at"].as_string())
    unfinished = unfinished.join_from(schedules, jobs, jobs.c.schedule_id == schedules.c.id).where(IN_QUEUE)
    with engine.connect() as connection:
        unqueued = connection.execute(own.add_columns(schedules.c.next_run_at).where(schedules.c.next_run_at < now))
        due: list[Any] = [(at, None, *schedule) for *schedule, at in unqueued]
        for *schedule, run_id, created_at, due_at in connection.execute(unfinished.where(jobs.c.kind == kinds.RUN)):
            due.append((datetime.fromisoformat(due_at) if due_at else created_at, run_id, *schedule))
    found: dict[str, Overdue] = {}
    for due_at, run_id, team, schedule_id, definition in sorted(due, key=lambda each: each[0]):
        if now - due_at > timedelta(minutes=definition.get("overdue_after_minutes", OVERDUE_MINUTES)):
            found.setdefault(schedule_id, Overdue(team, schedule_id, definition["name"], due_at, run_id))
    return list(found.values())


def announce_overdue_runs(engine: Engine) -> None:
    """Once for each due time, however many processes watch."""
    if overdue := overdue_runs(engine, datetime.now(UTC)):
        with engine.begin() as connection:
            require_own_schema(connection)
            emit(connection, list(map(_event_of, sorted(overdue, key=lambda each: each.schedule_id))))


def _event_of(overdue: Overdue) -> NewEvent:
    due_at = overdue.due_at.astimezone(UTC).isoformat()
    data = {"id": overdue.schedule_id, "kind": "schedule", "name": overdue.name}
    data |= {"due_at": due_at, "run_id": overdue.run_id}
    return NewEvent(overdue.team_id, "run.overdue", data, once_key=f"{overdue.schedule_id} {due_at}")


def last_ended_run(engine: Engine, schedule: ScheduleRecord, day: str | None = None) -> JobRecord | None:
    """With a day: the last that was for that business date or an earlier one."""
    if day is None:
        return _last_run(engine, schedule, ~IN_QUEUE)
    given = jobs.c.request["business_date"].as_string()
    by_clock = jobs.c.created_at < datetime.fromisoformat(day).replace(tzinfo=UTC) + _NIGHT_ENDS
    return _last_run(engine, schedule, ~IN_QUEUE, (given <= day) | (given.is_(None) & by_clock))


def last_good_run(engine: Engine, schedule: ScheduleRecord) -> JobRecord | None:
    """The last that estimated anything. A run of the first release has no `outcome`."""
    is_good = func.coalesce(
        jobs.c.result["outcome"].as_string() != "failed", jobs.c.result["succeeded"].as_integer() > 0
    )
    return _last_run(engine, schedule, jobs.c.status == Status.SUCCEEDED, is_good)


def _last_run(engine: Engine, schedule: ScheduleRecord, *conditions: ColumnElement[Any]) -> JobRecord | None:
    query = select(*RECORD_COLUMNS).where(jobs.c.schedule_id == schedule.id, *conditions)
    with engine.connect() as connection:
        row = connection.execute(query.order_by(jobs.c.id.desc()).limit(1)).first()
    return None if row is None else JobRecord(*row)
