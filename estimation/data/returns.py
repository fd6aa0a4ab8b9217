"""From a series' rows to its returns: which rows end one, and how many periods each spans."""

from dataclasses import dataclass

import numpy as np

from volserve.estimation.data.closed_days import LONGEST_CLOSURE, LONGEST_INTRADAY_CLOSURE, find_closures
from volserve.estimation.numerics.arrays import Flags, Floats, Integers

# A return of 100% in each relative unit.
UNITS = {"percent": 100.0, "decimal": 1.0}
# The column's own unit: that of a level's differences, or of a profit.
ABSOLUTE = "absolute"
# A return this far below the standard deviation is a zero with rounding error on it.
ROUNDING_NOISE = 1e-9
JUDGED_TOGETHER = 520


@dataclass(frozen=True)
class Returns:
    """Log returns, or first differences if the unit is absolute."""

    values: Floats
    unit: str
    # The periods that each spans. It is 0 where the return is missing, and its value is then 0 too.
    spans: Floats
    # The row of the series at which each ends.
    rows: Integers
    # The prices or levels that they come from, if any: one more than there are returns.
    prices: Floats | None = None

    @property
    def per_period(self) -> Floats:
        """The returns, each scaled to one period."""
        return per_period(self.values, self.spans)

    def part(self, first: int, stop: int) -> "Returns":
        """The returns from `first` up to but not including `stop`."""
        prices = None if self.prices is None else self.prices[first : stop + 1]
        return Returns(self.values[first:stop], self.unit, self.spans[first:stop], self.rows[first:stop], prices)


@dataclass(frozen=True)
class Adjustments:
    """What is known of each row beyond its value."""

    # Added to the log return that ends there, as a fraction.
    log_offsets: Floats
    is_skipped: Flags
    # The move was real, and is not to be doubted.
    is_genuine: Flags


def per_period(returns: Floats, spans: Floats | None) -> Floats:
    """Scale a return r over k periods to one period, as r / sqrt(k)."""
    return returns if spans is None else returns / np.sqrt(np.maximum(spans, 1))


def log_jacobian(spans: Floats) -> float:
    """The term -sum(log k) / 2, which turns the log density of `per_period` into that of the returns."""
    return -float(np.log(np.maximum(spans, 1)).sum()) / 2


def is_zero(returns: Floats) -> Flags:
    """Flag the returns that are zero up to floating-point error."""
    return np.abs(returns) <= ROUNDING_NOISE * (returns.std() if returns.size else 0)


def changes_of(prices: Floats, unit: str) -> Floats:
    """The log returns log(p_t / p_{t-1}) in this unit, or the first differences if the unit is absolute."""
    return np.diff(prices) if unit == ABSOLUTE else UNITS[unit] * np.diff(np.log(prices))


def make_returns(
    values: Floats,
    unit: str,
    days: Integers | None,
    *,
    are_prices: bool,
    keeps_closed_days: bool,
    adjustments: Adjustments | None = None,
    judged_together: int = JUDGED_TOGETHER,
) -> Returns:
    """`values` are prices or levels, or else log returns, and `days` their dates, counted from 1970.

    Closed days are left out, and whatever they moved goes into the next return. A frozen quote's returns are missing,
    and the first move after them spans them all. No row before `judged_together` is judged by a row after it.
    """
    first = int(are_prices)
    changes = changes_of(values, unit) if are_prices else values
    is_closed, is_frozen = np.zeros((2, changes.size), bool)
    if not keeps_closed_days:
        moves = np.where(is_zero(changes), 0.0, np.diff(values) if are_prices else values)
        fractions = None if unit == ABSOLUTE else changes / UNITS[unit]
        found = find_closures(moves, fractions, None if days is None else days[first:], judged_together)
        is_closed, is_frozen = found.is_closed, found.is_frozen
    kept = np.flatnonzero(~is_closed)
    with_start = np.append(0, kept + 1)
    periods = np.ones(kept.size)
    # Only prices are sure to have moved through a gap in the dates; a file of returns may just lack some.
    if are_prices and days is not None and not keeps_closed_days:
        periods = periods_between(days[np.append(kept[:1], kept + 1)])
    spans = _spans(periods, is_frozen[kept])
    if adjustments is not None:
        changes = changes + UNITS.get(unit, 0.0) * adjustments.log_offsets[first:]
        spans[adjustments.is_skipped[kept + first]] = 0
    returns = _gathered(changes, kept)
    return Returns(
        np.where(spans > 0, returns, 0.0), unit, spans, kept + first, values[with_start] if are_prices else None
    )


def periods_between(days: Integers) -> Floats:
    """From each row to the next: 1, unless the gap is longer than any holiday; then its length in mean steps."""
    steps = np.diff(days)
    if steps.size < 2:
        return np.ones(steps.size)
    usual = float(np.median(steps))
    is_gap = steps > (max(LONGEST_CLOSURE, 2.5 * usual) if usual else LONGEST_INTRADAY_CLOSURE)
    mean_step = max(float(steps[~is_gap].mean()), 1 / steps.size)
    return np.where(is_gap, np.maximum(np.round(steps / mean_step), 2), 1.0)


def _spans(periods: Floats, is_frozen: Flags) -> Floats:
    spans = np.zeros(periods.size)
    spans[~is_frozen] = np.diff(np.cumsum(periods)[~is_frozen], prepend=0)
    return spans


def _gathered(changes: Floats, kept: Integers) -> Floats:
    """Each kept change, with those left out just before it."""
    return np.add.reduceat(changes[: kept[-1] + 1], np.append(0, kept[:-1] + 1)) if kept.size else changes[:0]
