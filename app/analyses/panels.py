"""Gathers an analysis's columns, and aligns them by date."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from volserve.app.analyses.schemas import AnalysisRequest
from volserve.app.context import Context
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.dates import Timeline, are_comparable, read_dates
from volserve.app.data.frequency import infer_periods_per_year
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.series.datasets import load_series
from volserve.app.series.selection import in_range
from volserve.estimation.analyses.base import Panel
from volserve.estimation.data.columns import LARGEST_VALUE
from volserve.estimation.data.findings import OUTLIER_CODES
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

MOST_ROWS = 100_000
# A step between rows this many times the usual one is no weekend or holiday.
LONG_GAP = 10


@dataclass(frozen=True)
class _Column:
    name: str
    values: Floats
    # In order. None for a column without dates.
    timeline: Timeline | None
    doubts: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Aligned:
    panel: Panel
    # The fields of `AnalysisResult` that describe the data.
    description: dict[str, Any]
    warnings: list[Notice]


def aligned_columns(context: Context, body: AnalysisRequest) -> Aligned:
    columns = _posted(body)
    columns += [_stored(context, name, series_id) for name, series_id in (body.series or {}).items()]
    columns += [_fitted(context, name, fit_id) for name, fit_id in (body.fits or {}).items()]
    columns = [_in_dates(column, body) for column in columns]
    places = _places(columns)
    known = [place[~np.isnan(column.values)] for column, place in zip(columns, places, strict=True)]
    shared, rows = reduce(np.intersect1d, known), reduce(np.union1d, places).size
    if shared.size > (most := min(MOST_ROWS, context.settings.max_returns)):
        raise InputError(f"There are {shared.size:,} rows, and an analysis takes at most {most:,}. Send fewer.")
    values = np.column_stack([c.values[np.searchsorted(p, shared)] for c, p in zip(columns, places, strict=True)])
    names, timeline = tuple(column.name for column in columns), columns[0].timeline
    values = _transformed(names, values, body)
    timeline = timeline and timeline.take(np.searchsorted(places[0], shared)[shared.size - len(values) :])
    periods = body.periods_per_year or (infer_periods_per_year(timeline) if timeline and len(values) > 1 else 1.0)
    description = {
        "names": names,
        "observations": len(values),
        "first_date": str(timeline.labels[0]) if timeline and len(values) else None,
        "last_date": str(timeline.labels[-1]) if timeline and len(values) else None,
        "periods_per_year": periods,
        "dropped": rows - shared.size,
        "missing": {name: rows - each.size for name, each in zip(names, known, strict=True)},
    }
    doubts = [Notice(each.code, f"In {c.name}: {each.message}") for c in columns for each in c.doubts]
    return Aligned(Panel(names, values, periods), description, [*_losses(description, timeline), *doubts])


def _posted(body: AnalysisRequest) -> list[_Column]:
    given = {name: np.array(values, dtype=np.float64) for name, values in (body.columns or {}).items()}
    timeline = None if body.dates is None else read_dates(body.dates)
    lengths = {f"the column `{name}`": values.size for name, values in given.items()}
    lengths |= {} if body.dates is None else {"`dates`": len(body.dates)}
    if odd := [label for label, size in lengths.items() if size != next(iter(lengths.values()))]:
        first, size = next(iter(lengths.items()))
        raise InputError(
            f"There are {lengths[odd[0]]:,} values in {odd[0]}, but {size:,} in {first}. Fill up with null."
        )
    if large := [name for name, values in given.items() if (np.abs(values) > LARGEST_VALUE).any()]:
        raise InputError(f"The column `{large[0]}` has a value beyond {LARGEST_VALUE:g}. Correct or rescale it.")
    order = slice(None) if timeline is None else np.argsort(timeline.instants)
    return [_Column(name, values[order], timeline and timeline.take(order)) for name, values in given.items()]


def _stored(context: Context, name: str, series_id: str) -> _Column:
    record, history = load_series(context.series, series_id)
    doubts = tuple(Notice(**each) for each in record.summary["warnings"] if each["code"] in OUTLIER_CODES)
    return _Column(name, history.values, history.timeline, doubts)


def _fitted(context: Context, name: str, fit_id: str) -> _Column:
    """The filtered path, since a smoothed one has seen the future and would seem to cause it."""
    job = jobs.find_succeeded(context, kinds.FIT, fit_id)
    dates = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE)).dates
    path = jobs.load_bundle(context, job, "filtered").arrays["log_variance_mean"]
    doubts = tuple(Notice(**each) for each in (job.result or {})["warnings"] if each["code"] == "not_converged")
    return _Column(name, path, None if dates is None else read_dates(dates.tolist()), doubts)


def _in_dates(column: _Column, body: AnalysisRequest) -> _Column:
    if column.timeline is None:
        if body.from_date or body.to_date:
            raise InputError(f"`from_date` and `to_date` need dates, and `{column.name}` has none. Remove them.")
        return column
    timeline, rows = in_range(column.timeline, body)
    return _Column(column.name, column.values[rows], timeline, column.doubts)


def _places(columns: list[_Column]) -> list[np.ndarray]:
    """For each column, rising numbers that are equal where rows belong together."""
    first = columns[0]
    for other in columns[1:]:
        if first.timeline and other.timeline:
            if first.values.size and other.values.size and not are_comparable(first.timeline, other.timeline):
                raise InputError(
                    f"The dates of `{first.name}` and `{other.name}` cannot be compared: only one has times, or zones."
                )
        elif first.timeline or other.timeline:
            raise InputError(f"Only one of `{first.name}` and `{other.name}` has dates. Give dates to all, or to none.")
        elif first.values.size != other.values.size:
            raise InputError(
                f"Without dates `{first.name}` and `{other.name}` are matched by position, but they differ in length."
            )
    return [each.timeline.instants if each.timeline else np.arange(each.values.size) for each in columns]


def _transformed(names: tuple[str, ...], values: Floats, body: AnalysisRequest) -> Floats:
    transforms = body.transforms or {}
    for name, transform in transforms.items():
        column = values[:, names.index(name)]
        if "log" in transform:
            if (column <= 0).any():
                raise InputError(f"The column `{name}` falls to {column.min():g}, and so has no log.")
            column[:] = np.log(column)
        if "difference" in transform:
            column[1:] = np.diff(column)
    return values[int(any("difference" in each for each in transforms.values())) :]


def _losses(description: dict[str, Any], timeline: Timeline | None) -> list[Notice]:
    found = []
    if description["dropped"]:
        counts = ", ".join(f"{name} lacks {count:,}" for name, count in description["missing"].items() if count)
        message = f"{description['dropped']:,} rows were dropped, as not all columns have them ({counts})."
        found.append(Notice("missing_dropped", message))
    if timeline and not timeline.is_intraday and (steps := np.diff(timeline.days)).size:
        before, after = timeline.labels[steps.argmax() :][:2]
        message = (
            f"No row lies between {before} and {after}, and that counts as one period. Choose the dates of one side."
        )
        found += [Notice("long_gap", message)] * bool(steps.max() > LONG_GAP * np.median(steps))
    return found
