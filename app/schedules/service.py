"""Creates, changes and runs schedules."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import RootModel

from volserve.app.context import Context
from volserve.app.http.paging import page_of
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.http.validation import validated
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobFilter, JobRecord
from volserve.app.outlook.service import check_tail_paths
from volserve.app.portfolios.service import lookup
from volserve.app.runs.submissions import models_of, run_submission, series_request, submission_for
from volserve.app.schedules.schemas import Schedule, ScheduleChange, ScheduleRequest
from volserve.app.schedules.store import ScheduleRecord
from volserve.app.schedules.timing import times_after
from volserve.app.schedules.trial import trial_dataset
from volserve.app.schedules.watching import last_ended_run
from volserve.app.series.daily_store import mark_outdated
from volserve.app.series.naming import known_ids
from volserve.app.store.ids import is_id
from volserve.app.teams import quotas
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.risk import DEFAULT_RISK_PATHS

_SHOWN_RUNS = 5
_TIMING = ("cron", "time_zone", "paused")


def create(context: Context, body: ScheduleRequest) -> Schedule:
    if made := context.schedules.get(context.creation_id):
        return show(context, made)
    quotas.require_room(context, "schedules")
    body.series_ids = known_ids(context.series, body.series_ids)
    body.portfolio_ids = _portfolio_ids(context, body.portfolio_ids)
    _check(context, body)
    now = datetime.now(UTC)
    record = ScheduleRecord(
        context.creation_id, body.model_dump(), _first_run(body, now), now, now, context.caller.team.id
    )
    context.schedules.create(record)
    return show(context, record)


def find(context: Context, schedule_id: str) -> ScheduleRecord:
    if record := is_id(schedule_id) and context.schedules.get(schedule_id):
        return record
    raise _not_found(schedule_id)


def page(context: Context, cursor: str | None, limit: int) -> dict[str, Any]:
    return page_of(context.schedules.page(cursor, limit + 1), limit, lambda record: show(context, record))


def change(context: Context, schedule_id: str, body: ScheduleChange) -> Schedule:
    find(context, schedule_id)
    if body.series_ids:
        body.series_ids = known_ids(context.series, body.series_ids)
    if body.portfolio_ids:
        body.portfolio_ids = _portfolio_ids(context, body.portfolio_ids)

    def edit(record: ScheduleRecord) -> ScheduleRecord:
        changed, now = validated(ScheduleRequest, body.applied_to(record.definition)), datetime.now(UTC)
        _check(context, changed)
        # A run that is overdue stays so, unless the times themselves change.
        is_retimed = any(getattr(changed, name) != record.definition[name] for name in _TIMING)
        next_run_at = _first_run(changed, now) if is_retimed else record.next_run_at
        now = max(now, record.updated_at + timedelta(microseconds=1))
        return replace(record, definition=changed.model_dump(), next_run_at=next_run_at, updated_at=now)

    # No lock is held meanwhile, so it starts again if a scheduler or another request was quicker.
    while not context.schedules.replace(before := find(context, schedule_id), record := edit(before)):
        pass
    if "official" in body.model_fields_set:
        _update_figures(context)
    return show(context, record)


def delete(context: Context, schedule_id: str) -> None:
    context.schedules.delete(find(context, schedule_id).id)
    _update_figures(context)


def _update_figures(context: Context) -> None:
    """Other fits may have become current, which the ledger must show."""
    mark_outdated(context.engine, context.caller.team.id)
    jobs.wake_workers(context, 1)


def run_now(context: Context, schedule_id: str, business_date: str | None, key: str | None) -> JobRecord:
    run = run_submission(find(context, schedule_id), context.series, None, business_date)
    return jobs.submit(context, run, RootModel[str](f"{schedule_id} {business_date or ''}".strip()), key)


def last_run_id(context: Context, schedule_id: str) -> str:
    """Of the newest that has ended, whatever became of it, so that a bad night never shows an older one's figures."""
    if (run := last_ended_run(context.engine, find(context, schedule_id))) is None:
        detail = f"No run of the schedule has ended yet. POST /v1/schedules/{schedule_id}/run starts one."
        raise ProblemError(404, "no_run", detail)
    return run.id


def show(context: Context, record: ScheduleRecord) -> Schedule:
    definition, times = record.definition, []
    if first := record.next_run_at:
        later = times_after(definition["cron"], definition["time_zone"], max(first, datetime.now(UTC)))
        times = [
            each.astimezone(ZoneInfo(definition["time_zone"])) for each in (first, *islice(later, _SHOWN_RUNS - 1))
        ]
    runs = context.jobs.page(JobFilter(schedule_id=record.id), before_id=None, limit=1)
    own = {"id": record.id, "created_at": record.created_at, "updated_at": record.updated_at}
    return Schedule.model_validate(definition | own | {"next_runs": times, "last_run_id": runs[0].id if runs else None})


def _first_run(schedule: ScheduleRequest, now: datetime) -> datetime | None:
    return None if schedule.paused else next(times_after(schedule.cron, schedule.time_zone, now), None)


def _portfolio_ids(context: Context, references: list[str]) -> list[str]:
    ids = []
    for each in references:
        if (record := lookup(context, each)) is None:
            raise InputError(f"`portfolio_ids` holds {shorten(each)!a}, which is no portfolio. Correct or remove it.")
        ids.append(record.id)
    return list(dict.fromkeys(ids))


def _check(context: Context, schedule: ScheduleRequest) -> None:
    """What would fail every row at night is refused now."""
    check_tail_paths(schedule.risk.levels, schedule.risk.horizons, DEFAULT_RISK_PATHS, can_ask_for_more=False)
    request = series_request(schedule, "")
    submission_for(request, trial_dataset(models_of(request)), context.settings)


def _not_found(schedule_id: str) -> ProblemError:
    detail = f"There is no schedule {shorten(schedule_id)!r}; it may have been deleted. GET /v1/schedules lists them."
    return ProblemError(404, "not_found", detail)
