"""The SQL of one team's series."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, delete, exc, insert, select, update

from volserve.app.jobs.records import JobRecord
from volserve.app.jobs.rows import lock_job
from volserve.app.series.records import History, SeriesRecord, Terms
from volserve.app.series.summaries import SUMMARY_VERSION, summary_of
from volserve.app.store.bundles import pack, unpack
from volserve.app.store.tables import series, series_tags

_RECORD_COLUMNS = [column for column in series.c if column.name not in ("name_key", "content", "team_id")]
_IDS_AT_ONCE = 5000


class NameTakenError(Exception):
    """Another series has the name."""


@dataclass(frozen=True)
class Held:
    """A series that nobody else can change meanwhile."""

    record: SeriesRecord
    history: History
    # The job that was locked with it, if it exists.
    job: JobRecord | None
    _connection: Connection

    def save(self, record: SeriesRecord, history: History | None = None) -> SeriesRecord:
        values = _row(record, history) | {"updated_at": datetime.now(UTC)}
        self._connection.execute(update(series).where(series.c.id == record.id).values(values))
        if record.tags != self.record.tags:
            self._connection.execute(delete(series_tags).where(series_tags.c.series_id == record.id))
            _insert_tags(self._connection, record)
        return _records(self._connection, series.c.id == record.id)[0]


class SeriesStore:
    def __init__(self, engine: Engine, team_id: int) -> None:
        self._engine, self._team_id = engine, team_id
        # The sum keeps the planner off the team's index, where another condition has a narrower one.
        self._is_own = series.c.team_id + 0 == team_id

    def create(self, record: SeriesRecord, history: History) -> None:
        row = _row(record, history) | {"team_id": self._team_id}
        with self._transaction() as connection:
            connection.execute(insert(series).values(row))
            _insert_tags(connection, record)

    def get(self, series_id: str) -> SeriesRecord | None:
        return next(iter(self.page(limit=1, ids=[series_id])), None)

    def named(self, name: str) -> SeriesRecord | None:
        return next(iter(self.page(name=name, limit=1)), None)

    def page(
        self,
        *,
        limit: int,
        before_id: str | None = None,
        name: str | None = None,
        tags: Sequence[str] = (),
        ids: Sequence[str] | None = None,
    ) -> list[SeriesRecord]:
        """Newest first."""
        conditions: list[ColumnElement[bool]] = [] if ids is None else [series.c.id.in_(ids)]
        conditions += [series.c.name_key == name_key(name)] if name else []
        conditions += [_has_any(tags)] if tags else []
        conditions += [self._is_own if conditions else series.c.team_id == self._team_id]
        conditions += [series.c.id < before_id] if before_id else []
        with self._engine.connect() as connection:
            return _records(connection, *conditions, limit=limit)

    def with_history(self, series_id: str) -> tuple[SeriesRecord, History] | None:
        with self._engine.connect() as connection:
            return _with_history(connection, self._own(series_id))

    def existing_among(self, series_ids: Sequence[str]) -> set[str]:
        return {row.id for row in self._among(series.c.id, series_ids)}

    def ended_among(self, series_ids: Sequence[str]) -> set[str]:
        return {row.id for row in self._among(series.c.id, series_ids, series.c.ended)}

    def names_of(self, series_ids: Sequence[str]) -> dict[str, str]:
        return {row.id: row.name for row in self._among(series.c.id, series_ids)}

    def ids_by_name(self, names: Sequence[str]) -> dict[str, str]:
        """For those that a series has."""
        found = {row.name_key: row.id for row in self._among(series.c.name_key, list(map(name_key, names)))}
        return {name: found[key] for name in names if (key := name_key(name)) in found}

    def tagged(self, tags: Collection[str]) -> list[str]:
        """The ids of those with any of the tags, oldest first."""
        with self._engine.connect() as connection:
            return list(
                connection.scalars(select(series.c.id).where(_has_any(tags), self._is_own).order_by(series.c.id))
            )

    @contextmanager
    def hold(self, series_id: str, job_id: str | None = None) -> Iterator[Held | None]:
        """A job that is held with it cannot be deleted or pruned meanwhile."""
        with self._transaction() as connection:
            job = lock_job(connection, self._team_id, job_id) if job_id else None
            # A write that changes nothing takes the row's lock on Postgres, and the file's on SQLite.
            connection.execute(update(series).where(self._own(series_id)).values(updated_at=series.c.updated_at))
            found = _with_history(connection, self._own(series_id))
            yield found and Held(*found, job, connection)

    def delete(self, series_id: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(delete(series).where(self._own(series_id)))

    def _among(self, column: ColumnElement[str], values: Sequence[str], *conditions: ColumnElement[bool]) -> list[Any]:
        parts = (values[first : first + _IDS_AT_ONCE] for first in range(0, len(values), _IDS_AT_ONCE))
        own = select(series.c.id, series.c.name, series.c.name_key).where(self._is_own, *conditions)
        with self._engine.connect() as connection:
            return [row for part in parts for row in connection.execute(own.where(column.in_(part)))]

    def _own(self, series_id: str) -> ColumnElement[bool]:
        return (series.c.id == series_id) & self._is_own

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except exc.IntegrityError:
            raise NameTakenError from None


def name_key(name: str) -> str:
    """Names that differ only in case are one name."""
    return hashlib.sha256(name.casefold().encode()).hexdigest()


def _has_any(tags: Collection[str]) -> ColumnElement[bool]:
    return series.c.id.in_(select(series_tags.c.series_id).where(series_tags.c.tag.in_(tags)))


def _row(record: SeriesRecord, history: History | None) -> dict[str, Any]:
    row = {name: value for name, value in asdict(record).items() if name != "tags"} | {
        "name_key": name_key(record.name)
    }
    return row if history is None else row | {"content": pack(history.to_bundle())}


def _insert_tags(connection: Connection, record: SeriesRecord) -> None:
    if record.tags:
        connection.execute(insert(series_tags), [{"series_id": record.id, "tag": tag} for tag in record.tags])


def _records(connection: Connection, *conditions: ColumnElement[bool], limit: int = 1) -> list[SeriesRecord]:
    query = select(*_RECORD_COLUMNS).where(*conditions).order_by(series.c.id.desc()).limit(limit)
    return _with_tags(connection, [row._asdict() for row in connection.execute(query)])


def _with_history(connection: Connection, condition: ColumnElement[bool]) -> tuple[SeriesRecord, History] | None:
    """In one query, so that the two belong together."""
    row = connection.execute(select(*_RECORD_COLUMNS, series.c.content).where(condition)).first()
    if row is None:
        return None
    fields = row._asdict()
    history = History.from_bundle(unpack(fields.pop("content")))
    return _with_tags(connection, [fields])[0], history


def _with_tags(connection: Connection, rows: list[dict[str, Any]]) -> list[SeriesRecord]:
    tags, ids = defaultdict(list), [row["id"] for row in rows]
    for series_id, tag in connection.execute(select(series_tags).where(series_tags.c.series_id.in_(ids))):
        tags[series_id].append(tag)
    for row in rows:
        row |= {"terms": Terms.from_json(row["terms"]), "tags": sorted(tags[row["id"]])}
    return [_with_current_summary(connection, SeriesRecord(**row)) for row in rows]


def _with_current_summary(connection: Connection, record: SeriesRecord) -> SeriesRecord:
    """A read writes nothing, so an earlier version's summary is replaced only by the series' next change."""
    if record.summary.get("version") == SUMMARY_VERSION:
        return record
    if not (summary := _remade_summary(record.id, record.updated_at)):
        if (content := connection.scalar(select(series.c.content).where(series.c.id == record.id))) is None:
            return record
        summary.update(summary_of(record.name, record.terms, History.from_bundle(unpack(content))))
    return replace(record, summary=summary)


@lru_cache(maxsize=20_000)
def _remade_summary(series_id: str, updated_at: datetime) -> dict[str, Any]:
    """Empty until its caller fills it."""
    return {}
