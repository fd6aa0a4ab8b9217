"""Answers from a series' current fit, carried on to its last date."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

from volserve.app.context import Context
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.fits import service as fits
from volserve.app.fits.results import PathKind
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.outlook.subject import Subject
from volserve.app.series.datasets import load_series
from volserve.app.series.following import FollowedFit
from volserve.app.series.records import SeriesRecord
from volserve.app.series.results import CurrentFit
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.filters.observations import Observations
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.forecast.updating import extend_path, weighted_paths
from volserve.estimation.model.requirements import require_columns
from volserve.estimation.results import Notice, path_of

_NOT_OF_A_PATH = ("origin", "periods_per_year")
_ENDED = Notice("ended", "The series has ended. These figures look on from its last date, as if it still traded.")


def latest_fit(context: Context, series_id: str) -> CurrentFit:
    record, job, followed = _find(context, series_id)
    unpinned = "scheduled" if context.jobs.is_official(job) else "latest"
    fields = {
        "chosen_as": "pinned" if job.id == record.pinned_fit_id else unpinned,
        "age_seconds": age_seconds(job),
        "new_returns": followed.new_returns,
        "data_changed": followed.is_changed,
    }
    return CurrentFit.model_validate(vars(job) | fields)


def age_seconds(job: JobRecord) -> float:
    now = datetime.now(UTC)
    return round(max((now - (job.finished_at or now)).total_seconds(), 0), 3)


def subject(context: Context, series_id: str) -> Subject:
    return _carried_on(context, *_find(context, series_id))[0]


def volatility(context: Context, series_id: str, kind: PathKind) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns, and the answer's other fields."""
    record, job, followed = _find(context, series_id)
    (found, state, data), is_smoothed = _carried_on(context, record, job, followed), kind == "smoothed"
    with _following(job):
        if followed.is_changed or job.pruned_at:
            path = weighted_paths(state, data)[is_smoothed]
        else:
            path = path_of(jobs.load_bundle(context, job, kind).arrays)
            path = extend_path(path, state, data, smoothed=is_smoothed) if followed.new_returns else path
    heading = {name: value for name, value in found.heading(None, []).items() if name not in _NOT_OF_A_PATH}
    return fits.path_columns(followed.now, path), heading


def no_current_fit(series_id: str) -> ProblemError:
    detail = (
        "The series has no current fit: none has converged that is of an official schedule, or of the whole series. "
        f'POST /v1/fits {{"series_id": "{series_id}"}} makes one, or pin one by PATCH.'
    )
    return ProblemError(404, "no_current_fit", detail)


def _find(context: Context, series_id: str) -> tuple[SeriesRecord, JobRecord, FollowedFit]:
    record, history = load_series(context.series, series_id)
    if (job := context.jobs.current_fit(record.id, record.pinned_fit_id)) is None:
        raise no_current_fit(record.id)
    seen = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE))
    return record, job, FollowedFit.of(job.request, seen, record, history)


def _carried_on(
    context: Context, record: SeriesRecord, job: JobRecord, followed: FollowedFit
) -> tuple[Subject, FilteredState, Observations]:
    state, result = fits.load_state(context, job), job.result or {}
    _require_columns(job, state, followed)
    context.kernels.require()
    with _following(job):
        state, data = followed.carry_on(state)
    warnings = followed.warnings([Notice(**each) for each in result["warnings"]], state, data)
    if reason := followed.reason_to_refit(state):
        warnings.append(Notice("refit_due", f"{reason} {_how_to_refit(job)}"))
    if record.ended:
        warnings.append(_ENDED)
    update = {
        "new_returns": followed.new_returns,
        "effective_share": round(state.effective_share, 4),
        "refit_due": reason is not None,
    }
    result = result | followed.now.describe() | {"warnings": list(map(asdict, warnings))}
    return replace(fits.subject_of(context, job, state), result=result, update=update), state, data


def _require_columns(job: JobRecord, state: FilteredState, followed: FollowedFit) -> None:
    try:
        require_columns(state.model, followed.now.sample.columns)
    except InputError as error:
        detail = (
            f"Fit {job.id} cannot follow the series to its last date. {error} To fill it in, POST those rows "
            f"again, with the column, to /v1/series/{job.series_id}/observations."
        )
        raise ProblemError(409, "column_missing", detail) from None


@contextmanager
def _following(job: JobRecord) -> Iterator[None]:
    try:
        yield
    except EstimationError as error:
        detail = f"Fit {job.id} cannot follow the series to its last date. {error} {_how_to_refit(job)}"
        raise ProblemError(409, "refit_due", detail) from None


def _how_to_refit(job: JobRecord) -> str:
    return f"Fit the series again with POST /v1/series/{job.series_id}/refit."
