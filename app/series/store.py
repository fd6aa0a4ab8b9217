"""The SQL of one team's series."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, bindparam, delete, exc, false, func, insert, select, update

from volserve.app.http.names import JOINERS
from volserve.app.jobs.records import JobRecord
from volserve.app.jobs.rows import lock_job
from volserve.app.portfolios.due import mark_holders_due
from volserve.app.series.records import Heading, History, SeriesRecord, Terms
from volserve.app.series.summaries import PROVISIONAL, SUMMARY_VERSION, summary_of
from volserve.app.store.columns import DatabaseClock, among
from volserve.app.store.sharing import SHARED_COLUMNS, Packed, keep_shared, pack_sharing, unpack_row
from volserve.app.store.tables import series, series_tags, shared_arrays

_RECORD_COLUMNS = [series.c[field.name] for field in fields(SeriesRecord) if field.name != "tags"]
_WITH_CONTENT = select(series.c.content, *SHARED_COLUMNS).outerjoin_from(series, shared_arrays)
_WITH_HISTORIES = _WITH_CONTENT.add_columns(*_RECORD_COLUMNS).where(
    series.c.id.in_(bindparam("ids")), series.c.team_id + 0 == bindparam("team_id")
)
_TAGS = select(series_tags).where(among(series_tags.c.series_id))
_REWRITE = update(series).where(series.c.id == bindparam("own_id")).values(due_at=DatabaseClock())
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

    def save(self, record: SeriesRecord) -> SeriesRecord:
        """Its values stay as they are."""
        change = Rewrite.of(self.record, record)
        _write(self._connection, [change])
        return change.record


@dataclass(frozen=True)
class Rewrite:
    """A change to a series, worked out and packed with no lock held."""

    before: SeriesRecord
    record: SeriesRecord
    packed: Packed | None

    @classmethod
    def of(cls, before: SeriesRecord, record: SeriesRecord, history: History | None = None) -> "Rewrite":
        # `updated_at` tells one version of a series from the next, so it rises even if the clock does not.
        now = max(datetime.now(UTC), before.updated_at + timedelta(microseconds=1))
        record = replace(record, updated_at=now, tags=sorted(record.tags))
        return cls(before, record, None if history is None else pack_sharing(history.to_bundle()))


class SeriesStore:
    def __init__(self, engine: Engine, team_id: int, *, is_exact: bool = True) -> None:
        self._engine, self._team_id, self._is_exact = engine, team_id, is_exact
        # The sum keeps the planner off the team's index, where another condition has a narrower one.
        self._is_own = series.c.team_id + 0 == team_id

    def with_provisional_summaries(self) -> "SeriesStore":
        """For a caller that needs no summary's warnings or columns."""
        return SeriesStore(self._engine, self._team_id, is_exact=False)

    def create(self, record: SeriesRecord, history: History) -> None:
        packed = pack_sharing(history.to_bundle())
        with self._transaction() as connection:
            keep_shared(connection, [packed])
            connection.execute(insert(series), _row(record) | packed.columns | {"team_id": self._team_id})
            _insert_tags(connection, record)

    def rewrite(self, changes: Sequence[Rewrite]) -> set[str]:
        """Store the changes to the series that nobody else has changed meanwhile, and return their ids."""
        if not changes:
            return set()
        own = series.c.id.in_([each.record.id for each in changes]) & self._is_own
        with self._transaction() as connection:
            # In the order of their ids, so that no two transactions wait for each other.
            connection.execute(select(series.c.id).where(own).order_by(series.c.id).with_for_update(key_share=True))
            # SQLite locks only for a write, and this one changes nothing.
            connection.execute(update(series).where(false()).values(due_at=None))
            found = connection.execute(select(series.c.id, series.c.updated_at).where(own))
            versions = {row.id: row.updated_at for row in found}
            still_true = [each for each in changes if versions.get(each.record.id) == each.before.updated_at]
            _write(connection, still_true)
        return {each.record.id for each in still_true}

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
        with self._engine.connect() as connection:
            return self._records(connection, *self._wanted(before_id, name, tags, ids), limit=limit)

    def all_named(self, names: Sequence[str]) -> list[SeriesRecord]:
        """In the order of the names, for those that a series has."""
        keys = list(map(name_key, names))
        found: dict[str, SeriesRecord] = {}
        with self._engine.connect() as connection:
            for first in range(0, len(keys), _IDS_AT_ONCE):
                among = series.c.name_key.in_(keys[first : first + _IDS_AT_ONCE])
                records = self._records(connection, among, self._is_own, limit=_IDS_AT_ONCE)
                found |= {name_key(each.name): each for each in records}
        return [found[key] for key in keys if key in found]

    def with_history(self, series_id: str) -> tuple[SeriesRecord, History] | None:
        return self.with_histories([series_id]).get(series_id)

    def with_histories(self, series_ids: Sequence[str]) -> dict[str, tuple[SeriesRecord, History]]:
        with self._engine.connect() as connection:
            return self._with_histories(connection, series_ids)

    def existing_among(self, series_ids: Sequence[str]) -> set[str]:
        return {row.id for row in self._among(series.c.id, series_ids)}

    def ended_among(self, series_ids: Sequence[str]) -> set[str]:
        return {row.id for row in self._among(series.c.id, series_ids, series.c.ended)}

    def names_of(self, series_ids: Sequence[str]) -> dict[str, str]:
        return {row.id: row.name for row in self._among(series.c.id, series_ids)}

    def versions(self, series_ids: Sequence[str]) -> dict[str, datetime]:
        """For those that exist: when each was last changed."""
        return {row.id: row.updated_at for row in self._among(series.c.id, series_ids)}

    def ids_by_name(self, names: Sequence[str]) -> dict[str, str]:
        """For those that a series has."""
        found = {row.name_key: row.id for row in self._among(series.c.name_key, list(map(name_key, names)))}
        return {name: found[key] for name in names if (key := name_key(name)) in found}

    def headings(
        self, name: str | None, tags: Sequence[str], before_id: str | None, limit: int | None
    ) -> list[Heading]:
        """As `page` finds them, at a fraction of its cost."""
        query = select(*series.c["id", "name", "ended"]).where(*self._wanted(before_id, name, tags))
        with self._engine.connect() as connection:
            rows = connection.execute(query.order_by(series.c.id.desc()).limit(limit)).all()
            found = _tags_of(connection, [row.id for row in rows])
        return [Heading(row.id, row.name, found[row.id], row.ended) for row in rows]

    def with_limits(self) -> list[str]:
        query = select(series.c.id).where(
            series.c.team_id == self._team_id, func.json_array_length(series.c.limits) > 0
        )
        with self._engine.connect() as connection:
            return list(connection.scalars(query))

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
            found = self._with_histories(connection, [series_id]).get(series_id)
            yield found and Held(*found, job, connection)

    def delete(self, series_id: str) -> bool:
        """False if a portfolio names it."""
        try:
            with self._engine.begin() as connection:
                connection.execute(delete(series).where(self._own(series_id)))
        except exc.IntegrityError:
            return False
        return True

    def _wanted(
        self, before_id: str | None, name: str | None, tags: Sequence[str], ids: Sequence[str] | None = None
    ) -> list[ColumnElement[bool]]:
        conditions: list[ColumnElement[bool]] = [] if ids is None else [series.c.id.in_(ids)]
        conditions += [series.c.name_key == name_key(name)] if name else []
        conditions += [_has_any(tags)] if tags else []
        conditions += [self._is_own if conditions else series.c.team_id == self._team_id]
        return conditions + ([series.c.id < before_id] if before_id else [])

    def _among(self, column: ColumnElement[str], values: Sequence[str], *conditions: ColumnElement[bool]) -> list[Any]:
        parts = (values[first : first + _IDS_AT_ONCE] for first in range(0, len(values), _IDS_AT_ONCE))
        own = select(series.c.id, series.c.name, series.c.name_key, series.c.updated_at)
        own = own.where(self._is_own, *conditions)
        with self._engine.connect() as connection:
            return [row for part in parts for row in connection.execute(own.where(column.in_(part)))]

    def _records(self, connection: Connection, *conditions: ColumnElement[bool], limit: int) -> list[SeriesRecord]:
        query = select(*_RECORD_COLUMNS).where(*conditions).order_by(series.c.id.desc()).limit(limit)
        records = _with_tags(connection, [row._asdict() for row in connection.execute(query)])
        return [self._summarised(each, partial(_history_of, connection, each.id)) for each in records]

    def _with_histories(self, connection: Connection, ids: Sequence[str]) -> dict[str, tuple[SeriesRecord, History]]:
        """In one query, so that a record and its values belong together."""
        rows = connection.execute(_WITH_HISTORIES, {"ids": list(ids), "team_id": self._team_id}).all()
        records = _with_tags(connection, [{e.name: row._mapping[e] for e in _RECORD_COLUMNS} for row in rows])
        histories = {row.id: History.from_bundle(unpack_row(*row[:3])) for row in rows}
        return {e.id: (self._summarised(e, partial(histories.get, e.id)), histories[e.id]) for e in records}

    def _summarised(self, record: SeriesRecord, load: Callable[[], History | None]) -> SeriesRecord:
        """A read writes nothing, so a provisional summary, or an earlier version's, is made again in memory."""
        if record.summary.get("version") == SUMMARY_VERSION and not (self._is_exact and PROVISIONAL in record.summary):
            return record
        if not (summary := _remade_summary(record.id, record.updated_at)):
            if (history := load()) is None:
                return record
            summary.update(summary_of(record.name, record.terms, history))
        return replace(record, summary=summary)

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
    """Names that differ only in case, or in joiners that cannot be seen, are one name."""
    return hashlib.sha256(name.casefold().translate(dict.fromkeys(map(ord, JOINERS))).encode()).hexdigest()


