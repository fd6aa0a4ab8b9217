"""What looks wrong in a series. Nothing is changed here: a real crash looks much like a wrong price."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy import ndimage

from volserve.estimation.data.calendar import WEEKDAYS, weekdays_of
from volserve.estimation.data.closed_days import zero_runs
from volserve.estimation.data.findings import Finding
from volserve.estimation.data.levels import look_cumulative, look_like_a_rate
from volserve.estimation.data.outliers import find_outliers, local_scale
from volserve.estimation.data.returns import UNITS, Adjustments, Returns, is_zero, periods_between
from volserve.estimation.numerics.arrays import Flags, Floats, Integers

STALE_RUN = 5
# What lies further back than either of these has left the filter's memory.
RECENT_RETURNS, RECENT_DAYS = 250, 730
# An older return still distorts the estimates if it makes up this share of the sum of squares.
DOMINANT_SHARE = 0.2
STRONG_AUTOCORRELATION = 0.3
_SPACING_WINDOW, _OTHER_SPACING = 21, 3.0


@dataclass(frozen=True)
class Dates:
    """The date of each row of a series, as a label and as numbers."""

    labels: np.ndarray
    # Counted from 1970: the date as written, and the time in days.
    days: Integers
    times: Floats

    def take(self, rows: Integers) -> "Dates":
        """The dates of these rows."""
        return Dates(self.labels[rows], self.days[rows], self.times[rows])


def label_of(row: int, dates: Dates | None, *, are_prices: bool) -> str:
    """What a message calls a row: its date, or else the number of its return."""
    return f"return {row + (not are_prices)}" if dates is None else str(dates.labels[row])


def recent(returns: Returns, dates: Dates | None) -> Flags:
    """Flag the returns that are recent enough to affect a forecast from the last row."""
    is_recent = np.arange(returns.rows.size)[::-1] < RECENT_RETURNS
    if dates is not None and returns.rows.size:
        is_recent &= dates.days[returns.rows] > dates.days[returns.rows[-1]] - RECENT_DAYS
    return is_recent


def find_doubts(
    returns: Returns, dates: Dates | None, rows: range, adjustments: Adjustments | None = None
) -> list[Finding]:
    """Search the returns for outliers, stale prices, gaps and other signs of faulty data.

    `rows` are all the rows of the series on which these returns could have ended, closed days included.
    """
    if not returns.values.size:
        return []
    is_recent, moves = recent(returns, dates), np.where(is_zero(returns.per_period), 0.0, returns.per_period)
    scale = local_scale(moves)
    outliers = _outliers(returns, dates, is_recent, moves, scale)
    unanswered = [each for each in outliers if not (adjustments and adjustments.is_genuine[each.row])]
    found = [*_shape(returns, scale), *unanswered, *_standstills(returns, is_recent)]
    found += _closed_days(returns, dates, rows)
    if dates is not None:
        found += [*_gaps(returns, dates, is_recent), *_spacing(returns, dates, is_recent)]
        if dates.days[rows[-1]] > datetime.now(UTC).timestamp() // 86_400 + 1:
            found.append(Finding("future_dates", rows[-1], "to come"))
    return found


def _shape(returns: Returns, scale: Floats) -> Iterator[Finding]:
    seen = returns.per_period[returns.spans > 0]
    if returns.prices is None and look_cumulative(seen):
        yield Finding("possible_levels", None, "each is close to the one before, as cumulative returns are")
        return
    if returns.prices is not None and returns.unit in UNITS and look_like_a_rate(returns.prices):
        yield Finding("possible_levels", None, "they are small, and their moves do not grow with them, as a rate's")
    correlation = _autocorrelation(seen / scale[returns.spans > 0])
    if abs(correlation) > max(STRONG_AUTOCORRELATION, 4 / math.sqrt(max(seen.size, 1))):
        cause = "trades bounce between bid and ask" if correlation < 0 else "prices are averaged or lag behind"
        yield Finding("autocorrelated", None, f"{correlation:+.2f} at the first lag, as when {cause}")


def _autocorrelation(scaled: Floats) -> float:
    """The first autocorrelation of the locally scaled returns, clipped so that no crisis or bad tick decides it."""
    scores = np.clip(scaled, -3, 3)
    if not scores.size or not scores.std() > 0:
        return 0.0
    scores -= scores.mean()
    return float(scores[1:] @ scores[:-1] / (scores @ scores))


def _outliers(
    returns: Returns, dates: Dates | None, is_recent: Flags, moves: Floats, scale: Floats
) -> Iterator[Finding]:
    values, whole = returns.per_period, UNITS.get(returns.unit)
    found = find_outliers(moves, scale, whole, is_recent, _lengths(returns, dates))
    total = values @ values
    kinds = {"possible_split": found.is_split, "possible_bad_tick": found.is_bad_tick, "large_jump": found.is_jump}
    for code, is_found in kinds.items():
        for k in np.flatnonzero(is_found):
            move = f"{np.expm1(min(returns.values[k] / whole, 50)):+.1%}" if whole else f"{returns.values[k]:+.4g}"
            yield Finding(
                code, int(returns.rows[k]), move, bool(is_recent[k] or values[k] ** 2 > DOMINANT_SHARE * total)
            )


def _lengths(returns: Returns, dates: Dates | None) -> Floats:
    """1, but for an intraday series' first return after a night, which may move as much as half a day does."""
    if dates is None or np.diff(dates.days).all():
        return np.ones(returns.rows.size)
    days, steps = dates.days[returns.rows], np.diff(dates.times[returns.rows])
    is_after_a_night = np.append(False, (np.diff(days) > 0) & (steps > 3 * np.median(steps) if steps.size else False))
    return np.where(is_after_a_night, max(days.size / np.unique(days).size / 2, 1), 1.0)


