"""Diagnoses a stored fit."""

from typing import Any, Literal

from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.diagnostics.results import ChainFigures, Diagnostics
from volserve.app.fits.plans import plan_from_options
from volserve.app.fits.service import load_state
from volserve.app.fits.storage import DRAWS_BUNDLE, draws_of
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.reading import Reader
from volserve.estimation.errors import EstimationError
from volserve.estimation.evaluation.diagnostics.report import diagnose_fit

Table = Literal["residuals", "parameters", "autocorrelations"]


def diagnose(context: Reader, job_id: str) -> Diagnostics:
    job = jobs.find_succeeded(context, kinds.FIT, job_id)
    dataset = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE))
    state = load_state(context, job)
    draws, plan = draws_of(jobs.load_bundle(context, job, DRAWS_BUNDLE)), plan_from_options(dataset.sample, job.request)
    context.kernels.require()
    try:
        report = diagnose_fit(state, dataset.sample, draws, plan.priors, plan.seed)
    except EstimationError as error:
        raise ProblemError(409, "no_result", f"Fit {job_id} has no residuals. {error}") from None
    residuals = {
        "dates": None if dataset.dates is None else dataset.dates.tolist(),
        "pit": report.pit.tolist(),
        "normal_scores": report.normal_scores.tolist(),
    }
    result = job.result or {}
    own = {"converged": result["converged"], "warnings": result["warnings"] + report.warnings, "residuals": residuals}
    return Diagnostics.model_validate(vars(report) | own, from_attributes=True)


def columns(diagnostics: Diagnostics, table: Table) -> dict[str, Any]:
    if table == "residuals":
        return dict(diagnostics.residuals)
    if table == "autocorrelations":
        return diagnostics.moments.model_dump(exclude={"sample_kurtosis", "model_kurtosis"})
    rows = diagnostics.parameters
    figures = {name: [getattr(row, name) for row in rows.values()] for name in ChainFigures.model_fields}
    return {"parameter": list(rows), **figures}
