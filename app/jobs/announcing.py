"""What others learn of a job's end: its event, and for a run the count of its rows."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from volserve.app.events.records import NewEvent
from volserve.app.jobs import kinds
from volserve.app.jobs.counts import RUN_ROWS, Count
from volserve.app.jobs.records import Status
from volserve.app.store.tables import jobs

RunOutcome = Literal["complete", "partial", "failed"]
ANNOUNCED_COLUMNS = jobs.c["id", "kind", "parent_id", "series_id", "portfolio_id", "schedule_id", "team_id"]


def rows_of_run(result: Mapping[str, Any]) -> tuple[int, int]:
    """The series and portfolios that got figures, and those that did not."""
    fitted = [each["status"] == "succeeded" for each in result.get("portfolios", ())]
    return result["succeeded"] + sum(fitted), result["failed"] + len(fitted) - sum(fitted)


def outcome_of_run(result: Mapping[str, Any] | None) -> RunOutcome:
    """A run that estimated nothing has failed, whatever its status."""
    succeeded, failed = rows_of_run(result) if result else (0, 0)
    return "failed" if not succeeded else "partial" if failed else "complete"


def row_counts(kind: str, result: Mapping[str, Any] | None) -> Iterator[Count]:
    if kind == kinds.RUN and result:
        for status, rows in zip((Status.SUCCEEDED, Status.FAILED), rows_of_run(result), strict=True):
            yield Count(RUN_ROWS, status, None, rows, 0.0)


def event_of(job: Any, status: Status, result: Mapping[str, Any] | None, error: Mapping[str, str] | None) -> NewEvent:
    """The job is a row with the `ANNOUNCED_COLUMNS`."""
    data = {each.name: getattr(job, each.name) for each in ANNOUNCED_COLUMNS if each.name != "team_id"}
    data |= {"status": status, "error": error}
    if job.kind != kinds.RUN:
        data["converged"] = (result or {}).get("converged")
        return NewEvent(job.team_id, f"job.{status}", data, is_part=job.parent_id is not None)
    data["outcome"] = outcome = outcome_of_run(result)
    if result:
        data["succeeded"], data["failed"] = rows_of_run(result)
        data |= {"flagged": result["flagged"], "warnings": result["warnings"]}
    verdict = Status.FAILED if status == Status.SUCCEEDED and outcome == "failed" else status
    return NewEvent(job.team_id, f"run.{verdict}", data, wider_type=f"job.{verdict}")
