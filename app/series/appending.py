"""What a stored series expects of new rows: its convention for dates, its own ticker, and dates that can be true."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from volserve.app.data.midnights import AS_WRITTEN, has_sundays
from volserve.app.files.extraction import Extract, Habits
from volserve.app.files.table import Table
from volserve.app.files.tickers import common_root
from volserve.app.files.vocabulary import looks_like_ticker
from volserve.app.series.records import History, SeriesRecord, Terms
from volserve.app.series.store import SeriesStore
from volserve.estimation.errors import InputError
from volserve.estimation.results import Notice

# In days, and in the series' usual steps.
_LONGEST_LEAP, _MOST_STEPS = 7, 2.5
# In standard deviations of the latest moves.
_LARGEST_MOVE, _JUDGED_MOVES = 6, 60


def with_convention(habits: Habits, store: SeriesStore, record: SeriesRecord, table: Table) -> Habits:
    """A series that has none on record shows by its own dates whether late stamps were kept as written."""
    if habits.next_day_from is None and habits.is_intraday is False and table.has_times:
        stored = store.with_history(record.id)
        if stored and stored[1].timeline and has_sundays(stored[1].timeline.days):
            return replace(habits, next_day_from=AS_WRITTEN)
    return habits


def check_rows(record: SeriesRecord, stored: History, found: Extract) -> list[Notice]:
    """Refuses rows that cannot be the series' own."""
    _refuse_mistyped_date(stored, found)
    own, named = record.terms.tickers, found.tickers
    if not named or any(_are_alike(each, record.name) for each in named):
        return []
    if any(_are_alike(named[0], each) for each in own) or any(_are_alike(each, own[0]) for each in named if own):
        return []
    if not own and not looks_like_ticker(record.name):
        return []
    mismatch = f"The series is {(own or [record.name])[0]!r:.42}, but these rows are of {named[0]!r:.42}"
    # A name is weaker evidence than a ticker: SPX may well be fed from a file of ^GSPC.
    if not own and record.terms.kind == "prices" and _continues(stored, found):
        return [Notice("other_instrument", f"{mismatch}. They were taken, as they continue its prices. Check them.")]
    raise InputError(
        f"{mismatch}. Nothing was changed. If it is the same instrument under another ticker, give the series that "
        "`name`, or send the rows without their ticker."
    )


def learnt_terms(terms: Terms, found: Extract) -> Terms:
    """With what these rows are the first to show."""
    convention = terms.next_day_from or (found.timeline.next_day_from if found.timeline else None)
    tickers = list(dict.fromkeys([*found.tickers[:1], *terms.tickers, *found.tickers]))
    return replace(terms, next_day_from=convention, tickers=tickers[:10])


def _are_alike(one: str, other: str) -> bool:
    """BRK.B and BRK-B; AAPL, AAPL US Equity and NASDAQ:AAPL; CL, CLZ25 and CLF26."""
    ours, theirs = (
        [word.lstrip("0") for word in re.findall(r"[^\W_]+", text.upper().rpartition(":")[2])] for text in (one, other)
    )
    if all(a == b for a, b in zip(ours, theirs, strict=False)) or "".join(ours) == "".join(theirs):
        return True
    return (common_root([one]) or one.upper()) == (common_root([other]) or other.upper())


def _continues(stored: History, found: Extract) -> bool:
    if stored.timeline is None or found.timeline is None or stored.values.size < 3 or not found.values.size:
        return False
    before = max(int(np.searchsorted(stored.timeline.instants, found.timeline.instants[0], side="right")) - 1, 0)
    moves = np.diff(np.log(stored.values[-_JUDGED_MOVES:]))
    return bool(abs(np.log(found.values[0] / stored.values[before])) <= _LARGEST_MOVE * moves.std())


def _refuse_mistyped_date(stored: History, found: Extract) -> None:
    """A date that is merely late may end a halt, and one that is merely to come may end the present month."""
    if stored.timeline is None or found.timeline is None:
        return
    old, new = stored.timeline.days, found.timeline.days
    step = float(np.median(np.diff(old[-_JUDGED_MOVES:]))) if old.size > 1 else 1
    leaps = new - np.maximum(np.append(old[-1], new[:-1]), old[-1])
    is_future = new > datetime.now(UTC).toordinal() + max(step, 1)
    if (is_mistyped := is_future & (leaps > max(_LONGEST_LEAP, _MOST_STEPS * step))).any():
        first = int(is_mistyped.argmax())
        raise InputError(
            f"The date {found.timeline.labels[first]} lies in the future, and {leaps[first]:,} days after the one "
            f"before it; the series ends on {stored.timeline.labels[-1]}. Nothing was changed. Correct the date, or "
            "check `date_order`."
        )
