"""Submits backtests and reads their rows."""

from collections.abc import Mapping
from typing import Any

from volserve.app.backtests.schemas import BacktestRequest
from volserve.app.backtests.storage import MODEL, ROWS_BUNDLE, design_of, rows_from_bundle
from volserve.app.context import Context
from volserve.app.data.columns import check_use
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.service import resolved_reading
from volserve.app.fits.plans import check_time, checked_plan, options_from_plan
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.series.datasets import load_dataset
from volserve.app.series.naming import with_series_id
from volserve.estimation.errors import InputError
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.har import HAR_INPUT
from volserve.estimation.inference.planning import least_cpu_seconds
from volserve.estimation.model.requirements import check_columns

# Each is listed in the result, which polling reads.
MAX_REFITS = 5000
_FOR_BASELINES = (HAR_INPUT,)


def submit(context: Context, body: BacktestRequest, key: str | None) -> JobRecord:
    body, fewest = with_series_id(context.series, body), context.settings.min_returns
    for name, count in {"start": body.start, "window": body.window}.items():
        if count is not None and count < fewest:
            raise InputError(f"`{name}` is {count}, but a fit needs at least {fewest} returns. Send {fewest} or more.")
    model = body.model.for_engine()
    dataset = load_dataset(context, body, known_first=min(body.start, context.settings.max_returns)).consecutive()
    check_use(body, dataset.sample.columns, [model], _FOR_BASELINES)
    request = body.model_dump(include={"start", "refit_every", "window"}) | {"levels": list(dict.fromkeys(body.levels))}
    design = design_of(request)
    _check_length(design, dataset.sample.returns.size, fewest)
    try:
        first_window = dataset.sample.window(design.first_return(design.start), design.start, body.tick)
        check_columns(model, first_window.columns, first_window.returns.size)
    except InputError as error:
        raise InputError(f"The returns before `start` cannot be fitted. {error} Or raise `start`.") from None
    options = body.as_options()
    plan = checked_plan(first_window, options, context.settings)
    fitted = sum(days.start - design.first_return(days.start) for days in design.periods(dataset.sample.returns.size))
    check_time(least_cpu_seconds(plan, fitted), context.settings, "Raise `refit_every`, set a shorter `window`")
    request |= options_from_plan(plan) | {"priors": options["priors"]} | resolved_reading(body, dataset)
    inputs = {DATA_BUNDLE: dataset.used_by([model], _FOR_BASELINES).to_bundle()}
    return jobs.submit(context, Submission(kinds.BACKTEST, request, inputs), body, key)


def rows(context: Context, job_id: str) -> dict[str, Any]:
    """The fields of `BacktestRows`."""
    job = jobs.find_succeeded(context, kinds.BACKTEST, job_id)
    dataset, start = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE)), job.request["start"]
    sources = rows_from_bundle(jobs.load_bundle(context, job, ROWS_BUNDLE), job.request["levels"])
    return {
        "unit": dataset.sample.unit,
        "dates": None if dataset.dates is None else dataset.dates[start:],
        "realised": dataset.sample.returns[start:],
        **sources.pop(MODEL),
        "baselines": sources,
    }


def rows_as_columns(document: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, value in document.items():
        if isinstance(value, dict):
            columns |= rows_as_columns(value, prefix if name == "baselines" else f"{prefix}{name}_")
        elif name != "unit":
            columns[prefix + name] = value
    return columns


def _check_length(design: BacktestDesign, size: int, fewest: int) -> None:
    if design.start >= size:
        remedy = f"Send a `start` from {fewest} to {size - 1:,}" if size > fewest else "Send a longer series"
        raise InputError(f"`start` is {design.start!s:.20}, but the series has only {size:,} returns. {remedy}.")
    if size - design.start > MAX_REFITS * design.refit_every:
        least = -(-(size - design.start) // MAX_REFITS)
        raise InputError(f"This would take more than {MAX_REFITS:,} fits. Send a `refit_every` of {least} or more.")
