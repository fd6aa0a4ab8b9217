"""The SQL of one team's webhooks. No read here gives a secret."""

from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Engine, delete, func, insert, select, update

from volserve.app.store.tables import deliveries, webhooks


@dataclass(frozen=True)
class WebhookRecord:
    id: str
    name: str | None
    url: str
    events: list[str]
    parts: bool
    paused: bool
    created_at: datetime
    pending: int
    failing: int
    failed: int


_IS_PENDING = deliveries.c.due_at.is_not(None)
_COUNTED = {
    "pending": _IS_PENDING,
    "failing": _IS_PENDING & (deliveries.c.failures > 0),
    "failed": deliveries.c.status == "failed",
}
_COUNTS = {
    name: select(func.count()).where(deliveries.c.webhook_id == webhooks.c.id, condition).scalar_subquery()
    for name, condition in _COUNTED.items()
}
_COLUMNS = [_COUNTS[each.name] if each.name in _COUNTS else webhooks.c[each.name] for each in fields(WebhookRecord)]


class WebhookStore:
    def __init__(self, engine: Engine, team_id: int) -> None:
        self._engine, self._team_id, self._is_own = engine, team_id, webhooks.c.team_id == team_id

    def create(self, row: dict[str, Any]) -> None:
        with self._engine.begin() as connection:
            connection.execute(insert(webhooks), row | {"team_id": self._team_id})

    def get(self, webhook_id: str) -> WebhookRecord | None:
        return next(iter(self._find(webhooks.c.id == webhook_id)), None)

    def page(self, before_id: str | None = None, limit: int | None = None) -> list[WebhookRecord]:
        """Newest first."""
        return self._find(*([webhooks.c.id < before_id] if before_id else []), limit=limit)

    def change(self, webhook_id: str, values: dict[str, Any]) -> None:
        with self._engine.begin() as connection:
            connection.execute(update(webhooks).where(webhooks.c.id == webhook_id, self._is_own).values(values))

    def rotate(self, webhook_id: str, secret: str) -> None:
        self.change(webhook_id, {"secret": secret, "former_secret": webhooks.c.secret, "rotated_at": datetime.now(UTC)})

    def delete(self, webhook_id: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(delete(webhooks).where(webhooks.c.id == webhook_id, self._is_own))

    def _find(self, *conditions: ColumnElement[bool], limit: int | None = None) -> list[WebhookRecord]:
        query = select(*_COLUMNS).where(self._is_own, *conditions).order_by(webhooks.c.id.desc()).limit(limit)
        with self._engine.connect() as connection:
            return [WebhookRecord(*row) for row in connection.execute(query)]
