"""/v1/events: what has happened, and how its deliveries fared."""

from typing import Annotated, Any, Literal

from fastapi import Query

from volserve.app.context import CurrentContext
from volserve.app.events import service
from volserve.app.events.records import DeliveryStatus, EventType
from volserve.app.events.schemas import Event, EventPage, ResendRequest
from volserve.app.events.store import EventRecord
from volserve.app.http.idempotency import KEYED
from volserve.app.http.paging import Cursor, Limit
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ResourceId, strict_router

router = strict_router("/v1/events", "Webhooks")
_NOT_FOUND = documented({404: "There is no such event or webhook."})
_Types = Annotated[
    list[Literal[EventType, "webhook.test"]] | None,
    Query(alias="type", max_length=20, description="Only events of this type; repeat it for several."),
]


@router.get("", response_model=EventPage, responses=_NOT_FOUND)
def list_events(
    context: CurrentContext,
    types: _Types = None,
    webhook_id: Annotated[str | None, Query(description="Only events for this webhook.")] = None,
    status: Annotated[DeliveryStatus | None, Query(description="Only events with a delivery in this state.")] = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> dict[str, Any]:
    """The events of the last 30 days, newest first. They are kept whether or not a webhook asks for them."""
    return service.page(context, list(types or ()), webhook_id, status, cursor, limit)


@router.get("/{id}", response_model=Event, responses=_NOT_FOUND)
def read_event(context: CurrentContext, event_id: ResourceId) -> EventRecord:
    """The event, with every attempt to deliver it."""
    return service.find(context, event_id)


@router.post(
    "/{id}/resend",
    status_code=202,
    response_model=Event,
    responses=_NOT_FOUND | documented(BODY_PROBLEMS),
    openapi_extra=KEYED,
)
def resend_event(context: CurrentContext, event_id: ResourceId, body: ResendRequest | None = None) -> EventRecord:
    """Deliver it again, under the same `webhook-id`."""
    return service.send_again(context, event_id, body.webhook_id if body else None)
