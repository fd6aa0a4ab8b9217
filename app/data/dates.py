"""Reads ISO 8601 dates and times, and finds their order."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from volserve.app.data.midnights import AS_WRITTEN, find_convention, late_hours
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.doubts import Dates
from volserve.estimation.data.time_of_day import times_of
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Integers

MICROSECONDS_A_DAY = 86_400 * 10**6
_DAY_OF_1970 = date(1970, 1, 1).toordinal()

# Narrower than fromisoformat, which also takes week dates and any character between the date and the time.
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d(:?\d\d)?)?)?", re.ASCII)
# With fewer rows than this sharing a day, the series is daily and has duplicates.
_INTRADAY_SHARE = 0.2


@dataclass(frozen=True)
class Timeline:
    # As they are reported: the calendar date or, within days, the time with its offset.
    labels: NDArray[np.str_]
    # The calendar date, as an ordinal: as written, unless the stamp is another zone's midnight.
    days: Integers
    # Microseconds, on a scale on which rows compare rightly.
    instants: Integers
    is_intraday: bool
    # The convention by which daily stamps were just read, if they showed or were given one. See `midnights`.
    next_day_from: float | None = None

    @property
    def days_from_1970(self) -> Integers:
        """As the engine counts them."""
        return self.days - _DAY_OF_1970

    def dating(self, columns: Columns) -> Columns:
        """The columns with these dates, and with these times if there are several a day."""
        return replace(columns, days=self.days_from_1970, times=times_of(self.labels))

    def for_engine(self) -> Dates:
        return Dates(self.labels, self.days_from_1970, self.instants / MICROSECONDS_A_DAY - _DAY_OF_1970)

    def take(self, rows: Integers | slice) -> "Timeline":
        return replace(self, labels=self.labels[rows], days=self.days[rows], instants=self.instants[rows])


def read_dates(texts: Sequence[str]) -> Timeline:
    """In the order given. Refuses what is no date, and duplicates."""
    timeline = read_timeline(texts, lambda index: f"`dates[{index}]`")
    _refuse_duplicates(timeline)
    return timeline


def read_timeline(
    texts: Sequence[str],
    name: Callable[[int], str],
    is_intraday: bool | None = None,
    next_day_from: float | None = None,
    is_traded: NDArray[np.bool_] | None = None,
) -> Timeline:
    """`name` says where a text stands. Unless it is known whether the series is intraday, its times show it.

    The same goes for `next_day_from`, of which only the rows that are traded are evidence.
    """
    moments = [_read(text, index, name) for index, text in enumerate(texts)]
    days = np.array([moment.toordinal() for moment in moments], dtype=np.int64)
    has_times = any(len(text) > len("YYYY-MM-DD") for text in texts)
    if is_intraday is None:
        is_intraday = has_times and np.unique(days).size < (1 - _INTRADAY_SHARE) * len(set(texts))
    if not is_intraday:
        if has_times:
            hours, judged = late_hours(moments), slice(None) if is_traded is None else is_traded
            next_day_from = next_day_from or find_convention(days[judged], hours[judged])
            days = np.minimum(days + (hours >= (next_day_from or AS_WRITTEN)), date.max.toordinal())
        labels = (days - _DAY_OF_1970).astype("datetime64[D]").astype("U10")
        return Timeline(labels, days, days * MICROSECONDS_A_DAY, False, next_day_from)
    _refuse_mixed_zones(moments, name)
    instants = np.array([_microseconds(moment) for moment in moments], dtype=np.int64)
    return Timeline(np.array([moment.isoformat() for moment in moments], dtype=np.str_), days, instants, True)


def has_offset(label: str) -> bool:
    return datetime.fromisoformat(label).tzinfo is not None


def are_comparable(one: Timeline, other: Timeline) -> bool:
    """Whether their instants are on one scale."""
    return one.is_intraday == other.is_intraday and has_offset(one.labels[0]) == has_offset(other.labels[0])


def _read(text: str, index: int, name: Callable[[int], str]) -> datetime:
    try:
        if _ISO.fullmatch(text):
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    place = name(index)
    raise InputError(
        f"{place[0].upper()}{place[1:]} is {text[:40]!r}, which is not an ISO 8601 date. "
        "Write dates like 2024-03-01, or times like 2024-03-01T09:30:00-05:00."
    )


def _microseconds(moment: datetime) -> int:
    offset = moment.utcoffset()
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second - (int(offset.total_seconds()) if offset else 0)
    return moment.toordinal() * MICROSECONDS_A_DAY + seconds * 10**6 + moment.microsecond


def _refuse_mixed_zones(moments: Sequence[datetime], name: Callable[[int], str]) -> None:
    for index, moment in enumerate(moments):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            raise InputError(
                f"Only one of {name(0)} and {name(index)} has a UTC offset, so their order is unknown. "
                "Give all times an offset, or none."
            )


def _refuse_duplicates(timeline: Timeline) -> None:
    order = np.argsort(timeline.instants, kind="stable")
    repeats = np.flatnonzero(np.diff(timeline.instants[order]) == 0)
    if repeats.size:
        first, second = order[repeats[0]], order[repeats[0] + 1]
        raise InputError(
            f"`dates[{first}]` and `dates[{second}]` are duplicates: both are {timeline.labels[first]}. "
            f"Send one value for each date ({repeats.size} too many in all)."
        )
