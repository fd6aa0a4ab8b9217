"""The SQL of one team's events."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Engine, exists, select, update

from volserve.app.events.outbox import store_event
from volserve.app.events.records import NewEvent
from volserve.app.store.database import insert_if_new
from volserve.app.store.tables import deliveries, events

_ASKED_FOR = {"status": "pending", "due_at": 0.0, "failures": 0}


@dataclass(frozen=True)
class EventRecord:
    id: str
    type: str
    timestamp: datetime
    data: dict[str, Any]
    # The fields of `Delivery`.
    deliveries: list[dict[str, Any]]


class EventStore:
    def __init__(self, engine: Engine, team_id: int) -> None:
        self._engine, self._team_id = engine, team_id

    def get(self, event_id: str) -> EventRecord | None:
        return next(iter(self._find([events.c.id == event_id], 1)), None)

    def page(
        self, types: Sequence[str], webhook_id: str | None, status: str | None, before_id: str | None, limit: int
    ) -> list[EventRecord]:
        """Newest first."""
        conditions: list[ColumnElement[bool]] = [events.c.type.in_(types)] if types else []
        conditions += [events.c.id < before_id] if before_id else []
        wanted = {"webhook_id": webhook_id, "status": status}
        if of_delivery := [deliveries.c[name] == value for name, value in wanted.items() if value]:
            conditions.append(exists().where(deliveries.c.event_id == events.c.id, *of_delivery))
        return self._find(conditions, limit)

    def add(self, event_type: str, data: dict[str, Any], webhook_id: str) -> str:
        with self._engine.begin() as connection:
            return store_event(connection, NewEvent(self._team_id, event_type, data), [webhook_id])

    def send_again(self, event_id: str, webhook_ids: Sequence[str]) -> None:
        """The caller has found the event and the hooks to be the team's."""
        rows = [_ASKED_FOR | {"event_id": event_id, "webhook_id": each, "attempts": []} for each in webhook_ids]
        own = (deliveries.c.event_id == event_id) & deliveries.c.webhook_id.in_(webhook_ids)
        with self._engine.begin() as connection:
            connection.execute(insert_if_new(connection, deliveries), rows)
            connection.execute(update(deliveries).where(own).values(_ASKED_FOR))

    def _find(self, conditions: Sequence[ColumnElement[bool]], limit: int) -> list[EventRecord]:
        query = select(*events.c["id", "type", "timestamp", "data"]).where(events.c.team_id == self._team_id)
        sent = defaultdict(list)
        with self._engine.connect() as connection:
            found = connection.execute(query.where(*conditions).order_by(events.c.id.desc()).limit(limit)).all()
            own = select(deliveries).where(deliveries.c.event_id.in_([each.id for each in found]))
            for row in connection.execute(own.order_by(deliveries.c.webhook_id)):
                following = (
                    None if row.due_at is None else max(datetime.fromtimestamp(row.due_at, UTC), datetime.now(UTC))
                )
                sent[row.event_id].append(row._asdict() | {"next_attempt_at": following})
        return [EventRecord(each.id, each.type, each.timestamp, each.data, sent[each.id]) for each in found]
