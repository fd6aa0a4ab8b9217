"""Replaces a dataset's returns by the residuals of the Skew-GED paper's prefilter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from volserve.app.data.dataset import Dataset
from volserve.app.data.schemas import Prefiltering
from volserve.estimation.data.prefilter import Prefilter, fit_prefilter
from volserve.estimation.data.sample import SizeLimits, check_returns
from volserve.estimation.errors import InputError
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Integers
from volserve.estimation.results import Notice


def prefiltered(dataset: Dataset, options: Prefiltering, fewest: int) -> Dataset:
    if not options.prefilter:
        return dataset
    returns, lags = dataset.sample.seen_returns, options.prefilter_lags
    if dataset.dates is None:
        raise InputError("`prefilter` needs dates, for its day and month dummies. Send `dates`, or remove it.")
    if lags and lags > returns.size // 10:
        raise InputError(f"`prefilter_lags` is {lags}, but {returns.size} returns allow at most {returns.size // 10}.")
    days = _days(dataset.dates[~dataset.sample.is_missing])
    filtered = apply_prefilter(dataset, fit_prefilter(returns, days, lags), fewest)
    message = (
        "The returns were prefiltered. Volatility and risk are those of the residuals, without their predicted mean."
    )
    warnings = (*filtered.sample.warnings, Notice("prefiltered", message))
    return replace(filtered, sample=replace(filtered.sample, warnings=warnings))


def refuse_two_means(options: Prefiltering, models: Sequence[Model]) -> None:
    if options.prefilter and (own := [model for model in models if model.has_mean]):
        raise InputError(
            f"`prefilter` takes the predictable mean out of the returns, but the model ({own[0].label}) estimates a "
            "mean of its own. Remove one of them; `ar` and `calendar` do the prefilter's work within the model."
        )


def resolved_prefilter(dataset: Dataset) -> dict[str, bool | int | None]:
    """The fields of `Prefiltering`."""
    found = dataset.prefilter
    return {"prefilter": found is not None, "prefilter_lags": len(found.ar) if found else None}


def apply_prefilter(dataset: Dataset, prefilter: Prefilter, fewest: int = 2) -> Dataset:
    """A zero stays a zero: it says only that the move was below the tick, and its residual would claim to be exact."""
    assert dataset.dates is not None
    given, rows = dataset.sample, slice(len(prefilter.ar), None)
    residuals = prefilter.residuals(given.per_period, _days(dataset.dates)) * np.sqrt(given.periods[rows])
    sample = replace(
        given,
        returns=np.where(given.ticks[rows] > 0, 0.0, residuals),
        ticks=given.ticks[rows],
        positions=given.positions[rows],
        warnings=tuple(each for each in given.warnings if each.code != "autocorrelated" or not prefilter.ar),
        prices=None,
        columns=given.columns.rows(rows),
        spans=None if given.spans is None else given.spans[rows],
    )
    check_returns(sample.seen_returns, SizeLimits(fewest, residuals.size), sample.unit)
    return replace(dataset, sample=sample, dates=dataset.dates[rows], prefilter=prefilter)


def _days(dates: np.ndarray) -> Integers:
    return np.asarray(dates.astype("U10").astype("datetime64[D]") - np.datetime64("0000-12-31"), dtype=np.int64)
