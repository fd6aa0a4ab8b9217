"""The SQL of the daily states, and of the series that wait for a new one.

A state names the version of its series, the fit and the engine that made it. A read takes it only if all three are
still in force, so none can give yesterday's figure as today's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Engine, bindparam, case, delete, exists, insert, select, update

from volserve.app.data.provenance import ENGINE_VERSION
from volserve.app.jobs.current_fits import CURRENT_FIT_ID, DUE, mark_due
from volserve.app.jobs.records import JobRecord
from volserve.app.series.records import SeriesRecord
from volserve.app.store.bundles import Bundle, pack, unpack
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.tables import daily_states, jobs, series

# A series whose worker has died falls due again after so many seconds.
_CLAIM_SECONDS = 60


def _is_in_force(fit_id: ColumnElement[Any]) -> ColumnElement[bool]:
    own = (daily_states.c.series_id == series.c.id) & (daily_states.c.series_updated_at == series.c.updated_at)
    return own & (daily_states.c.fit_id == fit_id) & (daily_states.c.engine_version == ENGINE_VERSION)


_BOOK = (
    select(series.c.id, series.c.updated_at, jobs.c.id, jobs.c.finished_at, jobs.c.request["model"])
    .add_columns(daily_states.c.book_row)
    .select_from(series.join(jobs, jobs.c.id == CURRENT_FIT_ID).outerjoin(daily_states, _is_in_force(jobs.c.id)))
    .where(series.c.id.in_(bindparam("ids")))
)
_OWN = update(series).where(series.c.id == bindparam("own_id"))
_SETTLE = _OWN.values(due_at=case((series.c.due_at == bindparam("claimed"), None), else_=series.c.due_at))
_SUMMARISE = _OWN.where(series.c.updated_at == bindparam("version"))
_FORGET = delete(daily_states).where(daily_states.c.series_id == bindparam("own_id"))
_CONTENT = select(daily_states.c.content).where(
    *(daily_states.c[name] == bindparam(name) for name in ("series_id", "series_updated_at", "fit_id")),
    daily_states.c.engine_version == ENGINE_VERSION,
)


@dataclass(frozen=True)
class DailyState:
    series_id: str
    series_updated_at: datetime
    fit_id: str
    # The fields of the series' row in the book that come from its fit.
    book_row: dict[str, Any]
    bundle: Bundle

    @classmethod
    def of(cls, record: SeriesRecord, fit: JobRecord, book_row: dict[str, Any], bundle: Bundle) -> "DailyState":
        return cls(record.id, record.updated_at, fit.id, book_row, bundle)


@dataclass(frozen=True)
class BookEntry:
    """A series' current fit, and its stored row if that is in force."""

    series_updated_at: datetime
    fit_id: str
    finished_at: datetime
    model: dict[str, Any]
    book_row: dict[str, Any] | None


@dataclass(frozen=True)
class Claim:
    series_id: str
    team_id: int
    # A later change sets `due_at` anew, and so keeps the series due.
    due_at: float


def book_entries(engine: Engine, records: Sequence[SeriesRecord]) -> dict[str, BookEntry]:
    """By id, for those of the series that have a current fit."""
    with engine.connect() as connection:
        return {row[0]: BookEntry(*row[1:]) for row in connection.execute(_BOOK, {"ids": [e.id for e in records]})}


def stored_bundle(engine: Engine, record: SeriesRecord, fit: JobRecord) -> Bundle | None:
    wanted = {"series_id": record.id, "series_updated_at": record.updated_at, "fit_id": fit.id}
    with engine.connect() as connection:
        content = connection.scalar(_CONTENT, wanted)
    return None if content is None else unpack(content)


def claim_due(engine: Engine, count: int) -> list[Claim]:
    """Those that have waited longest."""
    query = DUE.order_by(series.c.due_at).limit(count).with_for_update(skip_locked=True, key_share=True)
    with engine.begin() as connection:
        if not (ids := connection.scalars(query).all()):
            return []
        # SQLite has taken no lock yet, so the condition must hold again.
        claiming = update(series).where(series.c.id.in_(ids), series.c.due_at <= DatabaseClock())
        claiming = claiming.values(due_at=DatabaseClock() + _CLAIM_SECONDS)
        return [Claim(*row) for row in connection.execute(claiming.returning(*series.c["id", "team_id", "due_at"]))]


def settle_claims(engine: Engine, made: Sequence[tuple[Claim, SeriesRecord | None, DailyState | None]]) -> None:
    """Store the summaries and states of the series that still exist. One without a state loses its old one."""
    rows = {
        claim.series_id: {name: value for name, value in vars(state).items() if name != "bundle"}
        | {"engine_version": ENGINE_VERSION, "content": pack(state.bundle)}
        for claim, _, state in made
        if state
    }
    with engine.begin() as connection:
        # In the order of their ids, as an append locks them.
        for claim, record, _ in sorted(made, key=lambda each: each[0].series_id):
            own = {"own_id": claim.series_id}
            if connection.execute(_SETTLE, own | {"claimed": claim.due_at}).rowcount:
                connection.execute(_FORGET, own)
                if record:
                    connection.execute(_SUMMARISE, own | {"version": record.updated_at, "summary": record.summary})
                if row := rows.get(claim.series_id):
                    connection.execute(insert(daily_states), row)


def mark_outdated(engine: Engine) -> None:
    """Finds the states that an upgrade, or a change to a schedule, has put out of force."""
    fit_id = CURRENT_FIT_ID
    is_outdated = series.c.due_at.is_(None) & fit_id.is_not(None) & ~exists().where(_is_in_force(fit_id))
    with engine.connect() as connection:
        ids = connection.scalars(select(series.c.id).where(is_outdated).order_by(series.c.id)).all()
    for first in range(0, len(ids), 500):
        with engine.begin() as connection:
            mark_due(connection, ids[first : first + 500])
