"""The library's data as they were given, and their reading as the service reads them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from volserve.app.data.dataset import Dataset
from volserve.app.data.dates import Timeline
from volserve.app.data.dates import read_dates as read_timeline
from volserve.app.data.frequency import TRADING_DAYS, infer_periods_per_year
from volserve.app.data.schemas import AdjustmentRequest
from volserve.app.data.service import adjustments_of
from volserve.client.cells import dates_of, iso, iso_day
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.doubts import Dates
from volserve.estimation.data.reading import Screening, from_levels, from_prices, from_returns
from volserve.estimation.data.returns import ABSOLUTE
from volserve.estimation.data.time_of_day import times_of
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice
from volserve.library.refusals import checked

_DAY_OF_1970 = date(1970, 1, 1).toordinal()
_REORDERED = Notice(
    "dates_reordered", "The dates were not oldest first. The values were put in date order, which the paths follow."
)
_UNCLEAR = Notice(
    "dates_unclear",
    "Some dates repeat, or only some have a zone. They give the order, but neither the results' dates nor the "
    "frequency. Keep one row for each date.",
)


@dataclass(frozen=True)
class Source:
    values: Floats
    kind: str
    dates: list[str] | None
    columns: Columns
    unit: str | None
    return_type: str
    tick: float | None
    closed_days: str
    periods_per_year: float | None
    adjustments: tuple[dict[str, Any], ...]

    def dataset(self) -> Dataset:
        """Its sample's positions are indexes into the values as they were given."""
        self._check()
        timeline, dates = self._read_dates()
        order = np.arange(self.values.size) if dates is None else np.argsort(dates.times, kind="stable")
        timeline, dates, columns = (
            timeline and timeline.take(order),
            dates and dates.take(order),
            self.columns.rows(order),
        )
        if dates:
            columns = (
                timeline.dating(columns)
                if timeline
                else replace(columns, days=dates.days, times=times_of(dates.labels))
            )
        kind = "levels" if self.kind == "prices" and self.unit == ABSOLUTE else self.kind
        read = from_levels if kind == "levels" else from_prices
        if kind == "returns":
            read = partial(from_returns, return_type=self.return_type)
        declared = [checked(AdjustmentRequest, each | _dated(each)) for each in self.adjustments]
        adjustments = adjustments_of(declared, kind, self.unit, timeline, self.values[order])
        screening = Screening(dates, keeps_closed_days=self.closed_days == "keep", adjustments=adjustments)
        sample = read(self.values[order], unit=self.unit, tick=self.tick, columns=columns, screening=screening)
        notices = [_REORDERED] * bool((np.diff(order) < 0).any()) + [_UNCLEAR] * bool(dates and not timeline)
        rows = sample.positions
        sample = replace(sample, positions=order[rows], warnings=(*notices, *sample.warnings))
        if timeline is None:
            return Dataset(sample, None, self.periods_per_year or TRADING_DAYS)
        return Dataset(
            sample, timeline.labels[rows], self.periods_per_year or infer_periods_per_year(timeline.take(rows))
        )

    def reading(self, dataset: Dataset) -> dict[str, Any]:
        """As a job's request shows it."""
        return {
            "closed_days": self.closed_days,
            "unit": dataset.sample.unit,
            "return_type": self.return_type if self.kind == "returns" else None,
            "tick": self.tick,
            "periods_per_year": dataset.periods_per_year,
        }

    def _check(self) -> None:
        if self.closed_days not in ("detect", "keep"):
            raise InputError(f"`closed_days` must be detect or keep, not {self.closed_days!r:.40}.")
        if self.kind != "returns" and self.return_type != "log":
            raise InputError(f"`return_type` describes `returns`, and these are {self.kind}. Remove it.")
        if self.periods_per_year is not None and not 0.01 <= self.periods_per_year <= 1e12:
            raise InputError("`periods_per_year` must be a positive number, such as 252.")
        self.columns.check(self.values.size, self.kind)

    def _read_dates(self) -> tuple[Timeline | None, Dates | None]:
        """The service refuses dates that repeat, which the library has always taken. They still give the order."""
        if self.dates is None:
            return None, None
        try:
            timeline = read_timeline(self.dates)
        except InputError:
            return None, read_dates(self.dates, len(self.dates))
        return timeline, timeline.for_engine()


def _dated(adjustment: Mapping[str, Any]) -> dict[str, str]:
    return {"date": iso_day(adjustment["date"])} if "date" in adjustment else {}


def dates_given(data: Any, dates: ArrayLike | None, size: int, *, is_needed: bool = False) -> list[str] | None:
    """`dates`, or else a pandas object's index. An index of other labels says nothing of the order."""
    if dates is not None:
        read_dates(dates, size)
        return list(map(iso, np.asarray(dates).ravel()))
    if (labels := dates_of(data)) is not None:
        with suppress(*() if is_needed or data.index.dtype.kind == "M" else (InputError,)):
            read_dates(labels, size)
            return labels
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
