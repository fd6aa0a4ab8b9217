"""/v1/webhooks: have events sent to your own programs."""

from typing import Any

from fastapi import Response

from volserve.app.context import CurrentContext
from volserve.app.events.schemas import Event
from volserve.app.events.store import EventRecord
from volserve.app.http.idempotency import KEYED
from volserve.app.http.paging import Cursor, Limit
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ResourceId, strict_router
from volserve.app.webhooks import service
from volserve.app.webhooks.schemas import Webhook, WebhookChange, WebhookPage, WebhookRequest
from volserve.app.webhooks.store import WebhookRecord

router = strict_router("/v1/webhooks", "Webhooks")
_NOT_FOUND, _BAD_BODY = documented({404: "There is no such webhook."}), documented(BODY_PROBLEMS)


@router.post("", status_code=201, responses=_BAD_BODY, openapi_extra=KEYED)
def create_webhook(context: CurrentContext, body: WebhookRequest, response: Response) -> Webhook:
    """Have events posted to a URL, signed as the Standard Webhooks specification says. Keep the answer's `secret`."""
    webhook = service.create(context, body)
    response.headers.update({"Location": f"{router.prefix}/{webhook.id}", "Cache-Control": "no-store"})
    return webhook


@router.get("", response_model=WebhookPage)
def list_webhooks(context: CurrentContext, limit: Limit = 50, cursor: Cursor = None) -> dict[str, Any]:
    """Webhooks, newest first."""
    return service.page(context, cursor, limit)


@router.get("/{id}", response_model=Webhook, responses=_NOT_FOUND)
def read_webhook(context: CurrentContext, webhook_id: ResourceId) -> WebhookRecord:
    """The webhook, without its secret. `GET /v1/events?webhook_id=` lists its deliveries."""
    return service.find(context, webhook_id)


@router.patch("/{id}", response_model=Webhook, responses=_NOT_FOUND | _BAD_BODY)
def change_webhook(context: CurrentContext, webhook_id: ResourceId, body: WebhookChange) -> WebhookRecord:
    """Replace the fields that are sent."""
    return service.change(context, webhook_id, body)


@router.post("/{id}/rotate-secret", responses=_NOT_FOUND, openapi_extra=KEYED)
def rotate_webhook_secret(context: CurrentContext, webhook_id: ResourceId, response: Response) -> Webhook:
    """Make a new secret, and show it once. For a day, each event carries the old one's signature too."""
    response.headers["Cache-Control"] = "no-store"
    return service.rotate_secret(context, webhook_id)


@router.post("/{id}/test", status_code=202, response_model=Event, responses=_NOT_FOUND, openapi_extra=KEYED)
def test_webhook(context: CurrentContext, webhook_id: ResourceId) -> EventRecord | None:
    """Send it an event of the type `webhook.test`."""
    return service.send_test(context, webhook_id)


@router.delete("/{id}", status_code=204, responses=_NOT_FOUND)
def delete_webhook(context: CurrentContext, webhook_id: ResourceId) -> None:
    """Remove the webhook and its deliveries. The events stay."""
    service.delete(context, webhook_id)
