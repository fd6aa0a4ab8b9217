"""Lists events, and sends them again."""

from typing import Any

from volserve.app.context import Context
from volserve.app.events.store import EventRecord
from volserve.app.http.paging import page_of
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.store.ids import is_id
from volserve.app.webhooks import service as webhooks
from volserve.estimation.errors import InputError


def find(context: Context, event_id: str) -> EventRecord:
    if record := is_id(event_id) and context.stores.events.get(event_id):
        return record
    raise ProblemError(404, "not_found", f"There is no event {shorten(event_id)!r}. GET /v1/events lists them.")


def page(
    context: Context, types: list[str], webhook_id: str | None, status: str | None, cursor: str | None, limit: int
) -> dict[str, Any]:
    hook_id = None if webhook_id is None else webhooks.find(context, webhook_id).id
    return page_of(context.stores.events.page(types, hook_id, status, cursor, limit + 1), limit)


def send_again(context: Context, event_id: str, webhook_id: str | None) -> EventRecord:
    hook_ids = [each["webhook_id"] for each in find(context, event_id).deliveries]
    if webhook_id is not None:
        hook_ids = [webhooks.find(context, webhook_id).id]
    if not hook_ids:
        raise InputError("No webhook asked for this event. Name the one that is to get it, as `webhook_id`.")
    context.stores.events.send_again(event_id, hook_ids)
    return find(context, event_id)
