"""Stores events, each with a delivery for every hook that asks for it, in the transaction that causes them."""

from collections.abc import Sequence
from datetime import UTC, datetime

from sqlalchemy import Connection, Engine, bindparam, delete, insert, select

from volserve.app.events.records import NewEvent
from volserve.app.store.database import insert_if_new
from volserve.app.store.ids import id_prefix, new_id
from volserve.app.store.tables import deliveries, events, webhooks

_PRUNED_AT_ONCE = 2000
# The lock keeps a hook from being deleted before its delivery is stored.
_HOOKS = select(*webhooks.c["id", "team_id", "events", "parts"]).where(webhooks.c.team_id.in_(bindparam("teams")))
_HOOKS = _HOOKS.with_for_update(read=True, key_share=True)


def emit(connection: Connection, new: Sequence[NewEvent]) -> None:
    if not new:
        return
    hooks = connection.execute(_HOOKS, {"teams": list({each.team_id for each in new})}).all()
    for event in new:
        own = [each for each in hooks if each.team_id == event.team_id and (each.parts or not event.is_part)]
        asking = [each.id for each in own if event.type in each.events]
        if asking or not event.is_part:
            store_event(connection, event, asking)
        widely = [each.id for each in own if event.wider_type in each.events and each.id not in asking]
        if widely and event.wider_type:
            store_event(connection, NewEvent(event.team_id, event.wider_type, event.data), widely)


def store_event(connection: Connection, event: NewEvent, hook_ids: Sequence[str]) -> str:
    """Returns its id."""
    now = datetime.now(UTC)
    row = {"id": (event_id := new_id(now)), "team_id": event.team_id, "type": event.type, "timestamp": now}
    row |= {"data": dict(event.data), "once_key": event.once_key}
    is_stored = connection.execute(insert_if_new(connection, events).returning(events.c.id), row).first()
    if is_stored and hook_ids:
        waiting = {"event_id": event_id, "status": "pending", "due_at": 0.0, "failures": 0, "attempts": []}
        connection.execute(insert(deliveries), [waiting | {"webhook_id": each} for each in hook_ids])
    return event_id


def prune_events(engine: Engine, before: datetime) -> bool:
    """Remove some of the events that are older, with their deliveries. Returns whether more may be left."""
    with engine.begin() as connection:
        old = select(events.c.id).where(events.c.id < id_prefix(before)).limit(_PRUNED_AT_ONCE)
        if ids := connection.scalars(old.with_for_update(skip_locked=True)).all():
            connection.execute(delete(events).where(events.c.id.in_(ids)))
    return len(ids) == _PRUNED_AT_ONCE
