"""Returns or prices as a user has them, checked and turned into log returns."""

import math
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Floats, Integers
from estimation.columns import NO_COLUMNS, Columns
from estimation.errors import InputError
from estimation.results import Notice
from estimation.ticks import low_quantile_tick, price_increment

UNITS = {"percent": 100.0, "decimal": 1.0}
DECIMAL_BELOW_SD = 0.1
SMALLEST_SD, LARGEST_RETURN = 1e-12, 1e9
# A return this far below the standard deviation is a zero with rounding error on it.
ROUNDING_NOISE = 1e-9
# The margin keeps a return of exactly half a tick on one side, whatever the unit.
HALF_A_TICK = 0.4999999


@dataclass(frozen=True)
class SizeLimits:
    min_returns: int = 50
    max_returns: int = 250_000


DEFAULT_LIMITS = SizeLimits()


@dataclass(frozen=True)
class Sample:
    returns: Floats
    # The tick where a return is read as zero, and 0 elsewhere.
    ticks: Floats
    tick: float | None
    unit: str
    unit_assumed: bool
    # For each return, its index in the values that were given.
    positions: Integers
    warnings: tuple[Notice, ...]
    # What the returns were made from, if anything: one more than there are returns.
    prices: Floats | None = None
    # The data beside the returns, with a row for each.
    columns: Columns = NO_COLUMNS

    def window(self, first: int, stop: int, tick: float | None) -> "Sample":
        """These returns, read as if there were no others."""
        limits = SizeLimits(2, self.returns.size)
        if self.prices is None:
            window = from_returns(self.returns[first:stop], unit=self.unit, tick=tick, limits=limits)
        else:
            window = from_prices(self.prices[first : stop + 1], unit=self.unit, tick=tick, limits=limits)
        return replace(window, columns=self.columns.rows(slice(first, stop)))


def from_returns(
    values: Floats,
    *,
    unit: str | None = None,
    return_type: str = "log",
    tick: float | None = None,
    limits: SizeLimits = DEFAULT_LIMITS,
    unit_from_first: int | None = None,
    columns: Columns = NO_COLUMNS,
) -> Sample:
    """`values` run from oldest to newest; NaN marks a missing one. All show the unit, or only the first so many."""
    _check_options(unit, tick)
    if return_type not in ("log", "simple"):
        raise InputError(f"`return_type` must be log or simple, not {return_type!r:.40}.")
    columns.check(values.size, "returns")
    positions, warnings = _present(values, "returns")
    returns = values[positions]
    _check_returns(returns, limits)
    _refuse_prices(returns)
    assumed = unit is None
    unit = unit or likely_unit(returns[:unit_from_first])
    if return_type == "simple":
        whole = UNITS[unit]
        if returns.min() <= -whole:
            raise InputError(
                f"`returns` holds {returns.min():g}, a simple return of -100% or less in {unit}, which has no log "
                "return. Remove it, or check `unit` and `return_type`."
            )
        returns = whole * np.log1p(returns / whole)
        if assumed:
            message = f"The simple returns were taken to be in {unit} when converted to log returns. Set `unit`."
            warnings += (Notice("unit_assumed", message),)
    ticks, tick, zero_warnings = _read_zeros(returns, tick, None)
    columns = columns.aligned(positions)
    return Sample(returns, ticks, tick, unit, assumed, positions, warnings + zero_warnings, None, columns)


def from_prices(
    values: Floats,
    *,
    unit: str | None = None,
    tick: float | None = None,
    limits: SizeLimits = DEFAULT_LIMITS,
    columns: Columns = NO_COLUMNS,
) -> Sample:
    """`values` run from oldest to newest; a return spans any NaN. `unit` and `tick` describe the returns.

    `columns` has a row for each price, which belongs to the return that ends there.
    """
    _check_options(unit, tick)
    columns.check(values.size, "prices")
    positions, warnings = _present(values, "prices")
    prices = values[positions]
    if (bad := prices <= 0).any():
        first = int(bad.argmax())
        raise InputError(
            f"Prices must be positive, but {bad.sum()} of them are not, the first being {prices[first]:g} at index "
            f"{positions[first]} (oldest first). Replace them with null, or send returns as `returns`."
        )
    unit = unit or "percent"
    returns = UNITS[unit] * np.diff(np.log(prices))
    _check_returns(returns, limits)
    zero, quoted_ticks = _is_zero(returns), None
    if tick is None and zero.any() and (increment := price_increment(np.diff(prices)[~zero], int(zero.sum()))):
        quoted_ticks = UNITS[unit] * np.minimum(increment / prices[:-1], 1)
    ticks, tick, zero_warnings = _read_zeros(returns, tick, quoted_ticks)
    columns = columns.rows(positions).aligned(np.arange(1, positions.size))
    return Sample(returns, ticks, tick, unit, False, positions[1:], warnings + zero_warnings, prices, columns)


def likely_unit(returns: Floats) -> str:
    return "decimal" if returns.std() < DECIMAL_BELOW_SD else "percent"


def _check_options(unit: str | None, tick: float | None) -> None:
    if unit not in (None, *UNITS):
        raise InputError(f"`unit` must be percent or decimal, not {unit!r:.40}.")
    if tick is not None and not 0 < tick < math.inf:
        raise InputError(f"`tick` must be a positive, finite number in the unit of the returns, not {tick}.")


def _present(values: Floats, field: str) -> tuple[Integers, tuple[Notice, ...]]:
    if np.isinf(values).any():
        index = np.isinf(values).argmax()
        raise InputError(f"`{field}` must be finite, but the value at index {index} is not. Correct or remove it.")
    positions = np.flatnonzero(~np.isnan(values))
    if missing := values.size - positions.size:
        return positions, (Notice("missing_dropped", f"{missing} missing of {values.size} {field} were dropped."),)
    return positions, ()


def _check_returns(returns: Floats, limits: SizeLimits) -> None:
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
    if largest > LARGEST_RETURN:
        raise InputError(f"A return of size {largest:g} is not plausible. Send returns in percent or as decimals.")
    if returns.std() <= max(SMALLEST_SD, ROUNDING_NOISE * largest):
        raise InputError(
            "The returns are constant, so there is no volatility to estimate. Check that this is the right column."
        )


def look_like_prices(values: Floats) -> bool:
    """Returns change sign; prices and gross returns do not."""
    return bool(np.mean(values > 0) >= 0.98 and np.median(values) > np.median(np.abs(np.diff(values))) * 3)


def _refuse_prices(returns: Floats) -> None:
    if look_like_prices(returns):
        raise InputError(
            "`returns` look like prices: they are positive, and move little beside their level. Send prices as "
            "`prices`; from gross returns subtract 1, and from returns that really are so steady, their mean."
        )


def _is_zero(returns: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    return np.abs(returns) <= ROUNDING_NOISE * returns.std()


def _read_zeros(
    returns: Floats, tick: float | None, quoted_ticks: Floats | None
) -> tuple[Floats, float | None, tuple[Notice, ...]]:
    """Each return's tick if it counts as zero, the typical tick, and warnings."""
    zero = _is_zero(returns)
    if not zero.any():
        return np.zeros_like(returns), tick, _shifted_zero_warnings(returns)
    ticks = quoted_ticks
    if ticks is None:
        ticks = np.full_like(returns, tick or low_quantile_tick(returns[~zero]))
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
