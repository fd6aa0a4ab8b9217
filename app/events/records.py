"""The types of event, and an event before it is stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

EventType = Literal[
    "job.succeeded",
    "job.failed",
    "job.cancelled",
    "run.succeeded",
    "run.failed",
    "run.cancelled",
    "run.overdue",
    "breach.recorded",
    "breach.withdrawn",
    "limit.warning",
    "limit.exceeded",
    "limit.cleared",
    "limit.unknown",
]
TEST_EVENT = "webhook.test"
DeliveryStatus = Literal["pending", "delivered", "failed"]


@dataclass(frozen=True)
class NewEvent:
    team_id: int
    type: str
    # It has the `id` of what the event is about.
    data: Mapping[str, Any]
    # The end of a job that is part of another. It is stored only for the hooks that ask for parts.
    is_part: bool = False
    # A wider type, under which it goes to the hooks that do not ask for its own.
    wider_type: str | None = None
    # Of several events with this key, only the first is stored.
    once_key: str | None = None
