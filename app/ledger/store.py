"""The SQL that reads one team's ledger."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Engine, Select, bindparam, exists, func, select, tuple_

from volserve.app.ledger.records import Entry, LedgerSubject, Mark, SubjectKind
from volserve.app.store.tables import ledger, ledger_notes, ledger_subjects, portfolios, series, series_tags

_IDS_AT_ONCE = 5000
_IS_LAST = ledger.c.replaced_at.is_(None)
# The sum keeps the planner off the team's indexes, where another condition has a narrower one.
_IS_OWN = ledger.c.team_id + 0 == bindparam("team_id")
_IS_BREACH = ledger.c.realised < -ledger.c.var
_ENTRIES = select(*ledger.c[Entry._fields])
_OF_SUBJECT = (ledger.c.subject_id == bindparam("subject_id")) & _IS_OWN
_MARKS = select(*ledger.c[Mark._fields]).where(_OF_SUBJECT, _IS_LAST).order_by(ledger.c.origin)
_AT_ORIGINS = _ENTRIES.where(_OF_SUBJECT, _IS_LAST, ledger.c.origin.in_(bindparam("origins")))
_SUBJECTS = select(*(ledger_subjects.c[each.name] for each in fields(LedgerSubject)))
_SUBJECTS_BY_ID = _SUBJECTS.where(ledger_subjects.c.id.in_(bindparam("ids")))
_SUBJECTS_BY_ID = _SUBJECTS_BY_ID.where(ledger_subjects.c.team_id + 0 == bindparam("team_id"))
_NOTES = select(ledger_notes).where(ledger_notes.c.id.in_(bindparam("ids")))


def _nth_latest(place: int) -> Select[Any]:
    """For each subject, the last revision of the latest origin before a bound, or of one so many places earlier."""
    earlier = ledger.alias("earlier")
    origins = select(earlier.c.origin).where(earlier.c.subject_id == ledger_subjects.c.id)
    origins = origins.where(earlier.c.origin < bindparam("before"), earlier.c.replaced_at.is_(None))
    origin = origins.order_by(earlier.c.origin.desc()).limit(1).offset(place).scalar_subquery()
    own = (ledger.c.subject_id == ledger_subjects.c.id) & (ledger.c.origin == origin) & _IS_LAST
    query = _ENTRIES.select_from(ledger_subjects.join(ledger, own)).where(ledger_subjects.c.id.in_(bindparam("ids")))
    return query.where(ledger_subjects.c.team_id + 0 == bindparam("team_id"))


_LATEST = [_nth_latest(place) for place in (0, 1)]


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
        return {row.id: LedgerSubject(*row) for row in self._among(_SUBJECTS_BY_ID, ids)}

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
        return list(map(Entry._make, self._among(_AT_ORIGINS, origins, "origins", subject_id=subject_id)))

    def latest(self, ids: Collection[str], before: str, place: int = 0) -> dict[str, Entry]:
        """By subject: the entry of its latest origin before this one; with the place 1, of the origin before that."""
        return {row[0]: Entry._make(row) for row in self._among(_LATEST[place], ids, before=before)}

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

    def count_revised_outcomes(self, wanted: EntryFilter) -> int:
        """The origins whose first outcome was replaced."""
        revised = ledger.c.outcome_date.is_not(None) & ~_IS_LAST
        conditions = self._conditions(replace(wanted, with_revisions=True))
        return int(self._rows(select(func.count(ledger.c.origin.distinct())).where(*conditions, revised))[0][0])

    def notes(self, ids: Collection[str]) -> dict[str, dict[str, Any]]:
        """Their ids come from the team's own entries."""
        return {row.id: row.content for row in self._among(_NOTES, set(ids))}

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

    def _among(self, query: Select[Any], values: Collection[str], name: str = "ids", **wanted: str) -> list[Any]:
        listed = list(values)
        parts = (listed[first : first + _IDS_AT_ONCE] for first in range(0, len(listed), _IDS_AT_ONCE))
        return [row for part in parts for row in self._rows(query, **wanted, **{name: part})]

    def _rows(self, query: Select[Any], **wanted: Any) -> Sequence[Any]:
        with self._engine.connect() as connection:
            return connection.execute(query, wanted | {"team_id": self.team_id}).all()
