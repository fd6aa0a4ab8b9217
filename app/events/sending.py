"""The SQL of the deliveries that are due. Several processes may send at once."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Engine, exists, select, update

from volserve.app.store.columns import DatabaseClock
from volserve.app.store.database import require_own_schema
from volserve.app.store.tables import deliveries, events, webhooks

ATTEMPT_SECONDS = 15
# A delivery whose sender has died falls due again after so many seconds.
_CLAIM_SECONDS = 2 * ATTEMPT_SECONDS
# The pauses between attempts: about three days in all.
BACKOFF_SECONDS = (5, 30, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400)
FORMER_SECRET_SERVES = timedelta(hours=24)
_KEPT_ATTEMPTS, _LONGEST_PAUSE, _GONE = 50, 86_400, 410
_IS_DUE = deliveries.c.due_at.is_not(None) & (deliveries.c.due_at <= DatabaseClock())


@dataclass(frozen=True)
class Outgoing:
    event_id: str
    webhook_id: str
    team_id: int
    # When its claim runs out. Asking for it again sets `due_at` anew, and so keeps it due.
    due_at: float
    body: dict[str, Any] = field(repr=False)
    # A URL may hold a token.
    url: str = field(repr=False)
    secrets: list[str] = field(repr=False)


@dataclass(frozen=True)
class Attempt:
    at: datetime
    seconds: float
    status: int | None = None
    error: str | None = None
    # The pause that the receiver asked for.
    retry_after: float = 0.0


def claim_deliveries(engine: Engine, room: Callable[[int, str, list[Outgoing]], int]) -> list[Outgoing]:
    """`room` says how many more a team's hook may have under way, given those that were claimed so far."""
    has_due = exists().where(deliveries.c.webhook_id == webhooks.c.id, _IS_DUE)
    with engine.connect() as connection:
        hooks = list(connection.execute(select(webhooks).where(~webhooks.c.paused, has_due)))
    # So that none of a team's hooks is always the last to be served.
    random.shuffle(hooks)
    claimed: list[Outgoing] = []
    for hook in hooks:
        if (count := room(hook.team_id, hook.id, claimed)) > 0:
            with engine.begin() as connection:
                require_own_schema(connection)
                claimed += _claim(connection, hook, count)
    return claimed


def _claim(connection: Connection, hook: Any, count: int) -> list[Outgoing]:
    due = (deliveries.c.webhook_id == hook.id) & _IS_DUE
    first = select(deliveries.c.event_id).where(due).order_by(deliveries.c.due_at, deliveries.c.event_id).limit(count)
    ids = connection.scalars(first.with_for_update(skip_locked=True)).all()
    # SQLite has taken no lock yet, so the condition must hold again.
    claiming = update(deliveries).where(due, deliveries.c.event_id.in_(ids))
    claiming = claiming.values(due_at=DatabaseClock() + _CLAIM_SECONDS).returning(*deliveries.c["event_id", "due_at"])
    until = {row.event_id: row.due_at for row in connection.execute(claiming)}
    is_rotating = hook.rotated_at and datetime.now(UTC) - hook.rotated_at < FORMER_SECRET_SERVES
    secrets = [hook.secret, hook.former_secret] if is_rotating else [hook.secret]
    return [
        Outgoing(event.id, hook.id, hook.team_id, until[event.id], _body(event), hook.url, secrets)
        for event in connection.execute(select(events).where(events.c.id.in_(until)).order_by(events.c.id))
    ]


def _body(event: Any) -> dict[str, Any]:
    return {"type": event.type, "timestamp": event.timestamp.isoformat().replace("+00:00", "Z"), "data": event.data}


def record_attempt(engine: Engine, sent: Outgoing, attempt: Attempt) -> None:
    """The answer 410 pauses the hook, whose deliveries then wait for it."""
    own = update(deliveries).where(deliveries.c.event_id == sent.event_id, deliveries.c.webhook_id == sent.webhook_id)
    with engine.begin() as connection:
        if attempt.status == _GONE:
            connection.execute(update(webhooks).where(webhooks.c.id == sent.webhook_id).values(paused=True))
        # A write that changes nothing takes the row's lock on Postgres, and the file's on SQLite.
        if (row := connection.execute(own.values(status=deliveries.c.status).returning(deliveries)).first()) is None:
            return
        noted = {"at": attempt.at.isoformat(), "seconds": attempt.seconds}
        noted |= {"status": attempt.status, "error": attempt.error}
        values = _next_step(row.failures, attempt) if row.due_at == sent.due_at else {}
        connection.execute(own.values(attempts=[*row.attempts, noted][-_KEPT_ATTEMPTS:], **values))


def _next_step(failures: int, attempt: Attempt) -> dict[str, Any]:
    if attempt.error is None:
        return {"status": "delivered", "due_at": None}
    if failures >= len(BACKOFF_SECONDS):
        return {"status": "failed", "due_at": None, "failures": failures + 1}
    pause = max(BACKOFF_SECONDS[failures] * random.uniform(0.8, 1), min(attempt.retry_after, _LONGEST_PAUSE))
    return {"due_at": DatabaseClock() + pause, "failures": failures + 1}
