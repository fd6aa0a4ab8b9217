"""The book: each series with the figures that its /forecast and /risk would give."""

from collections.abc import Hashable
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from volserve.app.context import Context
from volserve.app.http.paging import page_of
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.series.current import age_seconds
from volserve.app.series.daily import daily_state
from volserve.app.series.daily_store import BookEntry, book_entries
from volserve.app.series.records import SeriesRecord

# While the workers catch up, the store is asked again after so many rows have been worked out here.
_WORKED_OUT_AT_ONCE = 10


def page(context: Context, name: str | None, tags: list[str], cursor: str | None, limit: int) -> dict[str, Any]:
    found = context.series.page(limit=limit + 1, before_id=cursor, name=name, tags=tags)
    entries, worked_out, rows = book_entries(context.engine, found[:limit]), 0, {}
    for index, record in enumerate(found[:limit]):
        row, entry = _own_fields(record), entries.get(record.id)
        if entry:
            row |= {"fit_id": entry.fit_id, "model": entry.model, "age_seconds": age_seconds(entry.finished_at)}
        if entry and not record.ended:
            is_stored = entry.book_row is not None and entry.series_updated_at == record.updated_at
            row |= (entry.book_row or {}) if is_stored else _worked_out(context, record, entry)
            worked_out += not is_stored
            if not is_stored and worked_out % _WORKED_OUT_AT_ONCE == 0:
                entries = book_entries(context.engine, found[index + 1 : limit])
        rows[record.id] = row
    return page_of(found, limit, lambda record: rows[record.id])


def _own_fields(record: SeriesRecord) -> dict[str, Any]:
    warnings = [] if record.ended else list(map(asdict, with_a_figure(record.summary["doubts"])))
    own = {"series_id": record.id, "name": record.name, "tags": record.tags, "ended": record.ended}
    return record.summary | own | {"warnings": warnings}


def _worked_out(context: Context, record: SeriesRecord, entry: BookEntry) -> dict[str, Any]:
    """For a series that no worker has reached yet."""
    if row := _remembered((entry.fit_id, record.updated_at)):
        return row
    found, fit = context.series.with_history(record.id), context.jobs.get(entry.fit_id)
    if not (found and fit):
        return {"error": "The series or its fit was deleted a moment ago."}
    context.kernels.require()
    row = _remembered((entry.fit_id, found[0].updated_at))
    row.update(daily_state(context.stores, *found, fit).book_row)
    return row


@lru_cache(maxsize=20_000)
def _remembered(key: Hashable) -> dict[str, Any]:
    """Empty until its caller fills it."""
    return {}
