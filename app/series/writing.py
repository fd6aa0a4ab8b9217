"""Stores one column of a table, as a new series or at the end of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from volserve.app.data.columns import PRICES
from volserve.app.files.extraction import Extract, Habits
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import too_many_returns
from volserve.app.http.names import LONGEST_NAME, MOST_TAGS
from volserve.app.series.adjusting import after_correction, with_file_events
from volserve.app.series.appending import check_rows, learnt_terms
from volserve.app.series.datasets import no_such_series
from volserve.app.series.merging import merge
from volserve.app.series.ordinary_closes import provisional_summary
from volserve.app.series.quality import notices_of
from volserve.app.series.records import History, SeriesRecord, Terms
from volserve.app.series.schemas import BookOptions, CreateOptions
from volserve.app.series.selection import unit_of
from volserve.app.series.sides import check_room, gap_warnings, with_values
from volserve.app.series.store import Rewrite, SeriesStore
from volserve.app.series.summaries import summary_and_findings, summary_of
from volserve.app.store.ids import new_id
from volserve.estimation.data.findings import Finding
from volserve.estimation.data.returns import UNITS
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Flags
from volserve.estimation.results import Notice


@dataclass(frozen=True)
class Written:
    record: SeriesRecord
    warnings: list[Notice]
    added: int = 0
    unchanged: int = 0
    corrected: int = 0
    completed: int = 0
    # Of a series that existed.
    change: Rewrite | None = None


@dataclass(frozen=True)
class Drafter:
    """Works out a new series, and stores nothing."""

    most_returns: int

    def draft(
        self, found: Extract, name: str | None, options: CreateOptions | BookOptions, series_id: str | None = None
    ) -> Written:
        if found.kind != "returns" and options.return_type:
            raise InputError(
                f"`return_type` describes returns, and these are {found.kind}. Remove it, or add `kind=returns`."
            )
        if options.return_type == "simple" and found.unit is None:
            raise InputError("Simple returns cannot be converted without their unit. Add `unit`, percent or decimal.")
        terms = Terms(
            found.kind,
            found.unit,
            (found.return_type or "log") if found.kind == "returns" else None,
            options.periods_per_year,
            found.timeline.is_intraday if found.timeline else None,
            found.column,
            found.decimal,
            found.date_format,
            found.side_headers,
            options.closed_days or "detect",
            # A series in JSON has a kind only because its values need a key.
            is_kind_declared=options.kind is not None and found.column != found.kind,
            assumed_unit=found.assumed_unit,
        )
        terms = learnt_terms(terms, found)
        history, now = History(found.values, found.timeline, with_values(found.sides)), datetime.now(UTC)
        series_id = series_id or new_id(now)
        name = name or f"{found.column[: LONGEST_NAME - 9]} {series_id[-8:]}"
        terms = with_file_events(terms, history, found, np.ones(found.values.size, bool))
        record = self.summarised(SeriesRecord(series_id, name, terms, {}, None, now, now, options.tag), history)
        faults = [Notice(**each) for each in record.summary["warnings"]]
        gaps = gap_warnings(found.sides, found.timeline, _ends_a_return(history, terms))
        return Written(record, found.warnings + faults + gaps, added=found.values.size)

    def summarised(self, record: SeriesRecord, history: History) -> SeriesRecord:
        """Refuses what cannot be stored."""
        self._check(record.terms, history)
        return replace(record, summary=summary_of(record.name, record.terms, history))

    def _check(self, terms: Terms, history: History) -> None:
        count = history.values.size - terms.has_first_price
        if terms.return_type == "simple" and history.values.min() <= -UNITS[unit_of(history, terms)]:
            raise InputError(
                f"A simple return of {history.values.min():g} is -100% or less in {terms.unit}, and has no log return. "
                "Remove it, or check `unit` and `return_type`."
            )
        if count > self.most_returns:
            raise too_many_returns(count, self.most_returns)
        if terms.kind != "prices" and (bars := [key for key in PRICES if key in history.sides]):
            raise InputError(f"`{bars[0]}` goes beside prices, and these are {terms.kind}. Remove it.")
        check_room(history, self.most_returns)


@dataclass(frozen=True)
class Writer(Drafter):
    store: SeriesStore

    def create(
        self, found: Extract, name: str | None, options: CreateOptions | BookOptions, series_id: str | None = None
    ) -> Written:
        """Raises NameTakenError."""
        written = self.draft(found, name, options, series_id)
        self.store.create(written.record, History(found.values, found.timeline, with_values(found.sides)))
        return written

    def append(
        self, series_id: str, found: Extract, *, is_correction: bool, removes: bool = False, tags: Sequence[str] = ()
    ) -> Written:
        """Nothing is computed under a lock. If another request changes the series first, this one starts again."""
        while stored := self.store.with_history(series_id):
            written = self.appended(*stored, found, is_correction=is_correction, removes=removes, tags=tags)
            if written.change is None or self.store.rewrite([written.change]):
                return written
        raise no_such_series(series_id)

    def appended(
        self,
        before: SeriesRecord,
        stored: History,
        found: Extract,
        *,
        is_correction: bool,
        removes: bool = False,
        tags: Sequence[str] = (),
        may_be_provisional: bool = False,
    ) -> Written:
        """What the new rows make of the series. Its `change` is still to be stored."""
        doubts = check_rows(before, stored, found)
        new, removed = History(found.values, found.timeline, found.sides), found.blanks if removes else None
        merged = merge(stored, new, removed, is_correction=is_correction, unasked=found.unasked)
        if len(all_tags := sorted({*before.tags, *tags})) > MOST_TAGS:
            raise InputError(f"A series has at most {MOST_TAGS} tags. Remove some from it first.")
        faults: list[Notice] = []
        change = Rewrite.of(before, replace(before, tags=all_tags)) if all_tags != before.tags else None
        if merged.added or merged.corrected or merged.completed:
            history = replace(merged.history, sides=with_values(merged.history.sides), shared=stored.shared)
            headers = (before.terms.side_headers | found.side_headers).items()
            terms = replace(before.terms, side_headers={key: each for key, each in headers if key in history.sides})
            terms = learnt_terms(terms, found)
            if merged.corrected:
                terms, faults = after_correction(terms, stored, history, new)
            terms = with_file_events(terms, history, found, merged.is_fresh)
            self._check(terms, history)
            quick = None
            if may_be_provisional and not (merged.corrected or merged.is_fresh[: stored.values.size].any()):
                quick = provisional_summary(before.summary, terms, history, merged.added)
            summary, findings = (quick, []) if quick else summary_and_findings(before.name, terms, history)
            change = Rewrite.of(before, replace(before, terms=terms, tags=all_tags, summary=summary), history)
            faults += _faults_near(findings, terms, history, merged.is_fresh)
            faults += gap_warnings(history.sides, history.timeline, merged.is_fresh & _ends_a_return(history, terms))
            if before.ended and merged.added:
                message = "The series has ended, and stays so with these rows. PATCH `ended` to false to revive it."
                faults.append(Notice("ended", message))
        counts = merged.added, merged.unchanged, merged.corrected, merged.completed
        warnings = found.warnings + doubts + merged.warnings + faults
        return Written(change.record if change else before, warnings, *counts, change)


def habits_of(record: SeriesRecord, options: FileOptions) -> Habits:
    """Refuses options that contradict the series."""
    terms = record.terms
    own = {"kind": terms.kind, "unit": record.summary["unit"], "return_type": terms.return_type}
    own["closed_days"] = terms.closed_days
    for name, value in own.items():
        if getattr(options, name, None) not in (None, value):
            raise InputError(
                f"The new rows' `{name}` is {getattr(options, name)}, but that of the series is {value or 'none'}. "
                "Send them as the series has them."
            )
    # A single value shows no frequency.
    periods = record.summary["periods_per_year"] if record.summary["observations"] > 1 else None
    formats = terms.is_intraday, terms.decimal, terms.date_format, terms.next_day_from
    return Habits(terms.kind, record.summary["unit"], *formats, terms.return_type, periods)


def _ends_a_return(history: History, terms: Terms) -> np.ndarray:
    return np.arange(history.values.size) >= terms.has_first_price


def _faults_near(findings: list[Finding], terms: Terms, history: History, is_fresh: Flags) -> tuple[Notice, ...]:
    """A new value makes a return with its neighbour on either side, and can show one before it to be a bad tick."""
    if not findings:
        return ()
    near = is_fresh | np.append(is_fresh[1:], False) | np.append(False, is_fresh[:-1])
    fresh = [each for each in findings if each.row is not None and (near[each.row] or each.code == "market_closed")]
    return notices_of(fresh, terms, history)
