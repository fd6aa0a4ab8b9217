"""Several series on one calendar. Each keeps its own returns, and no day is dropped because one of them lacks it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from volserve.estimation.data.calendar import WEEKEND_TRADING, calendar_column, closures_before
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.doubts import spacing_in_words
from volserve.estimation.data.returns import UNITS, Returns
from volserve.estimation.data.sample import Sample, SizeLimits, make_sample
from volserve.estimation.errors import InputError
from volserve.estimation.fitting.recommending import LEAST_WEEKEND_SHARE
from volserve.estimation.numerics.arrays import Flags, Floats, Integers

MOST_SERIES, FEWEST_IN_COMMON = 500, 50
# The longest usual step, in days, of daily rows and of those that are matched by their week.
DAILY_STEP, WEEKLY_STEP = 4, 20
ANY_SIZE = SizeLimits(2, 10**9)


@dataclass(frozen=True)
class Track:
    """A series' returns, and the row of the panel in which each ends."""

    sample: Sample
    rows: Integers

    def part(self, first: int, stop: int) -> "Track":
        """The returns in these rows of the panel, read as if there were no others."""
        start, end = np.searchsorted(self.rows, [first, stop]).tolist()
        if (start, end) == (0, self.rows.size):
            return Track(self.sample, self.rows - first)
        return Track(self.sample.window(start, end, None), self.rows[start:end] - first)


@dataclass(frozen=True)
class Panel:
    """Series by key, with a row for each period in which any of them has a return."""

    tracks: dict[str, Track]
    # What messages call each series.
    labels: Mapping[str, str]
    size: int
    # Each row's date, in days from 1970, and the days of closure before it. None without dates.
    days: Integers | None
    closures: Integers | None
    periods_per_year: float
    # Those that trade on days that are no rows, as at weekends. Such a move is part of the next row's return.
    folded: frozenset[str] = frozenset()

    @cached_property
    def keys(self) -> list[str]:
        """The order of every array's columns."""
        return list(self.tracks)

    @cached_property
    def wholes(self) -> Floats:
        """A log return of 1 in each series' unit. It is infinite for levels and profits, whose changes add up."""
        return np.array([UNITS.get(each.sample.unit, np.inf) for each in self.tracks.values()])

    @cached_property
    def spans(self) -> Integers:
        """The rows that each return covers, shaped (row, series). It is 0 where a series has none."""
        spans = np.zeros((self.size, len(self.tracks)), np.int64)
        for column, track in enumerate(self.tracks.values()):
            periods = track.sample.periods
            steps = np.diff(track.rows, prepend=track.rows[0] - 1)
            spans[track.rows, column] = np.where(periods > 0, np.maximum(steps, periods), 0)
        return spans

    @cached_property
    def returns(self) -> Floats:
        """Shaped (row, series), and 0 where a series has none."""
        returns = np.zeros(self.spans.shape)
        for column, track in enumerate(self.tracks.values()):
            returns[track.rows, column] = track.sample.returns
        return returns

    @property
    def in_step(self) -> Flags:
        """The returns that cover their own row alone. Only those show how two series move together."""
        return np.asarray(self.spans == 1)

    def part(self, first: int, stop: int) -> "Panel":
        """These rows alone."""
        tracks = {}
        for key, track in self.tracks.items():
            try:
                tracks[key] = track.part(first, stop)
            except InputError as error:
                raise InputError(f"{self.labels[key]!r}: {error}") from None
        days, closures = (None if each is None else each[first:stop] for each in (self.days, self.closures))
        return replace(self, tracks=tracks, size=stop - first, days=days, closures=closures)

    def require_overlap(self) -> None:
        """Refuse a pair that has too few returns in the same periods to show its correlation."""
        seen = self.in_step.astype(np.float32)
        common = seen.T @ seen
        if common.min() >= FEWEST_IN_COMMON:
            return
        is_alone = common.diagonal().min() < FEWEST_IN_COMMON
        pair = [int(common.diagonal().argmin())] if is_alone else list(divmod(int(common.argmin()), len(common)))
        raise InputError(
            f"There is too little overlap: {' and '.join(repr(self.labels[self.keys[k]]) for k in pair)} "
            f"{'has' if is_alone else 'have'} {common[pair[0], pair[-1]]:.0f} returns in periods shared with "
            f"{'the others' if is_alone else 'each other'}, and a joint model needs {FEWEST_IN_COMMON}. Send a longer "
            "history, or a similar series in its place."
        )