def _standstills(returns: Returns, is_recent: Flags) -> Iterator[Finding]:
    starts, stops = zero_runs(is_zero(returns.values))
    missing = np.append(0, np.cumsum(returns.spans == 0))
    lengths, unseen = stops - starts, missing[stops] - missing[starts]
    # A lone missing return was skipped on purpose, or is one of an illiquid series' many.
    for k in np.flatnonzero((lengths >= STALE_RUN) | (unseen >= 2)):
        reading = "read as missing returns" if unseen[k] else "read as true zeros"
        last = stops[k] - 1
        yield Finding(
            "stale_prices", int(returns.rows[last]), f"{lengths[k]} periods, {reading}", bool(is_recent[last])
        )


def _closed_days(returns: Returns, dates: Dates | None, rows: range) -> Iterator[Finding]:
    closed = np.setdiff1d(np.arange(rows.start, rows.stop), returns.rows, assume_unique=True)
    weekdays = [None] * closed.size if dates is None else weekdays_of(dates.days[closed]).tolist()
    for row, weekday in zip(closed.tolist(), weekdays, strict=True):
        yield Finding("closed_days", row, "no move" if weekday is None else f"a {WEEKDAYS[weekday].title()}")
    if since := rows[-1] - int(returns.rows[-1]):
        yield Finding(
            "market_closed", int(returns.rows[-1]), f"{since} later {'row' if since == 1 else 'rows'} left out"
        )


def _gaps(returns: Returns, dates: Dates, is_recent: Flags) -> Iterator[Finding]:
    days = dates.days[np.append(max(returns.rows[0] - (returns.prices is not None), 0), returns.rows)]
    for k in np.flatnonzero(periods_between(days) > 1):
        periods = f"{returns.spans[k]:,.0f} periods" if returns.spans[k] > 1 else "one period"
        detail = f"{days[k + 1] - days[k]:,} days, read as {periods}"
        yield Finding("long_gap", int(returns.rows[k]), detail, bool(is_recent[k]))


def _spacing(returns: Returns, dates: Dates, is_recent: Flags) -> Iterator[Finding]:
    """The rows' usual spacing in each stretch, against that of the last."""
    if returns.rows.size <= _SPACING_WINDOW:
        return
    usual = ndimage.median_filter(np.diff(dates.times[returns.rows]), _SPACING_WINDOW, mode="mirror")
    if (other := np.flatnonzero((usual > _OTHER_SPACING * usual[-1]) | (usual < usual[-1] / _OTHER_SPACING))).size:
        last, before = other[-1] + 1, float(np.median(usual[other]))
        detail = f"{spacing_in_words(before)} apart before, {spacing_in_words(usual[-1])} after"
        is_large = other.size > DOMINANT_SHARE / 2 * usual.size
        yield Finding("mixed_frequency", int(returns.rows[last]), detail, bool(is_recent[last] or is_large))


def spacing_in_words(days: float) -> str:
    """A time given in days as a phrase, such as "5 minutes"."""
    per_day = {"day": 1, "hour": 24, "minute": 1440, "second": 86_400}
    name = next((name for name, count in per_day.items() if days * count > 0.999), "second")
    count = f"{days * per_day[name]:.3g}"
    return f"{count} {name}{'' if count == '1' else 's'}"
