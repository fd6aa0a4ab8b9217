"""The SQL of the requests with an Idempotency-Key that make no job."""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, Engine, delete, select, update

from volserve.app.store.columns import DatabaseClock
from volserve.app.store.database import insert_if_new
from volserve.app.store.ids import new_id
from volserve.app.store.tables import keyed_requests

# After so long, an attempt that has not answered is taken to have died.
ATTEMPT_SECONDS = 30
KEPT_SECONDS = 86_400


@dataclass(frozen=True)
class Attempt:
    fingerprint: str
    creation_id: str
    # Whether it is the caller's to make. Otherwise it is under way, or has answered.
    is_ours: bool
    status: int | None
    headers: dict[str, str] | None
    content: bytes | None


@dataclass(frozen=True)
class KeyedRequest:
    engine: Engine
    team_id: int
    key: str

    def claim(self, fingerprint: str) -> Attempt:
        held = {"held_until": DatabaseClock() + ATTEMPT_SECONDS}
        new = {"team_id": self.team_id, "key": self.key, "fingerprint": fingerprint} | held
        is_dead = keyed_requests.c.status.is_(None) & (keyed_requests.c.held_until <= DatabaseClock())
        taking_over = update(keyed_requests).where(self._own, is_dead, keyed_requests.c.fingerprint == fingerprint)
        while True:
            with self.engine.begin() as connection:
                opening = insert_if_new(connection, keyed_requests).values(**new, creation_id=new_id(datetime.now(UTC)))
                steps = (each.returning(keyed_requests.c.key) for each in (opening, taking_over.values(held)))
                is_ours = any(connection.execute(each).first() for each in steps)
                # Another attempt may have been refused meanwhile, which frees the key.
                if row := connection.execute(select(keyed_requests).where(self._own)).first():
                    return Attempt(row.fingerprint, row.creation_id, is_ours, row.status, row.headers, row.content)

    def keep(self, status: int, headers: dict[str, str], content: bytes) -> None:
        self._change(status=status, headers=headers, content=content)

    def give_up(self) -> None:
        """It may have taken effect, so the next attempt gets the same id."""
        self._change(held_until=DatabaseClock())

    def forget(self) -> None:
        """It was refused, so the key is free for a corrected request."""
        with self.engine.begin() as connection:
            connection.execute(delete(keyed_requests).where(self._own, keyed_requests.c.status.is_(None)))

    def _change(self, **values: object) -> None:
        with self.engine.begin() as connection:
            connection.execute(
                update(keyed_requests).where(self._own, keyed_requests.c.status.is_(None)).values(values)
            )

    @property
    def _own(self) -> ColumnElement[bool]:
        return (keyed_requests.c.team_id == self.team_id) & (keyed_requests.c.key == self.key)


def prune_keyed_requests(engine: Engine) -> None:
    with engine.begin() as connection:
        connection.execute(delete(keyed_requests).where(keyed_requests.c.held_until < DatabaseClock() - KEPT_SECONDS))
