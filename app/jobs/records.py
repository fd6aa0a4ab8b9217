"""A job as the store holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum, StrEnum
from typing import Any

from volserve.app.store.bundles import Bundle

# A run's rows and an analysis's longest table are kept in this bundle, so that a list of jobs stays light.
ROWS_OF_RESULT = "result"
# Kept in a stored request, but shown beside it, so that the request can be sent again as it is shown.
MODEL_REASON = "model_reason"


class Rank(IntEnum):
    """Somebody waits for a desk's request, so it goes before a night's work."""

    DESK = 0
    NIGHT = 1


class Standing(IntEnum):
    """How much of its series a fit saw. With its schedule, that ranks it for the place of the current fit."""

    WHOLE_SERIES = 1
    # A range of dates, or a fit with a parameter fixed.
    PARTIAL = 2
    RESAMPLED = 3


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


@dataclass(frozen=True)
class JobRecord:
    id: str
    kind: str
    parent_id: str | None
    status: str
    progress: float
    request: dict[str, Any]
    result: dict[str, Any] | None
    error: dict[str, str] | None
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    fingerprint: str | None
    series_id: str | None
    schedule_id: str | None
    standing: int | None
    pruned_at: datetime | None
    team_id: int
    scheduled_by: str | None
    refit_of: str | None
    became_current: bool | None

    @property
    def has_ended(self) -> bool:
        return self.status not in UNFINISHED

    @property
    def model_reason(self) -> str | None:
        return self.request.get(MODEL_REASON)


@dataclass(frozen=True)
class Idempotency:
    """A client's key, and a hash of the request that it came with."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class JobFilter:
    kind: str | None = None
    status: Status | None = None
    created_from: datetime | None = None
    created_before: datetime | None = None
    parent_id: str | None = None
    series_id: str | None = None
    schedule_id: str | None = None
    portfolio_id: str | None = None


@dataclass(frozen=True)
class Submission:
    """A request that has been checked, ready to store."""

    kind: str
    request: Mapping[str, Any]
    inputs: Mapping[str, Bundle]
    # Jobs that must end before this one runs.
    children: Sequence["Submission"] = ()
    rank: Rank = Rank.DESK
    standing: Standing | None = None
    schedule_id: str | None = None
    scheduled_by: str | None = None
    refit_of: str | None = None
    # Further inputs, each copied from an earlier job's id and bundle if that still exists.
    copies: Mapping[str, tuple[str, str]] = field(default_factory=dict)
