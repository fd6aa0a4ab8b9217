"""Returns, prices or levels as a user has them, checked and turned into a sample."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from volserve.estimation.data.columns import NO_COLUMNS, Columns
from volserve.estimation.data.doubts import Dates, find_doubts, label_of
from volserve.estimation.data.findings import for_a_fit
from volserve.estimation.data.returns import ABSOLUTE, JUDGED_TOGETHER, UNITS, Adjustments, make_returns
from volserve.estimation.data.sample import (
    DEFAULT_LIMITS,
    Sample,
    SizeLimits,
    check_returns,
    make_sample,
    refuse_prices,
)
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.results import Notice

DECIMAL_BELOW_SD = 0.1


@dataclass(frozen=True)
class Screening:
    """Asks that a series be searched for closed days and for faults. Without it, each row is taken as it is."""

    # Of all the values, the missing ones included.
    dates: Dates | None = None
    keeps_closed_days: bool = False
    # A backtest's first window. Nothing after it may decide the unit, or which of its days were closed.
    known_first: int | None = None
    # Of the values that are present.
    adjustments: Adjustments | None = None

    @property
    def judged_together(self) -> int:
        """The number of first rows whose closed days are judged together, since they have no past."""
        return min(self.known_first or JUDGED_TOGETHER, JUDGED_TOGETHER)


def from_returns(
    values: Floats,
    *,
    unit: str | None = None,
    return_type: str = "log",
    tick: float | None = None,
    limits: SizeLimits = DEFAULT_LIMITS,
    columns: Columns = NO_COLUMNS,
    screening: Screening | None = None,
) -> Sample:
    """Make a sample from returns, which run from oldest to newest with NaN for a missing one.

    In the unit `absolute` the values are profits.
    """
    _check_unit(unit, (*UNITS, ABSOLUTE), "percent, decimal or absolute")
    if return_type not in ("log", "simple"):
        raise InputError(f"`return_type` must be log or simple, not {return_type!r:.40}.")
    columns.check(values.size, "returns")
    positions, warnings = _present(values, "returns")
    returns, assumed = values[positions], unit is None
    check_returns(returns, limits, unit)
    unit = unit or likely_unit(returns[: screening.known_first if screening else None])
    if return_type == "simple":
        returns = log_returns_of(returns, unit)
        if assumed:
            message = f"The simple returns were taken to be in {unit} when converted to log returns. Set `unit`."
            warnings += (Notice("unit_assumed", message),)
    sample = _read(returns, positions, False, unit, tick, limits, columns, screening)
    return replace(sample, unit_assumed=assumed, warnings=warnings + sample.warnings)


def from_prices(
    values: Floats,
    *,
    unit: str | None = None,
    tick: float | None = None,
    limits: SizeLimits = DEFAULT_LIMITS,
    columns: Columns = NO_COLUMNS,
    screening: Screening | None = None,
) -> Sample:
    """Make a sample from prices, which run from oldest to newest. A return spans any NaN among them.

    `unit` and `tick` describe the returns. `columns` has a row for each price, which belongs to the return that ends
    there.
    """
    _check_unit(unit, tuple(UNITS), "percent or decimal for prices; only `levels` and profits are absolute")
    columns.check(values.size, "prices")
    positions, warnings = _present(values, "prices")
    if (bad := values[positions] <= 0).any():
        first = positions[bad.argmax()]
        raise InputError(
            f"Prices must be positive, but {bad.sum()} of them are not, the first being {values[first]:g} at index "
            f"{first} (oldest first). Replace them with null, or send returns as `returns` and rates as `levels`."
        )
    sample = _read(values[positions], positions, True, unit or "percent", tick, limits, columns, screening)
    return replace(sample, warnings=warnings + sample.warnings)


def from_levels(
    values: Floats,
    *,
    unit: str | None = None,
    tick: float | None = None,
    limits: SizeLimits = DEFAULT_LIMITS,
    columns: Columns = NO_COLUMNS,
    screening: Screening | None = None,
) -> Sample:
    """As `from_prices`, for a yield or a spread. Its first differences take the place of returns."""
    _check_unit(unit, (ABSOLUTE,), "absolute for levels, whose differences are in their own unit")
    columns.check(values.size, "levels")
    positions, warnings = _present(values, "levels")
    sample = _read(values[positions], positions, True, ABSOLUTE, tick, limits, columns, screening)
    return replace(sample, warnings=warnings + sample.warnings)


def likely_unit(returns: Floats) -> str:
    """Guess from their standard deviation whether returns are decimals or percentages."""
    return "decimal" if returns.std() < DECIMAL_BELOW_SD else "percent"


def log_returns_of(simple: Floats, unit: str) -> Floats:
    """Convert simple returns r to log returns, log(1 + r), in the same unit."""
    if unit == ABSOLUTE:
        raise InputError("`return_type` has no meaning in the unit absolute, where changes add up. Remove it.")
    refuse_prices(simple)
    if simple.min() <= -UNITS[unit]:
        raise InputError(
            f"`returns` holds {simple.min():g}, a simple return of -100% or less in {unit}, which has no log "
            "return. Remove it, or check `unit` and `return_type`."
        )
    return UNITS[unit] * np.log1p(simple / UNITS[unit])


def _read(
    values: Floats,
    positions: Integers,
    are_prices: bool,
    unit: str,
    tick: float | None,
    limits: SizeLimits,
    columns: Columns,
    screening: Screening | None,
) -> Sample:
    """`values` are those that are present, at these positions among the columns' rows."""
    if values.size - are_prices > limits.max_returns or values.size < 2:
        check_returns(values[are_prices:], limits, unit)
    asked = screening or Screening(keeps_closed_days=True)
    dates = asked.dates and asked.dates.take(positions)
    returns = make_returns(
        values,
        unit,
        dates.days if dates else None,
        are_prices=are_prices,
        keeps_closed_days=asked.keeps_closed_days,
        adjustments=asked.adjustments,
        judged_together=asked.judged_together,
    )
    sample = make_sample(returns, tick, limits, _columns_of(columns, positions, returns.rows, are_prices))
    findings = find_doubts(returns, dates, range(are_prices, values.size), asked.adjustments) if screening else []
    doubts = for_a_fit(findings, partial(label_of, dates=dates, are_prices=are_prices))
    return replace(sample, positions=positions[returns.rows], warnings=doubts + sample.warnings)


def _columns_of(columns: Columns, positions: Integers, rows: Integers, are_prices: bool) -> Columns:
    """The market was open on the day of a missing return, but not on that of a missing price."""
    if are_prices:
        return columns.rows(positions).of_returns(rows, are_prices=True)
    if columns.days is None:
        return columns.rows(positions[rows])
    is_open = np.ones(columns.days.size, bool)
    is_open[np.delete(positions, rows)] = False
    return columns.rows(is_open).aligned(np.cumsum(is_open)[positions[rows]] - 1)


def _check_unit(unit: str | None, allowed: tuple[str, ...], words: str) -> None:
    if unit not in (None, *allowed):
        raise InputError(f"`unit` is {unit!r:.40}, but must be {words}.")


def _present(values: Floats, field: str) -> tuple[Integers, tuple[Notice, ...]]:
    if np.isinf(values).any():
        index = np.isinf(values).argmax()
        raise InputError(f"`{field}` must be finite, but the value at index {index} is not. Correct or remove it.")
    positions = np.flatnonzero(~np.isnan(values))
    if missing := values.size - positions.size:
        return positions, (Notice("missing_dropped", f"{missing} missing of {values.size} {field} were dropped."),)
    return positions, ()
