"""Events as the API shows them."""

from datetime import datetime
from typing import Any

from volserve.app.events.records import DeliveryStatus
from volserve.app.http.schemas import RequestSchema, Schema


class Attempt(Schema):
    """One try at a delivery."""

    at: datetime
    """When it began."""
    seconds: float
    """How long it took."""
    status: int | None
    """The receiver's HTTP status; null if it gave none."""
    error: str | None
    """Why it does not count as delivered."""


class Delivery(Schema):
    """An event on its way to one webhook."""

    webhook_id: str
    """The hook."""
    status: DeliveryStatus
    """`failed` once the last of its attempts has failed."""
    next_attempt_at: datetime | None
    """While it is pending, and unless the hook is paused."""
    attempts: list[Attempt]
    """Oldest first."""


class Event(Schema):
    """Something that happened. A receiver gets `type`, `timestamp` and `data`."""

    id: str
    """A receiver gets it as the header `webhook-id`, the same on every attempt."""
    type: str
    """Such as `run.failed`."""
    timestamp: datetime
    """When it happened."""
    data: dict[str, Any]
    """The `id` of the job, series, portfolio or schedule, and what became of it."""
    deliveries: list[Delivery]
    """One for each hook that asked for it."""


class EventPage(Schema):
    """Events, newest first."""

    items: list[Event]
    """This page's events."""
    next: str | None
    """Send as `cursor`, with the same filters, for the next page. Null on the last."""


class ResendRequest(RequestSchema):
    """Where to send an event again."""

    webhook_id: str | None = None
    """One hook, which need not have had it before. By default all that it was meant for."""
