"""The query parameters and headers that routes of every kind of job take."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Header, Query
from pydantic import AfterValidator, BeforeValidator

from volserve.app.http.idempotency import checked_key
from volserve.app.http.names import Name
from volserve.app.http.paging import Cursor, Limit, checked_id
from volserve.app.jobs.records import JobFilter, Status


def _read_instant(text: str) -> datetime:
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("Write an ISO 8601 date or time, like 2024-03-01T09:00:00Z; in a URL, + is %2B.") from None
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)


Wait = Annotated[
    float,
    Query(ge=0, le=60, allow_inf_nan=False, description="Hold the answer up to so many seconds, until the job ends."),
]
IdempotencyKey = Annotated[
    str | None,
    Header(alias="Idempotency-Key", description="Makes a retry safe: the same key and body give the same job."),
    AfterValidator(checked_key),
]
_IS_ID = checked_id("This is not an id. Send the `id` that the service answered with.")
_Instant = Annotated[datetime | None, BeforeValidator(_read_instant)]


@dataclass(frozen=True)
class Listing:
    wanted: JobFilter
    cursor: str | None
    limit: int


async def _listing(
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
    created_from: Annotated[_Instant, Query(description="Only jobs created then or later; UTC by default.")] = None,
    created_before: Annotated[_Instant, Query(description="Only jobs created before then; UTC by default.")] = None,
    parent_id: Annotated[str | None, Query(description="Only this job's parts."), _IS_ID] = None,
    series_id: Annotated[str | None, Query(description="Only the jobs on the series of this id or name.")] = None,
    schedule_id: Annotated[str | None, Query(description="Only this schedule's runs."), _IS_ID] = None,
    portfolio_id: Annotated[
        Name | None, Query(description="Only the jobs on the portfolio of this id or name.")
    ] = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> Listing:
    wanted = JobFilter(None, status, created_from, created_before, parent_id, series_id, schedule_id, portfolio_id)
    return Listing(wanted, cursor, limit)


ListQuery = Annotated[Listing, Depends(_listing)]