def align(samples: Mapping[str, Sample], labels: Mapping[str, str], periods_per_year: float) -> Panel:
    """Match the returns by their dates, or by their places in the given values if none has dates.

    A weekend is a part of Monday's return, unless all the series trade on it.
    """
    days = _days_of(samples, labels)
    if days is None:
        places = np.unique(np.concatenate([each.positions for each in samples.values()]))
        tracks = {key: Track(each, np.searchsorted(places, each.positions)) for key, each in samples.items()}
        return Panel(tracks, labels, places.size, None, None, periods_per_year)
    step = _common_step(days, labels)
    periods = {key: _period_numbers(each, step) for key, each in days.items()}
    calendar = _trading_days(days) if step <= DAILY_STEP else np.unique(np.concatenate(list(periods.values())))
    row_days = calendar if step <= DAILY_STEP else np.zeros_like(calendar)
    tracks, folded = {}, set()
    for key, sample in samples.items():
        rows, ends_a_row = np.searchsorted(calendar, periods[key]), np.isin(periods[key], calendar)
        if step > DAILY_STEP:
            np.maximum.at(row_days, rows, days[key])
        if ends_a_row.all() and np.diff(rows).all():
            tracks[key] = Track(sample, rows)
            continue
        if ends_a_row.sum() < 2:
            raise InputError(f"There is too little overlap: {labels[key]!r} shares no period with the others.")
        tracks[key] = _folded(sample, rows, np.flatnonzero(ends_a_row & np.append(np.diff(rows) > 0, True)))
        if tracks[key].rows.size < (1 - LEAST_WEEKEND_SHARE) * np.sum(rows > 0):
            folded.add(key)
    return Panel(
        tracks, labels, calendar.size, row_days, closures_before(row_days), periods_per_year, frozenset(folded)
    )


def _days_of(samples: Mapping[str, Sample], labels: Mapping[str, str]) -> dict[str, Integers] | None:
    days = {key: each.columns.days for key, each in samples.items() if each.columns.days is not None}
    if days and (undated := [key for key in samples if key not in days]):
        raise InputError(f"{labels[undated[0]]!r} has no dates, so it cannot be matched with the others. Give it some.")
    if intraday := [key for key, each in samples.items() if each.columns.times is not None]:
        raise InputError(
            f"{labels[intraday[0]]!r} has several rows a day, and a joint model takes one at most. Send daily closes, "
            'or for stored series `"sampling": "daily"`.'
        )
    return days or None


def _common_step(days: Mapping[str, Integers], labels: Mapping[str, str]) -> float:
    steps = {key: float(np.median(np.diff(each))) for key, each in days.items()}
    fast, slow = min(steps, key=steps.__getitem__), max(steps, key=steps.__getitem__)
    if steps[slow] > 1.5 * steps[fast]:
        raise InputError(
            f"The frequencies are mixed: {labels[fast]!r} has a row every {spacing_in_words(steps[fast])}, and "
            f"{labels[slow]!r} every {spacing_in_words(steps[slow])}. Use one frequency; for stored series, `sampling` "
            "gives them all the lower."
        )
    return steps[slow]


def _period_numbers(days: Integers, step: float) -> Integers:
    """A holiday moves the last day of a week or a month, so those are matched by their number."""
    if step <= DAILY_STEP:
        return days
    if step <= WEEKLY_STEP:
        return (days + 3) // 7
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _trading_days(days: Mapping[str, Integers]) -> Integers:
    weekends = {key: calendar_column(WEEKEND_TRADING, each, each) > 0 for key, each in days.items()}
    weekdays = [each[~weekends[key]] for key, each in days.items() if weekends[key].mean() < LEAST_WEEKEND_SHARE]
    return np.unique(np.concatenate(weekdays or list(days.values())))


def _folded(sample: Sample, rows: Integers, ends: Integers) -> Track:
    """The returns up to each of these are added up. Those after the last wait for their row."""
    # Whatever came before the calendar's first row is no part of it.
    first = int(np.searchsorted(rows, 1))
    ends = ends[ends >= first]
    starts = np.append(first, ends[:-1] + 1)
    values, periods = (np.add.reduceat(each[: ends[-1] + 1], starts) for each in (sample.returns, sample.periods))
    spans = np.where(periods > 0, np.maximum(periods - (ends - starts), 1), 0)
    prices = None if sample.prices is None else sample.prices[np.append(first, ends + 1)]
    own = sample.columns.rows(ends)
    assert own.days is not None
    # A bar describes only its own day.
    inputs = {name: np.where(starts == ends, each, np.nan) for name, each in own.inputs.items()}
    columns = Columns({}, inputs, own.days, closures_before(own.days))
    returns = Returns(values, sample.unit, spans, sample.positions[ends], prices)
    return Track(make_sample(returns, None, ANY_SIZE, columns), rows[ends])
