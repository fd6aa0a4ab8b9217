"""Webhooks, and the events that are sent to them."""

from collections.abc import Sequence
from typing import Any, Literal, Self, Unpack

from volserve.client.connection import Connection, given, segment
from volserve.client.generated import answers
from volserve.client.options import WebhookOptions
from volserve.client.records import Resource, Rows

_Status = Literal["pending", "delivered", "failed"]


class Event(answers.Event):
    def _cells(self) -> dict[str, Any]:
        attempts = [each for delivery in self.deliveries for each in delivery.attempts]
        cells = {"timestamp": self.timestamp, "type": self.type, "about": self.data.get("name") or self.data["id"]}
        cells |= {"deliveries": " ".join(each.status for each in self.deliveries), "attempts": len(attempts)}
        return cells | {"last_error": attempts[-1].error if attempts else None, "id": self.id}


class Events:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, event_id: str) -> Event:
        return Event.model_validate(self._connection.json("GET", f"/v1/events/{segment(event_id)}"))

    def resend(
        self, event: Event | str, webhook: "Webhook | str | None" = None, *, idempotency_key: str | None = None
    ) -> Event:
        """To one webhook, or to all that it was meant for."""
        path = f"/v1/events/{segment(event if isinstance(event, str) else event.id)}/resend"
        body = given({"webhook_id": getattr(webhook, "id", webhook)})
        return Event.model_validate(self._connection.create(path, None, body, idempotency_key))

    def list(
        self,
        types: str | Sequence[str] = (),
        *,
        webhook_id: str | None = None,
        status: _Status | None = None,
        limit: int | None = 50,
    ) -> Rows[Event]:
        """Newest first. `status` is that of a delivery. A limit of None gives all."""
        found = self._connection.items("/v1/events", {"type": types, "webhook_id": webhook_id, "status": status}, limit)
        return Rows(map(Event.model_validate, found))


class Webhook(Resource, answers.Webhook):
    """It has its `secret` only straight after `create` or `rotate_secret`."""

    def change(self, url: str | None = None, **fields: Unpack[WebhookOptions]) -> Self:
        """Replace the fields that are given."""
        return self._become(self._connection.json("PATCH", self._path, body=given({"url": url}) | fields))

    def rotate_secret(self, *, idempotency_key: str | None = None) -> Self:
        """For a day, each event carries the old secret's signature too."""
        return self._become(self._connection.create(f"{self._path}/rotate-secret", key=idempotency_key))

    def test(self, *, idempotency_key: str | None = None) -> Event:
        """Send it an event of the type `webhook.test`."""
        return Event.model_validate(self._connection.create(f"{self._path}/test", key=idempotency_key))

    @property
    def _path(self) -> str:
        return f"/v1/webhooks/{self.id}"

    def _cells(self) -> dict[str, Any]:
        cells = super()._cells()
        return {name: cells[name] for name in ("name", "url", "paused", "pending", "failing", "failed", "id", "events")}

    def __repr__(self) -> str:
        title = f"Webhook {self.name or self.id!r}{', paused' if self.paused else ''}"
        return f"{title}: {', '.join(self.events)} to {self.url}"

    __str__ = __repr__


class Webhooks:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(self, url: str, *, idempotency_key: str | None = None, **fields: Unpack[WebhookOptions]) -> Webhook:
        """Keep the answer's `secret`, which is shown once."""
        made = self._connection.create("/v1/webhooks", None, given({"url": url, **fields}), idempotency_key)
        return Webhook._bound(self._connection, made)

    def get(self, name_or_id: str) -> Webhook:
        named = [each.id for each in self.list() if each.name == name_or_id]
        path = f"/v1/webhooks/{segment(named[0] if len(named) == 1 else name_or_id)}"
        return Webhook._bound(self._connection, self._connection.json("GET", path))

    def list(self) -> Rows[Webhook]:
        """Newest first."""
        return Rows(Webhook._bound(self._connection, each) for each in self._connection.items("/v1/webhooks", {}))
