"""The SQL of the daily states, and of the series that wait for a new one.

A state names the version of its series, the fit and the engine that made it. A read takes it only if all three are
still in force, so none can give yesterday's figure as today's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Engine, bindparam, delete, exists, insert, select, true, update

from volserve.app.data.provenance import ENGINE_VERSION
from volserve.app.jobs.current_fits import CURRENT_FIT_ID, mark_due
from volserve.app.jobs.records import JobRecord
from volserve.app.ledger.posting import keep_notes, post
from volserve.app.ledger.records import Posting
from volserve.app.series.records import SeriesRecord
from volserve.app.store.bundles import Bundle, pack, unpack
from volserve.app.store.columns import DatabaseClock, among
from volserve.app.store.due import Claim
from volserve.app.store.tables import daily_states, jobs, series


def _is_in_force(fit_id: ColumnElement[Any]) -> ColumnElement[bool]:
    own = (daily_states.c.series_id == series.c.id) & (daily_states.c.series_updated_at == series.c.updated_at)
    return own & (daily_states.c.fit_id == fit_id) & (daily_states.c.engine_version == ENGINE_VERSION)


_BOOK = (
    select(series.c.id, series.c.updated_at, jobs.c.id, jobs.c.finished_at, jobs.c.request["model"])
    .add_columns(daily_states.c.book_row)
    .select_from(series.join(jobs, jobs.c.id == CURRENT_FIT_ID).outerjoin(daily_states, _is_in_force(jobs.c.id)))
    .where(among(series.c.id))
)
_OWN = update(series).where(series.c.id == bindparam("own_id"))
# A write that changes nothing takes the row's lock on Postgres, and the file's on SQLite.
_LOCK = _OWN.values(due_at=series.c.due_at)
_IF_UNCHANGED = _OWN.where(series.c.due_at == bindparam("claimed"))
_SETTLE, _RELEASE = _IF_UNCHANGED.values(due_at=None), _IF_UNCHANGED.values(due_at=DatabaseClock())
_SUMMARISE = _OWN.where(series.c.updated_at == bindparam("version"))
_FORGET = delete(daily_states).where(daily_states.c.series_id == bindparam("own_id"))
_STATE = select(daily_states.c.book_row, daily_states.c.content).where(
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
class Update:
    """What was made of a claim. It has no series if that is gone, or could not be read."""

    claim: Claim
    record: SeriesRecord | None = None
    state: DailyState | None = None
    posting: Posting | None = None


def book_entries(engine: Engine, series_ids: Sequence[str]) -> dict[str, BookEntry]:
    """By id, for those of the series that have a current fit."""
    with engine.connect() as connection:
        return {row[0]: BookEntry(*row[1:]) for row in connection.execute(_BOOK, {"ids": list(series_ids)})}


def stored_state(engine: Engine, record: SeriesRecord, fit: JobRecord) -> DailyState | None:
    wanted = {"series_id": record.id, "series_updated_at": record.updated_at, "fit_id": fit.id}
    with engine.connect() as connection:
        row = connection.execute(_STATE, wanted).first()
    return None if row is None else DailyState.of(record, fit, row.book_row, unpack(row.content))


def outdated_among(engine: Engine, series_ids: Sequence[str]) -> list[str]:
    """Those whose state or ledger may lag behind them."""
    return _among(engine, series_ids, series.c.due_at.is_not(None) | _lacks_state())


def with_unrecorded_fit(engine: Engine, series_ids: Sequence[str]) -> list[str]:
    """Those whose current fit has given no state yet."""
    has_state = exists().where(daily_states.c.series_id == series.c.id, daily_states.c.fit_id == CURRENT_FIT_ID)
    return _among(engine, series_ids, series.c.due_at.is_not(None) & CURRENT_FIT_ID.is_not(None) & ~has_state)


def _among(engine: Engine, series_ids: Sequence[str], condition: ColumnElement[bool]) -> list[str]:
    with engine.connect() as connection:
        return list(
            connection.scalars(select(series.c.id).where(among(series.c.id), condition), {"ids": list(series_ids)})
        )


def settle_claims(engine: Engine, updates: Sequence[Update]) -> list[str]:
    """Store each series' summary, state, entries and events together. Returns the ids of those that were overtaken.

    A series without a state loses its old one.
    """
    rows = {
        state.series_id: {name: value for name, value in vars(state).items() if name != "bundle"}
        | {"engine_version": ENGINE_VERSION, "content": pack(state.bundle)}
        for each in updates
        if (state := each.state)
    }
    overtaken = []
    with engine.begin() as connection:
        # In the order of their ids, as an append locks them.
        ordered = sorted(updates, key=lambda each: each.claim.id)
        locked = [each for each in ordered if connection.execute(_LOCK, {"own_id": each.claim.id}).rowcount]
        keep_notes(connection, *(each.posting for each in locked if each.posting))
        for each in locked:
            own = {"own_id": each.claim.id}
            if each.posting and not post(connection, each.posting):
                connection.execute(_RELEASE, own | {"claimed": each.claim.due_at})
                overtaken.append(each.claim.id)
                continue
            connection.execute(_SETTLE, own | {"claimed": each.claim.due_at})
            connection.execute(_FORGET, own)
            if record := each.record:
                connection.execute(_SUMMARISE, own | {"version": record.updated_at, "summary": record.summary})
            if row := rows.get(each.claim.id):
                connection.execute(insert(daily_states), row)
    return overtaken


def _lacks_state() -> ColumnElement[bool]:
    return CURRENT_FIT_ID.is_not(None) & ~exists().where(_is_in_force(CURRENT_FIT_ID))


def mark_outdated(engine: Engine, team_id: int | None = None) -> None:
    """Finds the states that an upgrade, or a change to a schedule, has put out of force."""
    has_lost_fit = CURRENT_FIT_ID.is_(None) & exists().where(daily_states.c.series_id == series.c.id)
    is_outdated = series.c.due_at.is_(None) & (_lacks_state() | has_lost_fit)
    is_outdated &= series.c.team_id == team_id if team_id is not None else true()
    with engine.connect() as connection:
        ids = connection.scalars(select(series.c.id).where(is_outdated).order_by(series.c.id)).all()
    for first in range(0, len(ids), 500):
        with engine.begin() as connection:
            mark_due(connection, ids[first : first + 500])
