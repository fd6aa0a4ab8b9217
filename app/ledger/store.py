"""The SQL that reads one team's ledger."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from operator import itemgetter
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Engine, Select, bindparam, exists, func, select, tuple_

from volserve.app.ledger.records import Entry, LedgerSubject, Mark, Reported, SubjectKind
from volserve.app.store.columns import among
from volserve.app.store.tables import ledger, ledger_notes, ledger_subjects, portfolios, series, series_tags

_IS_LAST = ledger.c.replaced_at.is_(None)
# The sum keeps the planner off the team's indexes, where another condition has a narrower one.
_IS_OWN = ledger.c.team_id + 0 == bindparam("team_id")
_IS_BREACH = ledger.c.realised < -ledger.c.var
_ENTRIES = select(*ledger.c[Entry._fields])
_OF_SUBJECT = (ledger.c.subject_id == bindparam("subject_id")) & _IS_OWN
_MARKS = select(*ledger.c[Mark._fields]).where(_OF_SUBJECT, _IS_LAST).order_by(ledger.c.origin)
_AT_ORIGINS = _ENTRIES.where(_OF_SUBJECT, _IS_LAST, among(ledger.c.origin))
_SUBJECTS = select(*(ledger_subjects.c[each.name] for each in fields(LedgerSubject)))
_SUBJECTS_BY_ID = _SUBJECTS.where(among(ledger_subjects.c.id))
_SUBJECTS_BY_ID = _SUBJECTS_BY_ID.where(ledger_subjects.c.team_id + 0 == bindparam("team_id"))
_NOTES = select(ledger_notes).where(among(ledger_notes.c.id))


def _last_two(columns: Sequence[str]) -> Select[Any]:
    """For each subject, the last revisions of its two latest origins before a bound."""
    earlier = ledger.alias("earlier")
    origins = select(earlier.c.origin).where(earlier.c.subject_id == ledger_subjects.c.id)
    origins = origins.where(earlier.c.origin < bindparam("before"), earlier.c.replaced_at.is_(None))
    second = func.coalesce(origins.order_by(earlier.c.origin.desc()).limit(1).offset(1).scalar_subquery(), "")
    own = select(ledger_subjects.c.id, second.label("second")).where(among(ledger_subjects.c.id))
    # Materialised, so that no planner prefers to read the ledger whole.
    bounds = own.where(ledger_subjects.c.team_id + 0 == bindparam("team_id")).cte().prefix_with("MATERIALIZED")
    query = select(*ledger.c[tuple(columns)]).join_from(bounds, ledger, ledger.c.subject_id == bounds.c.id)
    return query.where(ledger.c.origin >= bounds.c.second, ledger.c.origin < bindparam("before"), _IS_LAST)


_LAST_TWO = {shape: _last_two(shape._fields) for shape in (Entry, Reported)}
_Shape = TypeVar("_Shape", Entry, Reported)


@dataclass(frozen=True)
class EntryFilter:
    subject_id: str | None = None
    tags: Sequence[str] = ()
    # Origins from the first, and before the second.
    first: str | None = None
    before: str | None = None
    only_breaches: bool = False
    with_revisions: bool = False


class LedgerStore:
    def __init__(self, engine: Engine, team_id: int) -> None:
        self._engine, self.team_id = engine, team_id

    def subjects(self, ids: Collection[str]) -> dict[str, LedgerSubject]:
        return {row.id: LedgerSubject(*row) for row in self._rows(_SUBJECTS_BY_ID, ids=list(ids))}

    def all_subjects(self, kind: SubjectKind, *, only_deleted: bool = False) -> list[LedgerSubject]:
        """Newest first."""
        query = _SUBJECTS.where(ledger_subjects.c.team_id == self.team_id, ledger_subjects.c.kind == kind)
        table = series if kind == "series" else portfolios
        query = query.where(~exists().where(table.c.id == ledger_subjects.c.id)) if only_deleted else query
        return [LedgerSubject(*row) for row in self._rows(query.order_by(ledger_subjects.c.id.desc()))]

    def marks(self, subject_id: str) -> list[Mark]:
        """Oldest first."""
        return list(map(Mark._make, self._rows(_MARKS, subject_id=subject_id)))

    def at_origins(self, subject_id: str, origins: Collection[str]) -> list[Entry]:
        """Their last revisions."""
        return list(map(Entry._make, self._rows(_AT_ORIGINS, ids=list(origins), subject_id=subject_id)))

    def last_two(self, ids: Collection[str], before: str, shape: type[_Shape]) -> dict[str, list[_Shape]]:
        """By subject: the entries of its latest origins before this one, the latest first."""
        found: dict[str, list[_Shape]] = {}
        for row in self._rows(_LAST_TWO[shape], ids=list(ids), before=before):
            found.setdefault(row[0], []).append(shape._make(row))
        return {key: sorted(own, key=itemgetter(1), reverse=True) for key, own in found.items()}

    def entries(
        self, wanted: EntryFilter, limit: int | None = None, after: tuple[str, str, int] | None = None
    ) -> list[Entry]:
        """Latest origin first. `after` is the origin, the subject and the revision at which the last page ended."""
        key = ledger.c.origin, ledger.c.subject_id, ledger.c.revision
        conditions = self._conditions(wanted)
        conditions += [ledger.c.origin <= after[0], tuple_(*key) < after] if after else []
        query = _ENTRIES.where(*conditions).order_by(*(each.desc() for each in key)).limit(limit)
        return list(map(Entry._make, self._rows(query)))

    def breaches(self, first: str, before: str, recorded_since: datetime | None) -> list[Entry]:
        """Those whose outcome's date lies in the range, or lies before its end and was recorded since then."""
        is_recent = ledger.c.outcome_date >= first
        is_recent |= ledger.c.outcome_at >= recorded_since if recorded_since else False
        own = (ledger.c.team_id == self.team_id) & _IS_BREACH & _IS_LAST
        query = _ENTRIES.where(own, ledger.c.outcome_date < before, is_recent)
        return list(map(Entry._make, self._rows(query.order_by(ledger.c.outcome_date.desc()))))

    def settled(self, wanted: EntryFilter) -> tuple[list[Reported], int]:
        """A subject's last revisions with an outcome, oldest first; and how many origins had theirs replaced."""
        query = select(*ledger.c[Reported._fields], _IS_LAST).where(ledger.c.outcome_date.is_not(None))
        rows = self._rows(
            query.where(*self._conditions(replace(wanted, with_revisions=True))).order_by(ledger.c.origin)
        )
        last = [Reported._make(row[:-1]) for row in rows if row[-1] and row.realised is not None]
        return last, len({row.origin for row in rows if not row[-1]})

    def notes(self, ids: Collection[str]) -> dict[str, dict[str, Any]]:
        """Their ids come from the team's own entries."""
        return {row.id: row.content for row in self._rows(_NOTES, ids=list(set(ids)))} if ids else {}

    def _conditions(self, wanted: EntryFilter) -> list[ColumnElement[bool]]:
        own = (ledger.c.subject_id == wanted.subject_id) & _IS_OWN
        conditions = [own if wanted.subject_id else ledger.c.team_id == self.team_id]
        if wanted.tags:
            is_tagged = series_tags.c.series_id == ledger.c.subject_id, series_tags.c.tag.in_(wanted.tags)
            conditions.append(exists().where(*is_tagged))
        conditions += [ledger.c.origin >= wanted.first] if wanted.first else []
        conditions += [ledger.c.origin < wanted.before] if wanted.before else []
        conditions += [_IS_BREACH] if wanted.only_breaches else []
        return conditions + ([] if wanted.with_revisions else [_IS_LAST])

    def _rows(self, query: Select[Any], **wanted: Any) -> Sequence[Any]:
        with self._engine.connect() as connection:
            return connection.execute(query, wanted | {"team_id": self.team_id}).all()
