"""A job as the store holds it."""

import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import Any

from app.store.bundles import Bundle

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ID = re.compile(r"[0-9a-f]{32}")


class Kind(StrEnum):
    FIT = "fit"
    COMPARISON = "comparison"
    BACKTEST = "backtest"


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

    @property
    def has_ended(self) -> bool:
        return self.status not in UNFINISHED


@dataclass(frozen=True)
class Idempotency:
    """A client's key, and a hash of the request that it came with."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class JobFilter:
    kind: Kind | None = None
    status: Status | None = None
    created_from: datetime | None = None
    created_before: datetime | None = None
    parent_id: str | None = None


@dataclass(frozen=True)
class Submission:
    """A request that has been checked, ready to store."""

    kind: Kind
    request: Mapping[str, Any]
    inputs: Mapping[str, Bundle]
    # Jobs that must end before this one runs.
    children: Sequence["Submission"] = ()


def new_id(created_at: datetime) -> str:
    """An unguessable id that sorts by creation time."""
    return id_prefix(created_at) + secrets.token_hex(9)


def id_prefix(instant: datetime) -> str:
    """Sorts after the ids made before the instant, and before all others."""
    microseconds = (instant - _EPOCH) // timedelta(microseconds=1)
    return f"{min(max(microseconds, 0), 16**14 - 1):014x}"


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None
