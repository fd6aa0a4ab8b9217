"""A series' returns, over a range of dates and at a lower frequency."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from volserve.app.data.adjustments import effect_of
from volserve.app.data.columns import INPUTS, PRICES, from_keys
from volserve.app.data.dates import MICROSECONDS_A_DAY, Timeline
from volserve.app.data.frequency import TRADING_DAYS, infer_periods_per_year
from volserve.app.data.schemas import DateRange, Selection, Unit
from volserve.app.series.records import History, Terms
from volserve.estimation.data.calendar import closures_before
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import likely_unit
from volserve.estimation.data.returns import ABSOLUTE, JUDGED_TOGETHER, UNITS, Returns, changes_of, make_returns
from volserve.estimation.errors import InputError
from volserve.estimation.model.measurements.base import measured
from volserve.estimation.numerics.arrays import Floats, Integers

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_ONE = np.datetime64("0001-01-01")
# The longest usual step between rows, in days, of data that can be sampled so.
_LONGEST_STEP = {"daily": 4, "weekly": 8, "monthly": 31}


@dataclass(frozen=True)
class Selected:
    returns: Returns
    # These two have a row for each return.
    timeline: Timeline | None
    columns: Columns
    unit_assumed: bool
    periods_per_year: float
    # The same dates at the series' own frequency: their returns, and the history's rows, closed days included.
    unsampled: Returns
    rows: range

    @property
    def size(self) -> int:
        return self.returns.values.size


def select_returns(
    history: History,
    terms: Terms,
    selection: Selection | None = None,
    unit: Unit | None = None,
    judged_together: int = JUDGED_TOGETHER,
) -> Selected:
    """`unit` chooses that of returns from prices, or declares one that was not."""
    selection, values, timeline = selection or Selection(), history.values, history.timeline
    if timeline is None and selection.selects_by:
        raise InputError(f"`{selection.selects_by[0]}` needs dates, and this series has none. Remove it.")
    is_assumed, unit = terms.kind == "returns" and not (unit or terms.unit), unit_of(history, terms, unit)
    if terms.return_type == "simple":
        values = UNITS[unit] * np.log1p(values / UNITS[unit])
    days = None if timeline is None else timeline.days_from_1970
    returns = unsampled = make_returns(
        values,
        unit,
        days,
        are_prices=terms.has_first_price,
        keeps_closed_days=(selection.closed_days or terms.closed_days) == "keep",
        adjustments=effect_of(terms.adjustments, timeline, history.values),
        judged_together=judged_together,
    )
    rows = range(terms.has_first_price, values.size)
    if timeline is None or not returns.rows.size:
        columns = from_keys(history.sides).rows(returns.rows)
        timeline = timeline and timeline.take(returns.rows)
    else:
        within = in_range(timeline, selection)[1]
        rows = range(max(within.start, rows.start), within.stop)
        unsampled = returns.part(*np.searchsorted(returns.rows, [rows.start, rows.stop]))
        if selection.sampling:
            returns, timeline, columns = _sampled(returns, history, timeline, selection)
        else:
            columns = timeline.dating(from_keys(history.sides)).of_returns(
                returns.rows, are_prices=terms.has_first_price
            )
            timeline = timeline.take(returns.rows)
        timeline, chosen = in_range(timeline, selection)
        returns, columns = returns.part(chosen.start, chosen.stop), columns.rows(chosen)
    own_periods = terms.periods_per_year if selection.sampling is None else None
    periods = own_periods or (infer_periods_per_year(timeline) if timeline and timeline.days.size > 1 else TRADING_DAYS)
    return Selected(returns, timeline, columns, is_assumed, periods, unsampled, rows)


def unit_of(history: History, terms: Terms, asked: Unit | None = None) -> Unit:
    declared = asked or terms.unit
    if terms.kind == "levels":
        if declared not in (None, ABSOLUTE):
            raise InputError(f"`unit` is {declared}, but the differences of levels are absolute. Remove it.")
        return "absolute"
    if terms.kind == "prices":
        if declared == ABSOLUTE:
            raise InputError("`unit` is absolute, but prices give percent or decimal returns. Use `kind=levels`.")
        return declared or "percent"
    if terms.unit not in (None, declared):
        raise InputError(f"`unit` is {asked}, but the returns of this series are in {terms.unit}. Remove it.")
    if declared == ABSOLUTE and terms.return_type == "simple":
        raise InputError("Simple returns are in percent or decimal, not absolute. Remove `return_type` or `unit`.")
    return declared or terms.assumed_unit or likely_unit(history.values)  # type: ignore[return-value]


def _sampled(
    returns: Returns, history: History, timeline: Timeline, selection: Selection
) -> tuple[Returns, Timeline, Columns]:
    """From each period's last row to the next one's. The first period only marks where the first whole one begins."""
    first = int(returns.prices is not None)
    rows = np.append(returns.rows[:first] - 1, returns.rows)
    ends, timeline = _period_ends(timeline.take(rows), selection)

    def sums(values: Floats, combine: np.ufunc | None = np.add) -> Floats:
        padded = np.append(np.zeros(first), values)
        if combine is None:
            return padded[ends[:-1] + 1]
        return combine.reduceat(padded[: ends[-1] + 1], ends[:-1] + 1) if ends.size > 1 else values[:0]

    values, prices = sums(returns.values), None if returns.prices is None else returns.prices[ends]
    if returns.prices is not None and prices is not None:
        # From the prices themselves, so that one which comes back gives an exact zero.
        values = changes_of(prices, returns.unit) + sums(returns.values - changes_of(returns.prices, returns.unit))
    counts, spans = np.diff(ends), sums(returns.spans)
    further = np.round((spans - counts) / np.median(counts)).clip(0) if counts.size else spans
    spans = np.where(spans > 0, 1 + further, 0.0)
    sampled = Returns(np.where(spans > 0, values, 0.0), returns.unit, spans, rows[ends[1:]], prices)
    # A period with a missing row has no sum. Regressors have none that would suit them all, and are left out.
    inputs = {key: measured(each[returns.rows]) for key, each in history.sides.items() if key in INPUTS}
    sides = {key: sums(each, INPUTS[key].combine) for key, each in inputs.items() if key not in PRICES}
    if bars := [key for key in inputs if key in PRICES]:
        # A split within a period must not pass for its range, so the prices go to the basis of its last close.
        basis = _basis(returns)
        sides |= {key: sums(inputs[key] * basis[1:], INPUTS[key].combine) / basis[ends[1:]] for key in bars}
    later = timeline.take(slice(1, None))
    if not later.days.size:
        return sampled, later, from_keys(sides)
    closures = closures_before(timeline.days_from_1970[1 - first :])[first:]
    return sampled, later, replace(from_keys(sides), days=later.days_from_1970, closures=closures)


def _basis(returns: Returns) -> Floats:
    """For each price, the factor that makes the prices move as the adjusted returns do."""
    assert returns.prices is not None
    adjustments = (returns.values - changes_of(returns.prices, returns.unit)) / UNITS[returns.unit]
    # Rounding alone must not move a price.
    logs: Floats = np.append(0, np.cumsum(np.where(np.abs(adjustments) > 1e-12, adjustments, 0.0)))
    return np.exp(logs)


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