def _has_any(tags: Collection[str]) -> ColumnElement[bool]:
    return series.c.id.in_(select(series_tags.c.series_id).where(series_tags.c.tag.in_(tags)))


def _row(record: SeriesRecord) -> dict[str, Any]:
    row = {name: value for name, value in vars(record).items() if name != "tags"}
    return row | {"terms": record.terms.to_json(), "name_key": name_key(record.name)}


def _write(connection: Connection, changes: Sequence[Rewrite]) -> None:
    """The series are locked. Each falls due for a new daily state, and so do the portfolios that hold it."""
    mark_holders_due(connection, [each.record.id for each in changes])
    keep_shared(connection, [each.packed for each in changes if each.packed])
    for has_values in (True, False):
        rows = [
            _row(each.record) | {"own_id": each.record.id} | (each.packed.columns if each.packed else {})
            for each in changes
            if bool(each.packed) is has_values
        ]
        if rows:
            connection.execute(_REWRITE, [{name: row[name] for name in row if name != "id"} for row in rows])
    for record in (each.record for each in changes if each.record.tags != each.before.tags):
        connection.execute(delete(series_tags).where(series_tags.c.series_id == record.id))
        _insert_tags(connection, record)


def _insert_tags(connection: Connection, record: SeriesRecord) -> None:
    if record.tags:
        connection.execute(insert(series_tags), [{"series_id": record.id, "tag": tag} for tag in record.tags])


def _tags_of(connection: Connection, ids: Sequence[str]) -> defaultdict[str, list[str]]:
    tags = defaultdict(list)
    for series_id, tag in sorted(map(tuple, connection.execute(_TAGS, {"ids": list(ids)}))):
        tags[series_id].append(tag)
    return tags


def _with_tags(connection: Connection, rows: list[dict[str, Any]]) -> list[SeriesRecord]:
    tags = _tags_of(connection, [row["id"] for row in rows])
    for row in rows:
        row |= {"terms": Terms.from_json(row["terms"]), "tags": tags[row["id"]]}
    return [SeriesRecord(**row) for row in rows]


def _history_of(connection: Connection, series_id: str) -> History | None:
    stored = connection.execute(_WITH_CONTENT.where(series.c.id == series_id)).first()
    return None if stored is None else History.from_bundle(unpack_row(*stored))


@lru_cache(maxsize=20_000)
def _remade_summary(series_id: str, updated_at: datetime) -> dict[str, Any]:
    """Empty until its caller fills it."""
    return {}
