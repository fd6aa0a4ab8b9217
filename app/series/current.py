"""Answers from a series' current fit, carried on to its last date."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, get_args

from volserve.app.context import Context
from volserve.app.fits import service as fits
from volserve.app.fits.results import PathKind
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.ledger.catching_up import update_series
from volserve.app.outlook.parameters import Side
from volserve.app.outlook.storage import state_from_bundle
from volserve.app.outlook.subject import Subject
from volserve.app.runs.figures import USUAL_FIGURES
from volserve.app.series import daily
from volserve.app.series.daily_store import stored_state
from volserve.app.series.datasets import load_series, no_such_series
from volserve.app.series.following import FollowedFit
from volserve.app.series.records import SeriesRecord
from volserve.app.series.results import CurrentFit
from volserve.app.store.bundles import Bundle
from volserve.app.store.ids import is_id
from volserve.estimation.errors import EstimationError
from volserve.estimation.forecast.risk import Risk, RiskRow
from volserve.estimation.forecast.updating import extend_paths, weighted_paths
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Notice, Paths, path_of

_NOT_OF_A_PATH = ("origin", "periods_per_year")


def latest_fit(context: Context, series_id: str) -> CurrentFit:
    record, job, followed = _find(context, series_id)
    unpinned = "scheduled" if context.jobs.is_official(job) else "latest"
    fields = {
        "chosen_as": "pinned" if job.id == record.pinned_fit_id else unpinned,
        "age_seconds": age_seconds(job.finished_at),
        "new_returns": followed.new_returns,
        "data_changed": followed.is_changed,
    }
    return CurrentFit.model_validate(vars(job) | fields)


def age_seconds(finished_at: datetime | None) -> float:
    now = datetime.now(UTC)
    return round(max((now - (finished_at or now)).total_seconds(), 0), 3)


def subject(context: Context, series_id: str) -> Subject:
    job, bundle = _daily_bundle(context, series_id)
    told = bundle.attributes
    if refusal := told.get("refusal"):
        raise ProblemError(**refusal)
    state = state_from_bundle(bundle, job) if bundle.arrays else fits.load_state(context, job)
    usual, warnings = told[USUAL_FIGURES]["rows"], tuple(Notice(**each) for each in told[USUAL_FIGURES]["warnings"])
    risk = {
        side: Risk([RiskRow(*each[1:]) for each in usual if each[0] == side], None, warnings) for side in get_args(Side)
    }
    found = fits.subject_of(context, job, state)
    return replace(found, result=found.result | told["result"], update=told["update"], stored_risk=risk)


def volatility(context: Context, series_id: str, kind: PathKind) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns, and the answer's other fields."""
    record, job, followed = _find(context, series_id)
    context.kernels.require()
    carried = daily.carry_on(context.stores, record, job, followed)
    try:
        if followed.is_changed or job.pruned_at:
            paths = weighted_paths(carried.state, carried.data, Executor())
        else:
            stored = Paths(*(path_of(jobs.load_bundle(context, job, name).arrays) for name in Paths._fields))
            paths = extend_paths(stored, carried.state, carried.data, Executor())
    except EstimationError as error:
        raise daily.cannot_follow(job, error) from None
    found = fits.subject_of(context, job, carried.state)
    heading = replace(found, result=found.result | carried.result, update=carried.update).heading(None, [])
    fields = {name: value for name, value in heading.items() if name not in _NOT_OF_A_PATH}
    return fits.path_columns(followed.now, getattr(paths, kind)), fields


def no_current_fit(series_id: str) -> ProblemError:
    detail = (
        "The series has no current fit: none has converged that is of an official schedule, or of the whole series. "
        f'POST /v1/fits {{"series_id": "{series_id}"}} makes one, or pin one by PATCH.'
    )
    return ProblemError(404, "no_current_fit", detail)


def _daily_bundle(context: Context, series_id: str) -> tuple[JobRecord, Bundle]:
    if not (record := is_id(series_id) and context.series.get(series_id)):
        raise no_such_series(series_id)
    while not (state := stored_state(context.engine, record, job := _current_fit(context, record))):
        update = update_series(context, [series_id]).get(series_id)
        if update is None or update.record is None:
            raise no_such_series(series_id)
        record = update.record
        # Another fit may have become current meanwhile.
        if update.state and (own := context.jobs.get(update.state.fit_id)):
            return own, update.state.bundle
    return job, state.bundle


def _find(context: Context, series_id: str) -> tuple[SeriesRecord, JobRecord, FollowedFit]:
    record, history = load_series(context.series, series_id)
    job = _current_fit(context, record)
    return record, job, daily.follow(context.stores, record, history, job)


def _current_fit(context: Context, record: SeriesRecord) -> JobRecord:
    if (job := context.jobs.current_fit(record.id, record.pinned_fit_id)) is None:
        raise no_current_fit(record.id)
    return job
