"""Submits fits and reads their tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.context import Context
from app.data.dataset import DATA_BUNDLE, Dataset
from app.data.service import prepare_dataset
from app.fits.plans import options_from_plan, plan_from_options
from app.fits.results import PathKind
from app.fits.schemas import FitOptions, FitRequest
from app.fits.storage import DRAWS_BUNDLE
from app.http.problems import ProblemError
from app.jobs import service as jobs
from app.jobs.records import JobRecord, Kind
from estimation.errors import InputError


def submit(context: Context, body: FitRequest, key: str | None) -> JobRecord:
    dataset = prepare_dataset(body, context.settings)
    _check_draws(body.draws, context.settings.max_draws)
    plan = plan_from_options(dataset.sample, body.model_dump(include=set(FitOptions.model_fields)))
    _check_draws(plan.draws, context.settings.max_draws)
    request = {
        **options_from_plan(plan),
        "unit": dataset.sample.unit,
        "return_type": (body.return_type or "log") if body.prices is None else None,
        "tick": body.tick,
        "periods_per_year": dataset.periods_per_year,
    }
    return jobs.submit(context, jobs.Submission(Kind.FIT, request, {DATA_BUNDLE: dataset.to_bundle()}), body, key)


def volatility(context: Context, job_id: str, kind: PathKind) -> tuple[str, dict[str, NDArray[Any] | None]]:
    """The unit, and the columns."""
    job = jobs.find_succeeded(context, Kind.FIT, job_id)
    dataset = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE))
    return dataset.sample.unit, {"dates": dataset.dates, **jobs.load_bundle(context, job, kind).arrays}


def draws(context: Context, job_id: str) -> dict[str, NDArray[Any]]:
    """By parameter, a row for each chain."""
    job = jobs.find_succeeded(context, Kind.FIT, job_id)
    chains = dict(jobs.load_bundle(context, job, DRAWS_BUNDLE).arrays)
    if not chains:
        detail = f"Fit {job_id} has no draws. Fit with the method mcmc, and with at least one parameter not fixed."
        raise ProblemError(409, "no_draws", detail)
    return chains


def draws_as_columns(chains: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    numbers = np.indices(next(iter(chains.values())).shape) + 1
    return {name: np.ravel(column) for name, column in {"chain": numbers[0], "draw": numbers[1], **chains}.items()}


def _check_draws(count: int | None, limit: int) -> None:
    if count is not None and count > limit:
        raise InputError(f"`draws` may be at most {limit:,}, once rounded up to a multiple of `chains`. Ask for fewer.")
