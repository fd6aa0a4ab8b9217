"""Brings a series' daily state and its ledger up to date. A worker does it, unless a read comes first."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from volserve.app.context import Stores
from volserve.app.data.schemas import Selection
from volserve.app.jobs.records import JobRecord
from volserve.app.ledger.drafts import Draft
from volserve.app.ledger.records import (
    HEADLINE,
    Case,
    Entry,
    Figure,
    Outcome,
    Reported,
    Source,
    pack_figures,
    unpack_figures,
)
from volserve.app.limits.uses import unknown_use
from volserve.app.series.daily import daily_state
from volserve.app.series.daily_store import DailyState, Update, stored_state
from volserve.app.series.records import History, SeriesRecord
from volserve.app.series.selection import Selected, select_returns
from volserve.app.series.summaries import summary_of
from volserve.app.store.due import Claim
from volserve.estimation.errors import InputError

# Of the origins that new closes have passed over. A quarter of a year takes a second or two.
MOST_LATE_ENTRIES = 63
_READING = ("sampling", "week_ends_on", "closed_days")
_NO_FIT = "The series has no current fit."


def update_of(stores: Stores, claim: Claim) -> Update:
    draft = Draft(stores.ledger, "series", claim.id)
    if (found := stores.series.with_history(claim.id)) is None:
        return Update(claim)
    record, history = found
    fit, state = stores.jobs.current_fit(record.id, record.pinned_fit_id), None
    if fit:
        state = stored_state(stores.engine, record, fit) or daily_state(stores, record, history, fit)
    returns = _Returns(record, history)
    if entry := fit and state and _entry_of(draft, fit, state, "published"):
        assert fit is not None
        for late in _late_entries(stores, draft, returns, fit, entry):
            draft.report(late)
        draft.report(entry)
    draft.settle(_outcomes(draft, returns))
    if state and entry:
        state = replace(state, book_row=state.book_row | {"previous": _previous(draft, entry)})
    uses = state.book_row["limits"] if state else [unknown_use(each, _NO_FIT) for each in record.limits]
    origin = state.book_row.get("last_date") if state else None
    posting = draft.posting(origin, name=record.name, tags=record.tags, limit_uses=[] if record.ended else uses)
    return Update(claim, record, state, posting)


def context_of(request: Mapping[str, Any], described: Mapping[str, Any]) -> dict[str, Any]:
    """What a series' figures mean, and how its returns are read for their outcome."""
    own = {name: described[name] for name in ("unit", "unit_assumed", "period", "periods_per_year", "warnings")}
    own["is_frozen"] = described.get("is_frozen", False)
    return own | {"model": request["model"], "reading": {name: request.get(name) for name in _READING}}


def previous_of(
    entry: Entry | Reported, context: Mapping[str, Any], own: Mapping[str, Any], cases: Collection[Case] | None = None
) -> dict[str, Any] | None:
    """What a row of the book keeps of the entry before its own, if the two can be compared."""
    if (context["unit"], context["period"]) != (own["unit"], own["period"]):
        return None
    kept = {"origin": entry.origin, "volatility": entry.volatility, "realised": entry.realised}
    return kept | {"figures": list(unpack_figures(entry.figures, cases))}


class _Returns:
    """A series' returns, read as each context says."""

    def __init__(self, record: SeriesRecord, history: History) -> None:
        self.record, self.history = record, history
        self._read: dict[tuple[Any, ...], Selected] = {}

    def key(self, context: Mapping[str, Any]) -> tuple[Any, ...]:
        # To declare the unit of stored returns changes no number.
        return *(context["reading"][name] for name in _READING), context[
            "unit"
        ] if self.record.terms.has_first_price else None

    def read(self, key: tuple[Any, ...]) -> Selected:
        if key not in self._read:
            selection = Selection(**dict(zip(_READING, key, strict=False)))
            self._read[key] = select_returns(self.history, self.record.terms, selection, key[-1])
        return self._read[key]


def _entry_of(draft: Draft, fit: JobRecord, state: DailyState, source: Source) -> Entry | None:
    """None if it has no figures, or no date."""
    row = state.book_row
    if not (row.get("figures") and row["last_date"]):
        return None
    figures = sorted(map(Figure._make, row["figures"]), key=lambda each: each.case != HEADLINE)
    own = fit.id, draft.note(context_of(fit.request, row)), None, row["volatility"], figures[0].var
    return Entry(state.series_id, row["last_date"], source, *own, pack_figures(figures), row["limits"] or None)


def _late_entries(stores: Stores, draft: Draft, returns: _Returns, current: JobRecord, now: Entry) -> Iterator[Entry]:
    """For the origins that were passed before their figures were made. Each sees only the rows up to its origin."""
    if last := draft.last_reported(now.origin):
        is_due: np.ufunc = np.greater
    elif now.origin not in draft.marks and not current.request.get("to_date"):
        last, is_due = (current.result or {})["last_date"], np.greater_equal
    else:
        return
    selected = returns.read(returns.key(draft.notes([now.context_id])[now.context_id]))
    assert selected.timeline is not None
    dates = selected.timeline.labels
    for row in np.flatnonzero(is_due(dates, last) & (dates < now.origin))[-MOST_LATE_ENTRIES:].tolist():
        origin = str(dates[row])
        if origin in draft.marks or not (fit := _fit_at(stores, current, origin, str(dates[row + 1]))):
            continue
        history = returns.history.first(int(selected.returns.rows[row]) + 1)
        summary = summary_of(returns.record.name, returns.record.terms, history)
        state = daily_state(stores, replace(returns.record, summary=summary, ended=False), history, fit)
        if (entry := _entry_of(draft, fit, state, "late")) and entry.origin == origin:
            yield entry


def _fit_at(stores: Stores, current: JobRecord, origin: str, following: str) -> JobRecord | None:
    """One that has seen no later return."""
    has_seen_more = (current.result or {})["last_date"] > origin
    return stores.jobs.fit_before(str(current.series_id), following) if has_seen_more else current


def _outcomes(draft: Draft, returns: _Returns) -> dict[str, Outcome]:
    """Of every origin, since a correction can change any. One that is no longer a date of the series has none."""
    marks = [each for each in draft.marks.values() if each.source != "backtest"]
    keys = {key: returns.key(each) for key, each in draft.notes({each.context_id for each in marks}).items()}
    origins, outcomes = defaultdict(list), {}
    for mark in marks:
        origins[keys[mark.context_id]].append(mark.origin)
    for key, own in origins.items():
        try:
            selected = returns.read(key)
        except InputError:  # The series can no longer be read in that way.
            continue
        assert selected.timeline is not None
        first = int(np.argmax(selected.timeline.labels >= min(own))) if selected.size else 0
        dates = selected.timeline.labels[first:].tolist()
        later = zip(
            dates[1:],
            *(e[first + 1 :].tolist() for e in (selected.returns.values, selected.returns.spans)),
            strict=True,
        )
        following = dict(zip(dates, later, strict=False))
        for origin in own:
            day, value, span = following.get(origin, (None, None, 0))
            outcomes[origin] = Outcome(day, value, int(span)) if span else Outcome(day)
    return outcomes


def _previous(draft: Draft, entry: Entry) -> dict[str, Any] | None:
    if (earlier := draft.entry_before(entry.origin)) is None:
        return None
    contexts = draft.notes([earlier.context_id, entry.context_id])
    return previous_of(earlier, contexts[earlier.context_id], contexts[entry.context_id])
