"""The series that a book's file created, corrected or left without a close."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from volserve.app.series.records import SeriesRecord
from volserve.app.series.results import BookEntry
from volserve.app.series.store import SeriesStore
from volserve.estimation.results import Notice

_LISTED, _PAGE = 20, 1000
# Without tags, the same book is taken to be the series that were up to date this recently.
_RECENT = timedelta(days=7)


def describe_changes(
    store: SeriesStore,
    entries: Sequence[BookEntry],
    before: Sequence[SeriesRecord],
    last_days: Mapping[str, str],
    tags: list[str],
) -> tuple[dict[str, Any], list[Notice]]:
    """Fields of `Book`, and warnings.

    `before` are the file's series as they were. `last_days` has, by id, the last date on which the file gave a value.
    """
    created, corrected = ([e.name for e in entries if e.outcome == outcome] for outcome in ("created", "corrected"))
    # A first history has nothing to fall behind, and creates its series by design.
    is_update = bool(before) or not any(each.observations for each in entries)
    day = max(last_days.values(), default=None)
    own = [each for each in before if not each.ended]
    lacking = [e.name for e in own if day is None or max(last_days.get(e.id, ""), str(_last_day(e))) < day]
    if is_update and day:
        named = {each.series_id for each in entries}
        others = (each for each in _same_book(store, before, tags) if each.id not in named and not each.ended)
        lacking += sorted(each.name for each in others if _is_due(each, day))
    warnings = [
        *_notice("series_created", created if is_update else [], "New series were made for {}. Check their names."),
        *_notice("series_corrected", corrected, "Stored values were replaced in {}."),
        *_notice("close_missing", lacking, f"There is no close{f' of {day}' if day else ''} for {{}}."),
    ]
    return {"created": created, "corrected": corrected, "without_close": lacking}, warnings


def _same_book(store: SeriesStore, before: Sequence[SeriesRecord], tags: list[str]) -> Iterator[SeriesRecord]:
    """The series with the request's tags; else with those that the file's series share; else with any of theirs."""
    theirs = [set(each.tags) for each in before if each.tags]
    if tags := tags or (sorted(set.intersection(*theirs) or set.union(*theirs)) if theirs else []):
        yield from _with_tags(store, tags)
    elif last := max(map(_last_day, before), default=None):
        yield from (each for each in _with_tags(store, []) if not each.tags and last - _last_day(each) <= _RECENT)


def _with_tags(store: SeriesStore, tags: list[str]) -> Iterator[SeriesRecord]:
    cursor = None
    while page := store.page(limit=_PAGE, before_id=cursor, tags=tags):
        yield from page
        cursor = page[-1].id


def _last_day(record: SeriesRecord) -> date:
    return date.fromisoformat(record.summary["last_date"][:10]) if record.summary["last_date"] else date.min


def _is_due(record: SeriesRecord, day: str) -> bool:
    """A monthly series does not miss a daily close."""
    waited = (date.fromisoformat(day) - _last_day(record)).days
    return bool(record.summary["last_date"]) and waited > max(
        0.9 * 365 / float(record.summary["periods_per_year"]) - 1, 0
    )


def _notice(code: str, names: Sequence[str], text: str) -> list[Notice]:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return [Notice(code, text.format(", ".join(names[:_LISTED]) + more))] if names else []
