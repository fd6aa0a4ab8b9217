"""The data of a job, from its request or from a stored series."""

from dataclasses import replace

from volserve.app.context import Context
from volserve.app.data.dataset import Dataset
from volserve.app.data.schemas import DataRequest
from volserve.app.data.service import prepare_dataset
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.series.coverage import standing_of
from volserve.app.series.quality import doubts_of
from volserve.app.series.records import History, SeriesRecord
from volserve.app.series.selection import Selected, select_returns
from volserve.app.series.store import SeriesStore
from volserve.app.settings import Settings
from volserve.app.store.ids import is_id
from volserve.estimation.data.reading import Screening
from volserve.estimation.data.sample import SizeLimits, make_sample
from volserve.estimation.errors import InputError


def load_dataset(context: Context, request: DataRequest, known_first: int | None = None) -> Dataset:
    if request.series_id is None:
        return prepare_dataset(request, context.settings, known_first)
    return series_dataset(*load_series(context.series, request.series_id), request, context.settings, known_first)


def load_series(store: SeriesStore, series_id: str) -> tuple[SeriesRecord, History]:
    if found := is_id(series_id) and store.with_history(series_id):
        return found
    raise no_such_series(series_id)


def no_such_series(series_id: str) -> ProblemError:
    detail = f"There is no series {shorten(series_id)!r}; it may have been deleted. GET /v1/series lists them."
    return ProblemError(404, "not_found", detail)


def series_dataset(
    record: SeriesRecord, history: History, request: DataRequest, settings: Settings, known_first: int | None = None
) -> Dataset:
    together = Screening(known_first=known_first).judged_together
    selected = select_returns(history, record.terms, request, request.unit, together)
    try:
        dataset = as_dataset(selected, request.tick, SizeLimits(settings.min_returns, settings.max_returns))
    except InputError as error:
        if request.selects_by:
            counts = f"{selected.size:,} of its {record.summary['observations']:,} returns"
            raise InputError(f"{error} (The range and the sampling leave {counts}.)") from None
        raise
    doubts = doubts_of(record.name, record.terms, history, selected)
    sample = replace(dataset.sample, warnings=doubts + dataset.sample.warnings)
    periods = request.periods_per_year or dataset.periods_per_year
    return replace(dataset, sample=sample, periods_per_year=periods, standing=standing_of(record, history, request))


def as_dataset(selected: Selected, tick: float | None, limits: SizeLimits) -> Dataset:
    sample = replace(make_sample(selected.returns, tick, limits, selected.columns), unit_assumed=selected.unit_assumed)
    return Dataset(sample, selected.timeline.labels if selected.timeline else None, selected.periods_per_year)
