"""What needs attention in the nights' runs, and in the webhooks that should have told of them."""

from collections.abc import Collection, Iterator
from datetime import datetime

from volserve.app.context import Context
from volserve.app.jobs import service as jobs
from volserve.app.jobs.announcing import outcome_of_run, rows_of_run
from volserve.app.jobs.records import JobRecord, Status
from volserve.app.morning.results import Concern, Severity
from volserve.app.schedules.store import ScheduleRecord
from volserve.app.schedules.watching import Overdue, last_ended_run, overdue_runs


def of_schedules(
    context: Context, now: datetime, past_day: str | None, among: Collection[str] | None
) -> Iterator[Concern]:
    """With `among`, only the schedules that cover one of those series. A challenger's trouble is never critical."""
    overdue = {each.schedule_id: each for each in overdue_runs(context.engine, now, context.caller.team.id)}
    for schedule in context.schedules.page():
        definition = schedule.definition
        if among is not None and not {*definition["series_ids"], *context.series.tagged(definition["tags"])} & {*among}:
            continue
        if schedule.id in overdue and not past_day:
            yield _concern(schedule, "critical", "run_overdue", _lateness(overdue[schedule.id]))
        if run := last_ended_run(context.engine, schedule, past_day):
            yield from _of_run(schedule, jobs.with_whole_result(context, run), among)
        if definition["paused"] and not past_day:
            yield _concern(schedule, "notice", "schedule_paused", "It is paused, and runs only when asked to.")


def of_webhooks(context: Context) -> Iterator[Concern]:
    for hook in context.stores.webhooks.page():
        subject = {"subject_kind": "webhook", "subject_id": hook.id, "name": hook.name or hook.id}
        if hook.failed or hook.failing:
            message = f"{hook.failed + hook.failing:,} events have not been delivered. Its list of events says why."
            yield Concern.model_validate(
                subject | {"severity": "warning", "code": "webhook_failing", "message": message}
            )


def _of_run(schedule: ScheduleRecord, run: JobRecord, among: Collection[str] | None) -> Iterator[Concern]:
    which, result = (
        f"Its run of {run.request.get('business_date') or f'{run.created_at:%Y-%m-%d %H:%M} UTC'}",
        run.result,
    )
    if not result:
        fate = f"failed: {run.error['detail']}" if run.error else "was cancelled."
        yield _concern(
            schedule, "critical" if run.status == Status.FAILED else "warning", "run_failed", f"{which} {fate}"
        )
        return
    succeeded, failed = rows_of_run(result)
    if outcome_of_run(result) == "failed":
        causes = " ".join(each["message"] for each in result["warnings"])
        yield _concern(schedule, "critical", "run_failed", f"{which} estimated nothing. {causes}")
    elif failed:
        yield _concern(schedule, "warning", "run_partial", f"{which} failed for {failed:,} of {failed + succeeded:,}.")
    severity: Severity = "warning" if schedule.definition.get("official", True) else "notice"
    rows = [("series", each) for each in result["rows"] or () if among is None or each["series_id"] in among]
    for kind, row in [*rows, *(("portfolio", each) for each in result.get("portfolios", ()) if among is None)]:
        subject = {"subject_kind": kind, "subject_id": row[f"{kind}_id"], "name": row["name"] or row[f"{kind}_id"]}
        if row["status"] != "succeeded" or "not_converged" in row.get("flags", ()):
            cause = row["error"] or "It did not converge."
            message = f"Its fit in the schedule {_name(schedule)!r} failed, so an earlier one serves, if any. {cause}"
            yield Concern.model_validate(subject | {"severity": severity, "code": "fit_failed", "message": message})


def _lateness(overdue: Overdue) -> str:
    due = f"Its run was due at {overdue.due_at:%Y-%m-%d %H:%M} UTC"
    return f"{due}, and has not ended." if overdue.run_id else f"{due}, and has not begun. Is the scheduler running?"


def _concern(schedule: ScheduleRecord, severity: Severity, code: str, message: str) -> Concern:
    own = "warning" if severity == "critical" and not schedule.definition.get("official", True) else severity
    return Concern(
        severity=own, code=code, subject_kind="schedule", subject_id=schedule.id, name=_name(schedule), message=message
    )


def _name(schedule: ScheduleRecord) -> str:
    return str(schedule.definition["name"] or schedule.id)
