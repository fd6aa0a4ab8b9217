"""The library's data as the engine's sample: put in date order, and read as the service reads it."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from volserve.client.cells import dates_of, iso
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.doubts import Dates
from volserve.estimation.data.reading import Screening, from_levels, from_prices, from_returns
from volserve.estimation.data.sample import Sample
from volserve.estimation.data.time_of_day import times_of
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

_DAY_OF_1970 = date(1970, 1, 1).toordinal()


def sample_of(
    values: Floats,
    kind: str,
    dates: Dates | None,
    columns: Columns,
    unit: str | None,
    return_type: str,
    tick: float | None,
    closed_days: str,
) -> Sample:
    if closed_days not in ("detect", "keep"):
        raise InputError(f"`closed_days` must be detect or keep, not {closed_days!r:.40}.")
    if kind != "returns" and return_type != "log":
        raise InputError(f"`return_type` describes `returns`, and these are {kind}. Remove it.")
    columns.check(values.size, kind)
    order = np.arange(values.size) if dates is None else np.argsort(dates.times, kind="stable")
    dates = dates and dates.take(order)
    columns = (
        replace(columns.rows(order), days=dates.days, times=times_of(dates.labels)) if dates else columns.rows(order)
    )
    read = from_levels if kind == "levels" or unit == "absolute" else from_prices
    if kind == "returns":
        read = partial(from_returns, return_type=return_type)
    screening = Screening(dates, keeps_closed_days=closed_days == "keep")
    sample = read(values[order], unit=unit, tick=tick, columns=columns, screening=screening)
    if (np.diff(order) < 0).any():
        message = "The dates were not oldest first. The values were put in date order, which the paths follow."
        sample = replace(sample, warnings=(Notice("dates_reordered", message), *sample.warnings))
    return replace(sample, positions=order[sample.positions])


def index_dates(data: Any, *, is_needed: bool) -> Dates | None:
    """A pandas object's index, if it holds dates. One of other labels says nothing of the order."""
    if (labels := dates_of(data)) is None:
        return None
    with suppress(*() if is_needed or data.index.dtype.kind == "M" else (InputError,)):
        return read_dates(labels, len(labels))
    return None


def read_dates(dates: ArrayLike, size: int) -> Dates:
    """A day is the date as written, whatever its zone."""
    try:
        moments = [datetime.fromisoformat(iso(each)) for each in np.asarray(dates).ravel()]
    except ValueError:
        moments = []
    if not moments or np.asarray(dates).dtype.kind not in "MOU":
        raise InputError("`dates` must hold only dates, or text such as 2024-01-31.")
    if len(moments) != size:
        raise InputError(f"`dates` must hold one date for each of the {size:,} values.")
    days = np.array([each.toordinal() for each in moments]) - _DAY_OF_1970
    times = np.array([(each if each.tzinfo else each.replace(tzinfo=UTC)).timestamp() for each in moments]) / 86_400
    is_daily = np.unique(days).size == days.size
    return Dates(np.array([each.isoformat()[: 10 if is_daily else None] for each in moments]), days, times)
