"""Runs a cross-check on stored fits."""

from typing import Any

import numpy as np

from volserve.app.context import Context
from volserve.app.crosschecks.results import Spillover
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.dates import are_comparable, read_dates
from volserve.app.fits.plans import plan_from_options
from volserve.app.fits.service import estimates_of
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.reading import Reader
from volserve.app.jobs.records import JobRecord
from volserve.estimation.errors import InputError
from volserve.estimation.evaluation.cross_checks import check_by_particles
from volserve.estimation.filters.observations import observe
from volserve.estimation.inference.point.score_tests import spillover_test
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats

_COLUMNS = ("volatility", "log_variance_mean", "log_variance_sd", "pit")


def particle_filter(context: Reader, job_id: str, particles: int | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of `ParticleFilter`: the single values, and the columns."""
    job, dataset = _load(context, job_id)
    context.kernels.require()
    model, seed = Model(**job.request["model"]), job.request["seed"]
    found = dict(vars(check_by_particles(dataset.sample, model, estimates_of(job), particles, seed)))
    columns = {"dates": dataset.dates, **{name: found.pop(name) for name in _COLUMNS}}
    return found | {"grid_log_likelihood": (job.result or {})["log_likelihood"], "unit": dataset.sample.unit}, columns


def spillover(context: Context, job_id: str, from_fit: str) -> Spillover:
    (job, own), (other_job, other) = _load(context, job_id), _load(context, from_fit)
    if np.array_equal(own.sample.returns, other.sample.returns):
        raise InputError("`from_fit` is a fit of the same returns. Name a fit of another series.")
    known = _as_known(jobs.load_bundle(context, other_job, "filtered").arrays["log_variance_mean"], other, own)
    if (count := int(np.isfinite(known).sum())) < context.settings.min_returns:
        raise InputError(
            f"The fits share only {count} dates, of {context.settings.min_returns} needed. Fit the same years."
        )
    context.kernels.require()
    plan = plan_from_options(own.sample, job.request)
    test = spillover_test(observe(own.sample, plan.model), plan.model, estimates_of(job), plan.free_parameters, known)
    return Spillover(**vars(test), from_fit=other_job.id, observations=count)


def _load(context: Reader, job_id: str) -> tuple[JobRecord, Dataset]:
    job = jobs.find_succeeded(context, kinds.FIT, job_id)
    return job, Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE))


def _as_known(values: Floats, other: Dataset, own: Dataset) -> Floats:
    """The other series' latest value on each of the own dates; NaN outside its span."""
    if own.dates is None or other.dates is None:
        if values.size != own.sample.returns.size:
            raise InputError(
                "Without dates the fits are matched by position, but differ in length. Fit them with `dates`."
            )
        return values
    ours, theirs = read_dates(own.dates.tolist()), read_dates(other.dates.tolist())
    if not are_comparable(ours, theirs):
        raise InputError("The fits' dates cannot be compared: only one has times, or zones. Write both in one way.")
    latest = np.searchsorted(theirs.instants, ours.instants, side="right") - 1
    return np.where((latest >= 0) & (ours.instants <= theirs.instants[-1]), values[latest], np.nan)
