"""Returns as a model reads them: checked, with their ticks and spans."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from volserve.estimation.data.bars import BAR_PRICES, bar_columns
from volserve.estimation.data.columns import NO_COLUMNS, Columns
from volserve.estimation.data.levels import look_like_prices
from volserve.estimation.data.returns import ABSOLUTE, ROUNDING_NOISE, UNITS, Returns, is_zero, per_period
from volserve.estimation.data.ticks import local_ticks
from volserve.estimation.data.time_of_day import (
    FEWEST_DAYS,
    IntradayPattern,
    count_days,
    fit_pattern,
    follows_a_gap,
    pattern_warnings,
)
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Flags, Floats, Integers
from volserve.estimation.results import Notice

SMALLEST_SD, LARGEST_RETURN, LARGEST_ABSOLUTE_RETURN = 1e-12, 1e9, 1e13
# The margin keeps a return of exactly half a tick on one side, whatever the unit.
HALF_A_TICK = 0.4999999


@dataclass(frozen=True)
class SizeLimits:
    """The fewest and the most returns that a fit accepts."""

    min_returns: int = 50
    max_returns: int = 250_000


DEFAULT_LIMITS = SizeLimits()


@dataclass(frozen=True)
class Sample:
    """Checked returns with their ticks, spans and further columns. Every fit starts from one."""

    returns: Floats
    # The tick where a return is read as zero, and 0 elsewhere.
    ticks: Floats
    tick: float | None
    unit: str
    unit_assumed: bool
    # For each return, its index in the values that were given.
    positions: Integers
    warnings: tuple[Notice, ...]
    # The prices or levels that the returns were made from, if any: one more than there are returns.
    prices: Floats | None = None
    # The data beside the returns, with a row for each.
    columns: Columns = NO_COLUMNS
    # The periods that each return spans, and 0 where it is missing. None if each spans one.
    spans: Floats | None = None

    @property
    def periods(self) -> Floats:
        """The number of periods that each return spans, and 0 where it is missing."""
        return np.ones(self.returns.size) if self.spans is None else self.spans

    @property
    def is_missing(self) -> Flags:
        """Flags on the missing returns."""
        return self.periods == 0

    @property
    def per_period(self) -> Floats:
        """The returns, each scaled to one period."""
        return per_period(self.returns, self.spans)

    @property
    def seen_returns(self) -> Floats:
        """The returns that are not missing, each scaled to one period."""
        return self.returns if self.spans is None else self.per_period[self.spans > 0]

    @cached_property
    def measured_columns(self) -> Columns:
        """The columns, with any bars also as measurements read them. A bar after a gap does not describe its return."""
        columns = self.columns
        if self.prices is None or self.unit == ABSOLUTE or not columns.inputs.keys() & set(BAR_PRICES):
            return columns
        is_whole = self.periods == 1
        if columns.steps is not None:
            is_whole &= ~follows_a_gap(columns.steps)
        bars = bar_columns(columns.inputs, self.prices[1:], np.where(is_whole, self.returns, np.nan), UNITS[self.unit])
        return replace(columns, inputs=columns.inputs | bars)

    @cached_property
    def intraday_pattern(self) -> IntradayPattern | None:
        """None unless the returns have times of day, over enough days to show a pattern."""
        times, steps, seen = self.columns.times, self.columns.steps, ~self.is_missing
        if times is None or steps is None or count_days(times[seen]) < FEWEST_DAYS:
            return None
        return fit_pattern(times[seen], steps[seen], self.seen_returns)

    def as_returns(self) -> Returns:
        """The returns with their spans and prices, without the ticks and columns."""
        return Returns(self.returns, self.unit, self.periods, self.positions, self.prices)

    def window(self, first: int, stop: int, tick: float | None) -> "Sample":
        """These returns, read as if there were no others."""
        columns = self.columns.rows(slice(first, stop))
        return make_sample(self.as_returns().part(first, stop), tick, SizeLimits(2, self.returns.size), columns)

    def consecutive(self) -> "Sample":
        """The seen returns alone, as if each followed the last by one period."""
        if self.spans is None:
            return self
        seen = ~self.is_missing
        return replace(
            self,
            returns=self.seen_returns,
            ticks=self.ticks[seen],
            positions=self.positions[seen],
            prices=None if self.prices is None else self.prices[np.append(True, seen)],
            columns=self.columns.rows(seen),
            spans=None,
        )


def make_sample(returns: Returns, tick: float | None, limits: SizeLimits, columns: Columns = NO_COLUMNS) -> Sample:
    """Check the returns, and find the tick of each zero. `columns` has a row for each return."""
    if tick is not None and not 0 < tick < math.inf:
        raise InputError(f"`tick` must be a positive, finite number in the unit of the returns, not {tick}.")
    is_seen = returns.spans > 0
    seen = returns.per_period[is_seen]
    check_returns(seen, limits, returns.unit)
    if returns.prices is None and returns.unit != ABSOLUTE:
        refuse_prices(seen)
    prices = None if returns.prices is None else returns.prices[np.append(True, is_seen)]
    ticks = np.zeros(is_seen.size)
    ticks[is_seen], tick, warnings = _read_zeros(seen, tick, prices, UNITS.get(returns.unit))
    if columns.times is not None and columns.steps is not None:
        warnings += pattern_warnings(columns.times[is_seen], columns.steps[is_seen], seen)
    spans = None if (returns.spans == 1).all() else returns.spans
    return Sample(
        returns.values, ticks, tick, returns.unit, False, returns.rows, warnings, returns.prices, columns, spans
    )


def check_returns(returns: Floats, limits: SizeLimits, unit: str | None) -> None:
    """Refuse returns that are too few, too many, implausibly large or constant."""
    if returns.size < max(limits.min_returns, 2):
        raise InputError(
            f"A fit needs at least {limits.min_returns} returns, and this series has {returns.size}. Send a longer one."
        )
    if returns.size > limits.max_returns:
        raise InputError(
            f"A fit takes at most {limits.max_returns:,} returns, and this series has {returns.size:,}. "
            "Send the latest part, or sample it less often."
        )
    largest = np.abs(returns).max()
    if unit == ABSOLUTE and largest > LARGEST_ABSOLUTE_RETURN:
        raise InputError(f"A change of size {largest:g} is too large to model. Send the values in millions.")
    if unit != ABSOLUTE and largest > LARGEST_RETURN:
        raise InputError(f"A return of size {largest:g} is not plausible. Send returns in percent or as decimals.")
    if returns.std() <= max(SMALLEST_SD, ROUNDING_NOISE * largest):
        raise InputError(
            "The returns are constant, so there is no volatility to estimate. Check that this is the right column."
        )


def refuse_prices(returns: Floats) -> None:
    """Refuse values that were sent as returns but look like prices."""
    if look_like_prices(returns):
        raise InputError(
            "`returns` look like prices: they are positive, and move little beside their level. Send prices as "
            "`prices`, and rates or cumulative returns as `levels`; from gross returns subtract 1, and from returns "
            "that really are so steady, their mean."
        )


def _read_zeros(
    returns: Floats, tick: float | None, prices: Floats | None, whole: float | None
) -> tuple[Floats, float | None, tuple[Notice, ...]]:
    """Each return's tick if it counts as zero, the typical tick, and warnings."""
    zero = is_zero(returns)
    if not zero.any():
        return np.zeros_like(returns), tick, _shifted_zero_warnings(returns)
    ticks = np.full_like(returns, tick) if tick else local_ticks(returns, zero, prices, whole)
    zero |= np.abs(returns) < HALF_A_TICK * ticks
    tick = float(np.median(ticks[zero]))
    if zero.all():
        raise InputError(f"With a tick of {tick:g} every return counts as zero. Give a smaller `tick`.")
    warnings: tuple[Notice, ...] = ()
    if zero.mean() > 0.5:
        message = (
            f"{zero.sum()} of {zero.size} returns are zero, read as smaller than half a tick of {tick:.3g}. "
            "Volatility below the tick is extrapolated, not observed; consider sampling less often."
        )
        warnings = (Notice("mostly_zeros", message),)
    return np.where(zero, ticks, 0.0), tick, warnings


def _shifted_zero_warnings(returns: Floats) -> tuple[Notice, ...]:
    """Demeaning turns zeros into one repeated value, which would be read as near-perfect calm."""
    values, counts = np.unique(returns, return_counts=True)
    value, count = values[counts.argmax()], counts.max()
    if count < max(5, 0.02 * returns.size) or abs(value - returns.mean()) > 0.1 * np.abs(returns).mean():
        return ()
    message = (
        f"{count} returns equal {value:.3g}. If they were zeros before a mean was subtracted, send the original "
        "returns: repeated values near the mean make the volatility look more variable than it is."
    )
    return (Notice("repeated_value", message),)
