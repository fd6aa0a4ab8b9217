"""Works out what an update adds to one subject's ledger, with no lock held."""

import hashlib
import json
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from volserve.app.events.records import NewEvent
from volserve.app.ledger.records import (
    Entry,
    LedgerSubject,
    Mark,
    Outcome,
    Posting,
    Reason,
    SubjectKind,
    unpack_figures,
)
from volserve.app.ledger.store import LedgerStore
from volserve.app.limits.uses import limit_changes

# Two processors may round one computation differently.
_SAME_WITHIN = 1e-7


class Draft:
    """Open it before reading the series or the portfolio, so that `post` can tell whether it was overtaken."""

    def __init__(self, store: LedgerStore, kind: SubjectKind, subject_id: str) -> None:
        self._store, self._now = store, datetime.now(UTC)
        self.subject = store.subjects([subject_id]).get(subject_id) or LedgerSubject(subject_id, store.team_id, kind)
        self.marks = {each.origin: each for each in (store.marks(subject_id) if self.subject.postings else ())}
        # By origin: its last revision in the store, and all its revisions that are new or changed.
        self._stored: dict[str, Entry] = {}
        self._changed: dict[str, list[Entry]] = {}
        self._notes: dict[str, dict[str, Any]] = {}

    def last_reported(self, before: str) -> str | None:
        """The latest origin before this one that does not come from a backtest."""
        return max(
            (e.origin for e in self.marks.values() if e.origin < before and e.source != "backtest"), default=None
        )

    def entry_before(self, origin: str) -> Entry | None:
        earlier = max((each for each in self.marks if each < origin), default=None)
        return None if earlier is None else self.entry(earlier)

    def entry(self, origin: str) -> Entry:
        return self.entries([origin])[0]

    def entries(self, origins: Collection[str]) -> list[Entry]:
        """Their last revisions."""
        if unread := [each for each in origins if each not in self._stored and each not in self._changed]:
            self._stored |= {each.origin: each for each in self._store.at_origins(self.subject.id, unread)}
        return [self._changed[each][-1] if each in self._changed else self._stored[each] for each in origins]

    def note(self, content: dict[str, Any]) -> str:
        """Returns its id."""
        key = hashlib.sha256(json.dumps([self.subject.team_id, content], sort_keys=True).encode()).hexdigest()[:24]
        self._notes[key] = content
        return key

    def notes(self, ids: Collection[str]) -> dict[str, dict[str, Any]]:
        self._notes |= self._store.notes([each for each in ids if each not in self._notes])
        return {each: self._notes[each] for each in ids}

    def is_news(self, entry: Entry) -> bool:
        return entry.origin not in self.marks or _reason(self.entry(entry.origin), entry) is not None

    def report(self, entry: Entry) -> None:
        """The figures that are now in force for an origin. They become a revision, unless they are the last one's."""
        if entry.origin not in self.marks:
            self._keep(entry._replace(recorded_at=self._now))
        elif reason := _reason(self.entry(entry.origin), entry):
            self._revise(entry, reason)

    def settle(self, outcomes: Mapping[str, Outcome]) -> None:
        """By origin. A first outcome completes its entry, and any other makes a revision."""
        news = [origin for origin, outcome in outcomes.items() if not _is_same_outcome(self.marks[origin], outcome)]
        for entry in self.entries(news):
            outcome = outcomes[entry.origin]
            settled = entry._replace(**outcome._asdict(), outcome_at=self._now if outcome.outcome_date else None)
            if entry.outcome_date is None:
                self._keep(settled)
            else:
                self._revise(settled, "outcome")

    def posting(self, origin: str | None = None, **fields: Any) -> Posting:
        """`fields` are those of the subject that have changed. The origin is that of its limits' uses."""
        subject, added, completed = replace(self.subject, **fields), [], []
        for revisions in self._changed.values():
            is_stored = revisions[0].origin in self._stored
            completed += revisions[:is_stored]
            added += revisions[is_stored:]
        used = {key for each in added for key in (each.context_id, each.positions_id) if key in self._notes}
        heading = {"id": subject.id, "kind": subject.kind, "name": subject.name}
        limits = limit_changes(self.subject.limit_uses, subject.limit_uses)
        news = [*self._breaches(), *((kind, {"origin": origin, "limit": use}) for kind, use in limits)]
        events = [NewEvent(subject.team_id, kind, heading | data) for kind, data in news]
        return Posting(subject, added, completed, {key: self._notes[key] for key in used if key}, events)

    def _revise(self, entry: Entry, reason: Reason) -> None:
        last = self.entry(entry.origin)
        self._keep(last._replace(replaced_at=self._now))
        self._keep(entry._replace(revision=last.revision + 1, reason=reason, recorded_at=self._now))

    def _keep(self, entry: Entry) -> None:
        earlier = [each for each in self._changed.get(entry.origin, ()) if each.revision != entry.revision]
        self._changed[entry.origin] = [*earlier, entry]
        self.marks[entry.origin] = Mark._make(getattr(entry, name) for name in Mark._fields)

    def _breaches(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for origin, (*_, entry) in sorted(self._changed.items()):
            was_breach = origin in self._stored and bool(self._stored[origin].breach)
            if entry.source != "backtest" and bool(entry.breach) != was_breach:
                figures = {"origin": origin, "date": entry.outcome_date, "realised": entry.realised, "var": entry.var}
                context = self.notes([entry.context_id])[entry.context_id]
                described = {"unit": context["unit"], "fit_id": entry.fit_id, "source": entry.source}
                yield "breach.withdrawn" if was_breach else "breach.recorded", figures | described


def _reason(last: Entry, entry: Entry) -> Reason | None:
    differences: dict[Reason, bool] = {
        "fit": last.fit_id != entry.fit_id,
        "positions": last.positions_id != entry.positions_id,
        "figures": not _is_same([*unpack_figures(last.figures)], [*unpack_figures(entry.figures)]),
        "limits": not _is_same(last.limit_uses, entry.limit_uses),
        "warnings": last.context_id != entry.context_id,
    }
    return next((reason for reason, differs in differences.items() if differs), None)


def _is_same_outcome(mark: Mark, outcome: Outcome) -> bool:
    return mark[3:] == outcome or _is_same(mark[3:], outcome)


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_SAME_WITHIN)
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_same(one[name], other[name]) for name in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_is_same, one, other))
    return bool(one == other)
