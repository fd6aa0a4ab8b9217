"""How many periods a year has, judged from a series' dates."""

import numpy as np

from app.data.dates import MICROSECONDS_A_DAY, Timeline
from estimation.arrays import Integers

TRADING_DAYS = 252.0
_CALENDAR_DAYS = 365.0
_DAYS_A_YEAR = 365.25
# The typical gap in days, from and to, of weekly, fortnightly, monthly, quarterly, half-yearly and yearly data.
_CONVENTIONS = {(6, 8): 52.0, (13, 15): 26.0, (27, 33): 12.0, (87, 95): 4.0, (178, 187): 2.0, (360, 371): 1.0}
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
    return next((periods for (low, high), periods in _CONVENTIONS.items() if low <= gap <= high), counted)


def _weekdays(days: Integers) -> set[int]:
    """Those on which the series trades; Monday is 0."""
    counts = np.bincount((days - 1) % 7)
    return set(np.flatnonzero(counts >= _WEEKDAY_SHARE * days.size).tolist())
