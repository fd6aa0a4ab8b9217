"""Which series lack closes that they should have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from volserve.app.morning.of_figures import Finding
from volserve.app.runs.flags import is_stale

_Row = dict[str, Any]
# A series with fewer periods a year is not expected on every weekday.
_DAILY = 200


def weekday_before(day: date) -> date:
    return np.busday_offset(day, -1, roll="forward").astype(date)  # type: ignore[no-any-return]


def lagging(rows: Sequence[_Row], expected: date, today: date) -> Iterator[tuple[_Row, Finding]]:
    """A book is the series with one tag, or those with none. Only weekdays count, so a weekend leaves nobody behind."""
    dated = [row for row in rows if row["last_date"]]
    books = defaultdict(list)
    for row in (each for each in dated if each["periods_per_year"] >= _DAILY):
        for tag in row["tags"] or [""]:
            books[tag].append(row["last_date"][:10])
    # A close that is not due yet counts only once most of the book has it.
    reached = {
        tag: max(min(max(days), expected.isoformat()), sorted(days)[(len(days) - 1) // 2])
        for tag, days in books.items()
    }
    for row in dated:
        last, own = row["last_date"][:10], [reached[tag] for tag in row["tags"] or [""] if tag in reached]
        if is_stale(last, row["periods_per_year"], today, None):
            days = (today - date.fromisoformat(last)).days
            yield row, ("warning", "stale", f"Its last close is of {last}, which is {days:,} days before {today}.")
        elif (
            row["periods_per_year"] >= _DAILY
            and np.busday_count(np.datetime64(last) + 1, np.datetime64(max(own)) + 1) > 0
        ):
            yield row, ("warning", "behind", f"Its last close is of {last}, and the rest of its book has {max(own)}.")


def of_book(rows: Sequence[_Row], expected: date) -> Iterator[tuple[str, Finding]]:
    """By tag, where no daily series has the expected close. None is then behind, and yet a feed has failed."""
    latest: dict[str, str] = {}
    for row in (each for each in rows if each["last_date"] and each["periods_per_year"] >= _DAILY):
        for tag in row["tags"] or [""]:
            latest[tag] = max(latest.get(tag, ""), row["last_date"][:10])
    if late := {
        tag: last
        for tag, last in sorted(latest.items())
        if np.busday_count(np.datetime64(last) + 1, np.datetime64(expected) + 1) > 0
    }:
        for tag, last in ({"": max(late.values())} if late == latest else late).items():
            which = f" with the tag {tag!r}" if tag else "" if late == latest else " without a tag"
            message = f"No series{which} has the close of {expected}; the latest is of {last}. Was it a holiday?"
            yield tag, ("warning", "no_closes", message)
