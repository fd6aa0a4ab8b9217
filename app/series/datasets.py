"""The data of a job, from its request or from a stored series."""

from dataclasses import replace

from app.context import Context
from app.data.dataset import Dataset
from app.data.schemas import DataRequest
from app.data.service import prepare_dataset
from app.http.problems import ProblemError, shorten
from app.series.coverage import standing_of
from app.series.records import History, SeriesRecord
from app.series.selection import Returns, select_returns
from app.series.store import SeriesStore
from app.settings import Settings
from app.store.ids import is_id
from estimation.data.reading import from_prices, from_returns
from estimation.errors import InputError
from estimation.results import Notice
from estimation.sample import SizeLimits

# These bear on every number that follows from the series.
DOUBTS = ("possible_split", "possible_bad_tick", "large_jump")


def load_dataset(context: Context, request: DataRequest, unit_from_first: int | None = None) -> Dataset:
    if request.series_id is None:
        return prepare_dataset(request, context.settings, unit_from_first)
    return series_dataset(*load_series(context.series, request.series_id), request, context.settings)


def load_series(store: SeriesStore, series_id: str) -> tuple[SeriesRecord, History]:
    if found := is_id(series_id) and store.with_history(series_id):
        return found
    raise no_such_series(series_id)


def no_such_series(series_id: str) -> ProblemError:
    detail = f"There is no series {shorten(series_id)!r}; it may have been deleted. GET /v1/series lists them."
    return ProblemError(404, "not_found", detail)


def series_dataset(record: SeriesRecord, history: History, request: DataRequest, settings: Settings) -> Dataset:
    returns = select_returns(history, record.terms, request, request.unit)
    try:
        dataset = as_dataset(returns, request.tick, SizeLimits(settings.min_returns, settings.max_returns))
    except InputError as error:
        if request.selects_by:
            counts = f"{returns.values.size:,} of its {record.summary['observations']:,} returns"
            raise InputError(f"{error} (The range and the sampling leave {counts}.)") from None
        raise
    is_whole = returns.values.size == record.summary["observations"]
    doubts = doubts_of(record) if is_whole else ()
    sample = replace(dataset.sample, warnings=dataset.sample.warnings + doubts)
    periods = request.periods_per_year or dataset.periods_per_year
    return replace(dataset, sample=sample, periods_per_year=periods, standing=standing_of(record, history, request))


def doubts_of(record: SeriesRecord) -> tuple[Notice, ...]:
    return tuple(Notice(**each) for each in record.summary["warnings"] if each["code"] in DOUBTS)


def as_dataset(returns: Returns, tick: float | None, limits: SizeLimits) -> Dataset:
    if returns.prices is None:
        sample = from_returns(returns.values, unit=returns.unit, tick=tick, limits=limits, columns=returns.columns)
    else:
        sample = from_prices(returns.prices, unit=returns.unit, tick=tick, limits=limits, columns=returns.columns)
    dates = returns.timeline.labels if returns.timeline else None
    return Dataset(replace(sample, unit_assumed=returns.unit_assumed), dates, returns.periods_per_year)
