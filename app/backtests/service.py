"""Submits backtests and reads their rows."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from volserve.app.backtests.schemas import BacktestRequest, RefitOptions
from volserve.app.backtests.storage import MODEL, ROWS_BUNDLE, design_of, forecast_dates, rows_from_bundle
from volserve.app.context import Context
from volserve.app.data.columns import check_use
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.service import resolved_reading
from volserve.app.fits.auto import resolve_auto
from volserve.app.fits.plans import check_time, checked_plan, options_from_plan
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.reading import Reader
from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.series.datasets import load_dataset
from volserve.app.series.naming import with_series_id
from volserve.app.settings import Settings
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
    check_fewest(body, fewest)
    dataset = load_dataset(context, body, known_first=min(body.start, context.settings.max_returns))
    return jobs.submit(context, backtest_submission(body, dataset, context.settings), body, key)


def backtest_submission(body: BacktestRequest, dataset: Dataset, settings: Settings) -> Submission:
    dataset, fewest = dataset.consecutive(), settings.min_returns
    request = body.model_dump(include={"start", "refit_every", "window", "side", "horizon"})
    design = design_of(request := request | {"levels": list(dict.fromkeys(body.levels))})
    check_length(design, dataset.sample.returns.size, fewest)
    with about_the_first_window():
        first_window = dataset.sample.window(design.first_return(design.start), design.start, body.tick)
    resolved, reason = resolve_auto(body, first_window, dataset.periods_per_year)
    model = resolved.named_model
    check_use(resolved, dataset.sample.columns, [model], _FOR_BASELINES)
    with about_the_first_window():
        check_columns(model, first_window)
    options = resolved.as_options()
    plan = checked_plan(first_window, options, settings)
    fitted = sum(days.start - design.first_return(days.start) for days in design.periods(dataset.sample.returns.size))
    check_time(least_cpu_seconds(plan, fitted), settings, "Raise `refit_every`, set a shorter `window`")
    request |= options_from_plan(plan) | {"priors": options["priors"]} | resolved_reading(body, dataset) | reason
    inputs = {DATA_BUNDLE: dataset.used_by([model], _FOR_BASELINES).to_bundle()}
    return Submission(kinds.BACKTEST, request, inputs)


def check_fewest(body: RefitOptions, fewest: int) -> None:
    for name, count in {"start": body.start, "window": body.window}.items():
        if count is not None and count < fewest:
            raise InputError(f"`{name}` is {count}, but a fit needs at least {fewest} returns. Send {fewest} or more.")


@contextmanager
def about_the_first_window() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"The returns before `start` cannot be fitted. {error} Or raise `start`.") from None


def rows(context: Reader, job_id: str) -> dict[str, Any]:
    """The fields of `BacktestRows`."""
    job = jobs.find_succeeded(context, kinds.BACKTEST, job_id)
    dataset, design = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE)), design_of(job.request)
    sources = rows_from_bundle(jobs.load_bundle(context, job, ROWS_BUNDLE), job.request["levels"])
    return {
        "unit": dataset.sample.unit,
        "dates": forecast_dates(dataset, design),
        "realised": design.realised(dataset.sample.returns, design.origins(dataset.sample.returns.size)),
        **sources.pop(MODEL),
        "baselines": sources,
    }


def breaches(context: Reader, job_id: str) -> dict[str, Any]:
    """The fields of `Breaches`."""
    table, design = rows(context, job_id), design_of(jobs.find(context, kinds.BACKTEST, job_id).request)
    losses, (var, es) = design.loss_sign * table["realised"], (np.array([*table[n].values()]).T for n in ("var", "es"))
    places, levels = np.nonzero(losses[:, None] > var)
    return {
        "unit": table["unit"],
        "dates": None if table["dates"] is None else table["dates"][places],
        "row": places + 1,
        "level": np.array(design.levels)[levels],
        "loss": losses[places],
        "var": var[places, levels],
        "es": es[places, levels],
    }


def rows_as_columns(document: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, value in document.items():
        if isinstance(value, dict):
            columns |= rows_as_columns(value, prefix if name == "baselines" else f"{prefix}{name}_")
        elif name not in ("unit", "portfolio"):
            columns[prefix + name] = value
    return columns


def check_length(design: BacktestDesign, size: int, fewest: int) -> None:
    if design.start >= size:
        remedy = f"Send a `start` from {fewest} to {size - 1:,}" if size > fewest else "Send a longer series"
        raise InputError(f"`start` is {design.start!s:.20}, but the series has only {size:,} returns. {remedy}.")
    if design.horizon > min(size - design.start, design.start // 2):
        raise InputError(
            f"`horizon` is {design.horizon}, which needs as many returns after `start` and twice as many before it. "
            "Send a shorter one, or another `start`."
        )
    if size - design.start > MAX_REFITS * design.refit_every:
        least = -(-(size - design.start) // MAX_REFITS)
        raise InputError(f"This would take more than {MAX_REFITS:,} fits. Send a `refit_every` of {least} or more.")
