"""Submits fits and reads their tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from volserve.app.context import Context
from volserve.app.data.columns import check_use
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.prefiltering import prefiltered, refuse_two_means, resolved_prefilter
from volserve.app.data.rows import ReturnRows
from volserve.app.data.service import resolved_reading
from volserve.app.fits.asked import asked_inputs
from volserve.app.fits.auto import resolve_auto
from volserve.app.fits.plans import checked_plan, options_from_plan
from volserve.app.fits.results import FitPathKind
from volserve.app.fits.schemas import FitRequest
from volserve.app.fits.storage import DRAWS_BUNDLE, draws_of
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.reading import Reader
from volserve.app.jobs.records import JobRecord, Standing, Submission
from volserve.app.outlook.storage import STATE_BUNDLE, state_from_bundle
from volserve.app.outlook.subject import Subject
from volserve.app.series.datasets import load_dataset
from volserve.app.series.naming import with_series_id
from volserve.app.settings import Settings
from volserve.estimation.evaluation.cross_checks import kalman_path
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Points
from volserve.estimation.results import VolatilityPath, path_of


def submit(context: Context, body: FitRequest, key: str | None) -> JobRecord:
    body = with_series_id(context.series, body)
    dataset = prefiltered(load_dataset(context, body), body, context.settings.min_returns)
    return jobs.submit(context, fit_submission(body, dataset, context.settings), body, key)


def fit_submission(body: FitRequest, dataset: Dataset, settings: Settings) -> Submission:
    asked = asked_inputs(body, body.model_dump(include={"priors"})["priors"])
    body, reason = resolve_auto(body, dataset.sample, dataset.periods_per_year)
    models = [body.named_model]
    check_use(body, dataset.sample.columns, models)
    refuse_two_means(body, models)
    plan = checked_plan(dataset.sample, body.as_options(), settings)
    request = options_from_plan(plan) | resolved_reading(body, dataset) | resolved_prefilter(dataset) | reason
    standing = Standing.PARTIAL if plan.fixed and dataset.standing == Standing.WHOLE_SERIES else dataset.standing
    return Submission(kinds.FIT, request, {DATA_BUNDLE: dataset.used_by(models).to_bundle()} | asked, standing=standing)


def subject(context: Reader, job_id: str) -> Subject:
    job = jobs.find_succeeded(context, kinds.FIT, job_id)
    return subject_of(context, job, load_state(context, job))


def load_state(context: Reader, job: JobRecord) -> FilteredState:
    return state_from_bundle(jobs.load_bundle(context, job, STATE_BUNDLE), job)


def subject_of(context: Reader, job: JobRecord, state: FilteredState) -> Subject:
    def all_draws() -> Points:
        chains = {} if job.pruned_at else draws_of(jobs.load_bundle(context, job, DRAWS_BUNDLE))
        count = max((each.size for each in chains.values()), default=0)
        fixed = {name: np.full(count, value) for name, value in job.request["fixed"].items()}
        return fixed | {name: each.ravel() for name, each in chains.items()} if chains else state.points

    return Subject.of(context, job, [(1.0, state)], all_draws)


def volatility(context: Reader, job_id: str, kind: FitPathKind) -> tuple[str, dict[str, NDArray[Any] | None]]:
    """The unit, and the columns."""
    job = jobs.find_succeeded(context, kinds.FIT, job_id)
    dataset = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE))
    if kind != "kalman":
        return dataset.sample.unit, path_columns(dataset, path_of(jobs.load_bundle(context, job, kind).arrays))
    context.kernels.require()
    path = kalman_path(dataset.sample, Model(**job.request["model"]), estimates_of(job))
    return dataset.sample.unit, path_columns(dataset, path)


def path_columns(dataset: Dataset, path: VolatilityPath) -> dict[str, NDArray[Any] | None]:
    return {"dates": dataset.dates, **vars(path), "high_regime": getattr(path, "high_regime", None)}


def estimates_of(job: JobRecord) -> Points:
    return {name: np.array([each["estimate"]]) for name, each in (job.result or {})["parameters"].items()}


def returns(context: Reader, job_id: str) -> ReturnRows:
    dataset = Dataset.from_bundle(jobs.load_bundle(context, jobs.find(context, kinds.FIT, job_id), DATA_BUNDLE))
    return ReturnRows(dataset.sample.as_returns(), dataset.dates, dataset.sample.columns)


def draws(context: Reader, job_id: str) -> dict[str, NDArray[Any]]:
    """By parameter, a row for each chain."""
    job = jobs.find_succeeded(context, kinds.FIT, job_id)
    chains = draws_of(jobs.load_bundle(context, job, DRAWS_BUNDLE))
    if not chains:
        detail = f"Fit {job_id} has no draws. Fit with the method mcmc, and with at least one parameter not fixed."
        raise ProblemError(409, "no_draws", detail)
    return chains


def draws_as_columns(chains: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    numbers = np.indices(next(iter(chains.values())).shape) + 1
    return {name: np.ravel(column) for name, column in {"chain": numbers[0], "draw": numbers[1], **chains}.items()}
