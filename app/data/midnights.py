"""Daily stamps that are another zone's midnight: Frankfurt's Monday begins on Sunday at 22:00 or 23:00 UTC."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from volserve.estimation.numerics.arrays import Integers

# A convention is the hour, as written, from which a stamp stands for the next day. With this one, none does.
AS_WRITTEN = 24.0
# Auckland's midnight in summer, in UTC.
_EARLIEST = 11.0
_FRIDAY, _SUNDAY = 4, 6


def late_hours(moments: Sequence[datetime]) -> NDArray[np.float64]:
    """The time of day of each stamp that could be the coming midnight of a zone further east, and else 0."""

    def hour(moment: datetime) -> float:
        # Markets from Cairo to Riyadh do trade from Sunday to Thursday, and close in their own afternoon.
        earliest = 21 if (offset := moment.utcoffset()) and offset.days >= 0 else _EARLIEST
        is_round = not (moment.minute % 15 or moment.second or moment.microsecond)
        return moment.hour + moment.minute / 60 if is_round and moment.hour >= earliest else 0

    return np.array(list(map(hour, moments)), dtype=np.float64)


def find_convention(days: Integers, hours: NDArray[np.float64]) -> float | None:
    """None if no stamp is late, so that the rows show no convention."""
    if not hours.any():
        return None
    # Summer time moves a midnight by an hour.
    usual = float(np.quantile(hours[hours > 0], 0.5, method="lower"))
    is_late = np.abs(hours - usual) <= 1
    if is_late.sum() < 0.9 * np.count_nonzero(hours) or (hours[is_late] == 12).all():
        return AS_WRITTEN
    weekdays = np.bincount((np.unique(days[is_late]) - 1) % 7, minlength=7)
    # A few markets open on a Saturday now and then.
    begins_on_sunday = weekdays[_SUNDAY] > 5 * weekdays[_FRIDAY]
    # Where the others are at midnight, moving these mends a day that came twice or not at all.
    mends_days = usual >= 22 and is_late.sum() > 1 and _daily_steps(days + is_late) > _daily_steps(days)
    begins_months = usual >= 20 and weekdays[_FRIDAY + 1 :].any() and _are_firsts(days + is_late)
    return usual - 1 if begins_on_sunday or mends_days or begins_months else AS_WRITTEN


def has_sundays(days: Integers) -> bool:
    """Whether a series' dates fall on Sundays as a rule, so that a stamp on one is evidence of nothing."""
    return bool(np.mean((days - 1) % 7 == _SUNDAY) > 0.04)


def _daily_steps(days: Integers) -> int:
    return int(np.sum(np.diff(np.unique(days)) == 1))


def _are_firsts(days: Integers) -> bool:
    dates = np.datetime64("0001-01-01") + (days - 1)
    return days.size >= 6 and bool(np.mean(dates == dates.astype("datetime64[M]")) > 0.9)
