"""How long a period is, and how many a year has, judged from a series' dates."""

import statistics
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volserve.app.data.dates import MICROSECONDS_A_DAY, Timeline
from volserve.estimation.data.doubts import spacing_in_words
from volserve.estimation.numerics.arrays import Integers

TRADING_DAYS = 252.0
_CALENDAR_DAYS = 365.0
_DAYS_A_YEAR = 365.25
# The typical gap in days, from and to, of weekly, fortnightly, monthly, quarterly, half-yearly and yearly data.
_CONVENTIONS = {(6, 8): 52.0, (13, 15): 26.0, (27, 33): 12.0, (87, 95): 4.0, (178, 187): 2.0, (360, 371): 1.0}
_NAMES = {365.0: "day", 52.0: "week", 26.0: "fortnight", 12.0: "month", 4.0: "quarter", 2.0: "half-year", 1.0: "year"}
_LATEST = 41
# A shorter span may hold too few nights and weekends to count from.
_DAYS_TO_COUNT_FROM = 56
# A weekday with a smaller share of the rows is a stray, not a trading day.
_WEEKDAY_SHARE = 0.05


def infer_periods_per_year(timeline: Timeline) -> float:
    """The timeline is in order, and has at least two rows."""
    span = float(timeline.instants[-1] - timeline.instants[0]) / MICROSECONDS_A_DAY
    counted = float(f"{(timeline.days.size - 1) * _DAYS_A_YEAR / span:.4g}")
    weekdays = _weekdays(timeline.days)
    if timeline.is_intraday:
        if span >= _DAYS_TO_COUNT_FROM:
            return counted
        # The first and last days may be partial, so a full day is the upper quartile.
        rows_a_day = np.quantile(np.unique(timeline.days, return_counts=True)[1], 0.75, method="higher")
        return float(rows_a_day) * (_CALENDAR_DAYS if {5, 6} <= weekdays else TRADING_DAYS)
    gap = np.median(np.diff(timeline.days))
    if gap == 1:
        return {5: TRADING_DAYS, 7: _CALENDAR_DAYS}.get(len(weekdays), counted)
    return _conventional(float(gap)) or counted


def period_of(periods_per_year: float, labels: Sequence[str] | NDArray[np.str_] | None) -> str:
    """What one period is, in words, given the latest dates or none."""
    if labels is None or len(labels) < 2:
        # Without dates, 252 is only the default.
        return _NAMES.get(periods_per_year, "observation") if periods_per_year != TRADING_DAYS else "observation"
    times = list(map(datetime.fromisoformat, np.asarray(labels[-_LATEST:]).tolist()))
    as_written = [each.replace(tzinfo=None) if each.tzinfo else each for each in times]
    days = statistics.median((later - earlier).total_seconds() for earlier, later in pairwise(as_written)) / 86_400
    return _NAMES.get(_conventional(days) or 0) or spacing_in_words(days).removeprefix("1 ")


def period_of_result(result: Mapping[str, Any]) -> str:
    """A result of the first release does not name its period, but its first and last dates show the mean step."""
    if named := result.get("period"):
        return str(named)
    if result["last_date"] is None:
        return period_of(result["periods_per_year"], None)
    first, last = (datetime.fromisoformat(result[name][:10]) for name in ("first_date", "last_date"))
    days = (last - first).days / (result["observations"] - 1)
    is_daily = days < 2 and "T" not in result["last_date"]
    return "day" if is_daily else _NAMES.get(_conventional(days) or 0, "observation")


def _conventional(days: float) -> float | None:
    return next((periods for (low, high), periods in _CONVENTIONS.items() if low <= days <= high), None)


def _weekdays(days: Integers) -> set[int]:
    """Those on which the series trades; Monday is 0."""
    counts = np.bincount((days - 1) % 7)
    return set(np.flatnonzero(counts >= _WEEKDAY_SHARE * days.size).tolist())
