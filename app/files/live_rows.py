"""The quote of the moment, which some vendors put below the bars that were asked for."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from volserve.app.data.dates import Timeline
from volserve.estimation.results import Notice

_PERIODS = {52: "week", 12: "month"}
# Fewer rows do not show their own spacing.
_LEAST_BARS, _JUDGED_BARS = 5, 30
_LONGEST_WEEKEND = 5


@dataclass(frozen=True)
class LiveRow:
    treatment: Literal["replaces", "skipped", "kept"]
    notice: Notice


def find_live_row(timeline: Timeline, periods_per_year: float | None, *, may_change: bool) -> LiveRow | None:
    """In rows that run oldest first. `periods_per_year` is that of a series that they will join."""
    if timeline.is_intraday:
        return _after_intraday_bars(timeline) if may_change else None
    bars = timeline.days[-_JUDGED_BARS:-1]
    if bars.size < (_LEAST_BARS if periods_per_year is None else 1):
        return None
    dates, step = timeline.labels[-_JUDGED_BARS:-1], np.diff(bars)
    if periods_per_year is None:
        period = "week" if np.mean(step == 7) >= 0.8 else "month" if np.mean(abs(step - 30) <= 4) >= 0.8 else None
    else:
        period = _PERIODS.get(round(periods_per_year))
    bar, last, elapsed = timeline.labels[-2], timeline.labels[-1], timeline.days[-1] - bars[-1]
    if period == "week":
        begins_period = bool(((bars - 1) % 7 == 0).all())
        # A holiday brings a week's close forward by a day or two.
        is_inside = elapsed < (7 if begins_period else 5)
    elif period == "month":
        begins_period = bool(np.char.endswith(dates, "-01").all())
        is_inside = last[:7] == bar[:7] if begins_period else elapsed < 24
    if period is None or not is_inside:
        return None
    if begins_period and may_change:
        message = (
            f"The last row, of {last}, lies in the {period} that begins on {bar}, so its value was taken as that "
            f"{period}'s close. Send the final close as a correction when the {period} is over."
        )
        return LiveRow("replaces", Notice("live_row", message))
    message = (
        f"The rows are a {period} apart, but the last, of {last}, follows {bar}. It counts as a whole {period}: "
        "remove it if it is a live quote."
    )
    return LiveRow("kept", Notice("live_row", message))


def _after_intraday_bars(timeline: Timeline) -> LiveRow | None:
    """Trading that resumes after a halt does so at one of the bars' usual times."""
    gaps = np.diff(timeline.days)
    if gaps.size < _JUDGED_BARS or gaps[-1] <= max(_LONGEST_WEEKEND, 2 * gaps[:-1].max()):
        return None
    *usual, last = (label[11:19] for label in timeline.labels.tolist())
    if last in usual or len(set(usual)) > len(usual) / 2:
        return None
    message = (
        f"The last row, of {timeline.labels[-1]}, comes {gaps[-1]} days after the bars and at none of their times. It "
        "was taken for a live quote, and skipped."
    )
    return LiveRow("skipped", Notice("live_row", message))
