"""A series' returns, over a range of dates and at a lower frequency."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from app.data.columns import MEASUREMENTS, from_keys
from app.data.dates import MICROSECONDS_A_DAY, Timeline
from app.data.frequency import TRADING_DAYS, infer_periods_per_year
from app.data.schemas import DateRange, Selection, Unit
from app.series.records import History, Terms
from estimation.arrays import Floats, Integers
from estimation.columns import Columns
from estimation.errors import InputError
from estimation.parts.measurements import measured
from estimation.sample import UNITS, likely_unit

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_ONE = np.datetime64("0001-01-01")
# The longest usual step between rows, in days, of data that can be sampled so.
_LONGEST_STEP = {"daily": 4, "weekly": 8, "monthly": 31}


@dataclass(frozen=True)
class Returns:
    """Log returns, with the prices that they come from, if any: one more than there are returns."""

    values: Floats
    timeline: Timeline | None
    prices: Floats | None
    unit: Unit
    unit_assumed: bool
    periods_per_year: float
    # With a row for each price, if there are prices, and else for each return.
    columns: Columns

    @property
    def columns_of_returns(self) -> Columns:
        return self.columns.rows(slice(int(self.prices is not None), None))


def select_returns(
    history: History, terms: Terms, selection: Selection | None = None, unit: Unit | None = None
) -> Returns:
    """`unit` chooses that of returns from prices, or declares one that was not."""
    selection, values, timeline = selection or Selection(), history.values, history.timeline
    if timeline is None and selection.selects_by:
        raise InputError(f"`{selection.selects_by[0]}` needs dates, and this series has none. Remove it.")
    is_prices, declared = terms.kind == "prices", unit or terms.unit
    if not is_prices and terms.unit not in (None, declared):
        raise InputError(f"`unit` is {unit}, but the returns of this series are in {terms.unit}. Remove it.")
    unit = declared or ("percent" if is_prices else terms.assumed_unit or likely_unit(values))  # type: ignore[assignment]
    assert unit is not None
    if terms.return_type == "simple":
        values = UNITS[unit] * np.log1p(values / UNITS[unit])

    columns = from_keys(history.sides)
    if timeline is not None and selection.sampling:
        ends, timeline = _period_ends(timeline, selection)
        # A period with a missing row has no sum. Regressors have none that would suit them all, and are left out.
        sums = {key: _sums(measured(each), ends) for key, each in history.sides.items() if key in MEASUREMENTS}
        if is_prices:
            values, columns = values[ends], from_keys({key: np.append(np.nan, each) for key, each in sums.items()})
        else:
            values, columns, timeline = _sums(values, ends), from_keys(sums), timeline.take(slice(1, None))
    if timeline is not None:
        columns = replace(columns, days=timeline.days_from_1970)
        timeline, rows = in_range(timeline.take(slice(int(is_prices), None)), selection)
        rows = slice(rows.start, rows.stop + is_prices)
        values, columns = values[rows], columns.rows(rows)
    own_periods = terms.periods_per_year if selection.sampling is None else None
    periods = own_periods or (infer_periods_per_year(timeline) if timeline and timeline.days.size > 1 else TRADING_DAYS)
    returns = UNITS[unit] * np.diff(np.log(values)) if is_prices else values
    prices = values if is_prices else None
    return Returns(returns, timeline, prices, unit, not (declared or is_prices), periods, columns)


def _sums(values: Floats, ends: Integers) -> Floats:
    """As with prices, the first period only marks where the first whole one begins."""
    return np.add.reduceat(values[: ends[-1] + 1], ends[:-1] + 1) if ends.size > 1 else values[:0]


def _period_ends(timeline: Timeline, selection: Selection) -> tuple[Integers, Timeline]:
    """The last row of each period that is over, so that later rows never change a sampled return."""
    days, sampling = timeline.days, selection.sampling
    if days.size > 2 and np.median(np.diff(days)) > _LONGEST_STEP[sampling or ""]:
        raise InputError(f"`sampling` is {sampling}, but the series has fewer rows than that. Remove it.")
    if sampling == "weekly":
        last_days = days + (_WEEKDAYS.index(selection.week_ends_on or "friday") - (days - 1)) % 7
    elif sampling == "monthly":
        next_months = ((_DAY_ONE + (days - 1)).astype("datetime64[M]") + 1).astype("datetime64[D]")
        last_days = (next_months - _DAY_ONE).astype(np.int64)
    else:
        last_days = days
    trades_at_weekends = np.mean((days - 1) % 7 >= 5) > 0.1
    days_left = [day for day in range(days[-1] + 1, last_days[-1] + 1) if trades_at_weekends or (day - 1) % 7 < 5]
    ends = np.flatnonzero(np.append(np.diff(last_days) > 0, not days_left and not timeline.is_intraday))
    labels = timeline.labels[ends].astype("U10")
    return ends, Timeline(labels, days[ends], days[ends] * MICROSECONDS_A_DAY, is_intraday=False)


def in_range(timeline: Timeline, selection: Selection | DateRange) -> tuple[Timeline, slice]:
    first, last = (
        date.fromisoformat(day).toordinal()
        for day in (selection.from_date or "0001-01-01", selection.to_date or "9999-12-31")
    )
    inside = np.flatnonzero((timeline.days >= first) & (timeline.days <= last))
    rows = slice(inside[0], inside[-1] + 1) if inside.size else slice(0, 0)
    return timeline.take(rows), rows
