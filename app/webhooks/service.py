"""Creates, changes, tries and removes webhooks."""

import base64
import secrets
from datetime import UTC, datetime
from typing import Any

from volserve.app.context import Context
from volserve.app.events.records import TEST_EVENT
from volserve.app.events.store import EventRecord
from volserve.app.http.paging import page_of
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.store.ids import is_id
from volserve.app.teams import quotas
from volserve.app.webhooks.hosts import allowed_url
from volserve.app.webhooks.schemas import Webhook, WebhookChange, WebhookRequest
from volserve.app.webhooks.store import WebhookRecord


def create(context: Context, body: WebhookRequest) -> Webhook:
    if context.stores.webhooks.get(context.creation_id):  # The answer with its secret was lost.
        return rotate_secret(context, context.creation_id)
    quotas.require_room(context, "webhooks")
    url, secret = allowed_url(body.url, context.settings.webhook_hosts), _new_secret()
    own = {"id": context.creation_id, "url": str(url), "secret": secret, "created_at": datetime.now(UTC)}
    context.stores.webhooks.create(body.model_dump() | own)
    return Webhook(**vars(find(context, context.creation_id)), secret=secret)


def find(context: Context, webhook_id: str) -> WebhookRecord:
    if record := is_id(webhook_id) and context.stores.webhooks.get(webhook_id):
        return record
    detail = f"There is no webhook {shorten(webhook_id)!r}; it may have been deleted. GET /v1/webhooks lists them."
    raise ProblemError(404, "not_found", detail)


def page(context: Context, cursor: str | None, limit: int) -> dict[str, Any]:
    return page_of(context.stores.webhooks.page(cursor, limit + 1), limit)


def change(context: Context, webhook_id: str, body: WebhookChange) -> WebhookRecord:
    record, values = find(context, webhook_id), body.model_dump(exclude_unset=True)
    if "url" in values:
        values["url"] = str(allowed_url(body.url, context.settings.webhook_hosts))
    if values:
        context.stores.webhooks.change(record.id, values)
    return find(context, webhook_id)


def rotate_secret(context: Context, webhook_id: str) -> Webhook:
    record = find(context, webhook_id)
    context.stores.webhooks.rotate(record.id, secret := _new_secret())
    return Webhook(**vars(record), secret=secret)


def send_test(context: Context, webhook_id: str) -> EventRecord | None:
    record, events = find(context, webhook_id), context.stores.events
    return events.get(events.add(TEST_EVENT, {"id": record.id}, record.id))


def delete(context: Context, webhook_id: str) -> None:
    context.stores.webhooks.delete(find(context, webhook_id).id)


def _new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
