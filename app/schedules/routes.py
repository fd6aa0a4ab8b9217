"""/v1/schedules: estimate books of series again and again."""

from typing import Annotated, Any

from anyio import to_thread
from fastapi import Body, Query, Response
from fastapi.openapi.models import Example

from volserve.app.context import CurrentContext
from volserve.app.data.schemas import Day
from volserve.app.http.idempotency import KEYED
from volserve.app.http.paging import Cursor, Limit
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format
from volserve.app.jobs.lifecycle import accepted
from volserve.app.jobs.parameters import IdempotencyKey, Wait
from volserve.app.jobs.records import JobRecord
from volserve.app.runs.results import RunJob, RunResult
from volserve.app.runs.routes import read_report
from volserve.app.schedules import service
from volserve.app.schedules.schemas import Schedule, ScheduleChange, SchedulePage, ScheduleRequest

router = strict_router("/v1/schedules", "Schedules")
_NOT_FOUND = documented({404: "There is no such schedule."})
_NO_REPORT = documented({404: "There is no such schedule, or no run has ended.", 409: "The run's fits go on."})
_EXAMPLE = Example(
    summary="Every weekday night",
    value={
        "cron": "0 22 * * 1-5",
        "time_zone": "Europe/London",
        "tags": ["equities"],
        "fit": {"model": {"errors": "t", "leverage": True}},
        "risk": {"levels": [0.975, 0.99], "horizons": [1, 10]},
    },
)


@router.post("", status_code=201, responses=documented(BODY_PROBLEMS), openapi_extra=KEYED)
def create_schedule(
    context: CurrentContext,
    body: Annotated[ScheduleRequest, Body(openapi_examples={"nightly": _EXAMPLE})],
    response: Response,
) -> Schedule:
    """Store a schedule. The answer shows its next times."""
    schedule = service.create(context, body)
    response.headers["Location"] = f"{router.prefix}/{schedule.id}"
    return schedule


@router.get("", response_model=SchedulePage)
def list_schedules(context: CurrentContext, limit: Limit = 50, cursor: Cursor = None) -> dict[str, Any]:
    """Schedules, newest first."""
    return service.page(context, cursor, limit)


@router.get("/{id}", responses=_NOT_FOUND)
def read_schedule(context: CurrentContext, schedule_id: ResourceId) -> Schedule:
    """The schedule, with its next times and its newest run."""
    return service.show(context, service.find(context, schedule_id))


@router.patch("/{id}", responses=_NOT_FOUND | documented(BODY_PROBLEMS))
def change_schedule(context: CurrentContext, schedule_id: ResourceId, body: ScheduleChange) -> Schedule:
    """Replace the fields that are sent. A run that has begun keeps the old ones."""
    return service.change(context, schedule_id, body)


@router.post("/{id}/pause", responses=_NOT_FOUND)
def pause_schedule(context: CurrentContext, schedule_id: ResourceId) -> Schedule:
    """Start no more runs. One that has begun goes on."""
    return service.change(context, schedule_id, ScheduleChange(paused=True))


@router.post("/{id}/resume", responses=_NOT_FOUND)
def resume_schedule(context: CurrentContext, schedule_id: ResourceId) -> Schedule:
    """Run again from the next time on. Times that passed during the pause are not made up."""
    return service.change(context, schedule_id, ScheduleChange(paused=False))


@router.delete("/{id}", status_code=204, responses=_NOT_FOUND)
def delete_schedule(context: CurrentContext, schedule_id: ResourceId) -> None:
    """Remove the schedule. Its runs and their fits stay, but no longer rank as official."""
    service.delete(context, schedule_id)


@router.post("/{id}/run", status_code=202, response_model=RunJob, responses=_NOT_FOUND)
async def run_schedule(
    context: CurrentContext,
    schedule_id: ResourceId,
    response: Response,
    business_date: Annotated[Day | None, Query(description="Judge `stale` against this date, and not today.")] = None,
    key: IdempotencyKey = None,
    wait: Wait = 0,
) -> JobRecord:
    """Queue a run now, even of a paused schedule. `Location` names the job; the next times stay as they are."""
    limiter = context.caller.share.submissions
    job = await to_thread.run_sync(service.run_now, context, schedule_id, business_date, key, limiter=limiter)
    return await accepted(context, job, "/v1/runs", wait, response)


@router.get("/{id}/report", response_model=RunResult, responses=CSV_ANSWER | _NO_REPORT)
def read_latest_report(context: CurrentContext, schedule_id: ResourceId, form: Format = "json") -> RunResult | Response:
    """The report of its newest run that has ended, at an address that does not change."""
    return read_report(context, service.last_run_id(context, schedule_id), form)
