"""A webhook, as it is sent and as it is shown."""

from datetime import datetime
from typing import Annotated, get_args

from pydantic import AfterValidator, Field

from volserve.app.events.records import EventType
from volserve.app.http.names import Name
from volserve.app.http.schemas import RequestSchema, Schema

_Url = Annotated[str, Field(max_length=2000)]
_Events = Annotated[
    list[EventType], Field(min_length=1, max_length=50), AfterValidator(lambda types: list(dict.fromkeys(types)))
]


class WebhookRequest(RequestSchema):
    """Where to send which events."""

    url: _Url
    """Its host must be one of the service's VOLSERVE_WEBHOOK_HOSTS."""
    events: _Events = Field(default=list(get_args(EventType)))
    """The types to send; by default all. A run is a job too, and is sent once: as `run.*` if that is asked for."""
    name: Name | None = None
    """For people."""
    parts: bool = False
    """Also send the end of each job that is part of another, such as each fit of a night."""
    paused: bool = False
    """Its events wait until it is resumed."""


class WebhookChange(RequestSchema):
    """Each field that is sent replaces the webhook's."""

    url: _Url = ""
    """Deliveries that are pending go to the new one."""
    events: _Events = Field(default_factory=list)
    """All the types to send."""
    name: Name | None = None
    """For people."""
    parts: bool = False
    """Whether to send the end of each job that is part of another."""
    paused: bool = False
    """Whether its events wait."""


class Webhook(Schema):
    """A stored webhook."""

    id: str
    """Names the webhook in its routes."""
    name: str | None
    """For people."""
    url: str
    """Where its events are posted."""
    events: list[str]
    """The types that it gets."""
    parts: bool
    """Whether it gets the end of each job that is part of another."""
    paused: bool
    """Whether its events wait. A receiver pauses its own hook by answering 410."""
    pending: int
    """Its deliveries that are still being tried."""
    failing: int
    """Those of them whose last attempt failed."""
    failed: int
    """The deliveries that were given up."""
    created_at: datetime
    """When it was made."""
    secret: str | None = None
    """What its events are signed with. It is shown once, in the answer that made it."""


class WebhookPage(Schema):
    """Webhooks, newest first."""

    items: list[Webhook]
    """This page's webhooks."""
    next: str | None
    """Send as `cursor` for the next page. Null on the last."""
