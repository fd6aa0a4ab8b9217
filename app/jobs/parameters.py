"""The query parameters and headers that routes of every kind of job take."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Header, Path, Query
from pydantic import AfterValidator, BeforeValidator

from app.jobs.records import JobFilter, Status, is_id


def _check_key(key: str | None) -> str | None:
    if key is not None and not (0 < len(key) <= 255 and key.isascii() and key.isprintable()):
        raise ValueError("A key is 1 to 255 printable ASCII characters. Send a UUID, for instance.")
    return key


def _check_cursor(cursor: str | None) -> str | None:
    if cursor is not None and not is_id(cursor):
        raise ValueError("This is not a cursor. Send the `next` of the previous page.")
    return cursor


def _check_id(job_id: str | None) -> str | None:
    if job_id is not None and not is_id(job_id):
        raise ValueError("This is not a job's id. Send the `id` of a comparison.")
    return job_id


def _read_instant(text: str) -> datetime:
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("Write an ISO 8601 date or time, like 2024-03-01T09:00:00Z; in a URL, + is %2B.") from None
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)


JobId = Annotated[str, Path(alias="id", description="The job's `id`.")]
Wait = Annotated[
    float,
    Query(ge=0, le=60, allow_inf_nan=False, description="Hold the answer up to so many seconds, until the job ends."),
]
IdempotencyKey = Annotated[
    str | None,
    Header(alias="Idempotency-Key", description="Makes a retry safe: the same key and body give the same job."),
    AfterValidator(_check_key),
]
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
    parent_id: Annotated[str | None, Query(description="Only this job's parts."), AfterValidator(_check_id)] = None,
    limit: Annotated[int, Query(ge=1, le=200, description="The most jobs on a page.")] = 50,
    cursor: Annotated[str | None, Query(description="The last page's `next`."), AfterValidator(_check_cursor)] = None,
) -> Listing:
    return Listing(JobFilter(None, status, created_from, created_before, parent_id), cursor, limit)


ListQuery = Annotated[Listing, Depends(_listing)]
