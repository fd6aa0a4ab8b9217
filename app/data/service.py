"""From a request's values and dates to the returns that a job sees."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from volserve.app.data.adjustments import declared, effect_of
from volserve.app.data.columns import posted_columns
from volserve.app.data.dataset import Dataset
from volserve.app.data.dates import Timeline, read_dates
from volserve.app.data.frequency import TRADING_DAYS, infer_periods_per_year
from volserve.app.data.schemas import AdjustmentRequest, DataRequest, Selection
from volserve.app.settings import Settings
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import Screening, from_levels, from_prices, from_returns
from volserve.estimation.data.returns import ABSOLUTE, Adjustments
from volserve.estimation.data.sample import Sample, SizeLimits
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice


def prepare_dataset(
    series: DataRequest, settings: Settings, known_first: int | None = None, timeline: Timeline | None = None
) -> Dataset:
    """`known_first` is a backtest's `start`: no return after so many may decide how those before it are read.

    `timeline` holds the request's dates, if they have been read already.
    """
    field, columns = series.posted_kinds[0], posted_columns(series)
    # NumPy reads None as NaN, which is the engine's mark for a missing value.
    values = np.array(getattr(series, field), dtype=np.float64)
    # Before they are sorted, so that a fault is named at the index at which it was sent.
    columns.check(values.size, field)
    screening = Screening(None, series.closed_days == "keep", known_first)
    if series.dates is None:
        screening = replace(screening, adjustments=_adjustments(series, None, values))
        sample = _to_sample(values, columns, series, settings, screening)
        return Dataset(sample, None, series.periods_per_year or TRADING_DAYS)

    if len(series.dates) != values.size:
        raise InputError(
            f"`dates` has {len(series.dates):,} entries and `{field}` has {values.size:,}. "
            "Send one date for each value, nulls included."
        )
    timeline = timeline or read_dates(series.dates)
    order = np.argsort(timeline.instants)
    is_reordered = (np.diff(order) < 0).any()
    columns = timeline.dating(columns).rows(order)
    in_order = timeline.take(order)
    screening = replace(
        screening, dates=in_order.for_engine(), adjustments=_adjustments(series, in_order, values[order])
    )
    try:
        sample = _to_sample(values[order], columns, series, settings, screening)
    except InputError as error:
        if is_reordered:
            raise InputError(f"{error} (The values were first put in date order, oldest first.)") from None
        raise
    if is_reordered:
        given = "newest first" if (np.diff(order) < 0).all() else "out of order"
        notice = Notice("dates_reordered", f"The dates were {given}; the values were put in date order, oldest first.")
        sample = replace(sample, warnings=(notice, *sample.warnings))
    timeline = timeline.take(order[sample.positions])
    return Dataset(sample, timeline.labels, series.periods_per_year or infer_periods_per_year(timeline))


def resolved_reading(series: DataRequest, dataset: Dataset) -> dict[str, Any]:
    """The fields of `ResolvedReading`."""
    return {
        **series.model_dump(include={"series_id", *Selection.model_fields}),
        "closed_days": series.closed_days or (None if series.series_id else "detect"),
        "unit": dataset.sample.unit,
        "return_type": (series.return_type or "log") if series.returns is not None else None,
        "tick": series.tick,
        "periods_per_year": dataset.periods_per_year,
    }


def _kind_of(series: DataRequest) -> str:
    return "levels" if series.prices is not None and series.unit == ABSOLUTE else series.posted_kinds[0]


def _adjustments(series: DataRequest, timeline: Timeline | None, values: Floats) -> Adjustments | None:
    return adjustments_of(series.adjustments or (), _kind_of(series), series.unit, timeline, values)


def adjustments_of(
    given: Sequence[AdjustmentRequest], kind: str, unit: str | None, timeline: Timeline | None, values: Floats
) -> Adjustments | None:
    """With a row for each value that is present."""
    # The engine refuses a price that is not positive.
    present = np.flatnonzero(values > 0 if kind == "prices" else ~np.isnan(values))
    timeline = timeline and timeline.take(present)
    return effect_of([declared(each, timeline, kind, unit) for each in given], timeline, values[present])


def _to_sample(
    values: Floats, columns: Columns, series: DataRequest, settings: Settings, screening: Screening
) -> Sample:
    read = from_levels if _kind_of(series) == "levels" else from_prices
    if series.returns is not None:
        read = partial(from_returns, return_type=series.return_type or "log")
    limits = SizeLimits(settings.min_returns, settings.max_returns)
    return read(values, unit=series.unit, tick=series.tick, limits=limits, columns=columns, screening=screening)
