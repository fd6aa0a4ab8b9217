"""Replaces a dataset's returns by the residuals of the Skew-GED paper's prefilter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.data.dataset import Dataset
from app.data.schemas import Prefiltering
from estimation.arrays import Integers
from estimation.data.reading import from_returns
from estimation.errors import InputError
from estimation.model import Model
from estimation.prefilter import Prefilter, fit_prefilter
from estimation.results import Notice
from estimation.sample import SizeLimits

_MOST_ZEROS = 0.1


def prefiltered(dataset: Dataset, options: Prefiltering, tick: float | None, fewest: int) -> Dataset:
    if not options.prefilter:
        return dataset
    returns, lags = dataset.sample.returns, options.prefilter_lags
    if dataset.dates is None:
        raise InputError("`prefilter` needs dates, for its day and month dummies. Send `dates`, or remove it.")
    if lags and lags > returns.size // 10:
        raise InputError(f"`prefilter_lags` is {lags}, but {returns.size} returns allow at most {returns.size // 10}.")
    filtered = apply_prefilter(dataset, fit_prefilter(returns, _days(dataset.dates), lags), tick, fewest)
    message = (
        "The returns were prefiltered. Volatility and risk are those of the residuals, without their predicted mean."
    )
    warnings = [Notice("prefiltered", message)]
    if (share := np.mean(dataset.sample.ticks > 0)) > _MOST_ZEROS:
        message = (
            f"{share:.0%} of the returns were zeros. The prefilter turns them into small exact values, which make the "
            "volatility look more variable than it is. Fit without it."
        )
        warnings.append(Notice("repeated_value", message))
    return replace(filtered, sample=replace(filtered.sample, warnings=(*filtered.sample.warnings, *warnings)))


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


def apply_prefilter(dataset: Dataset, prefilter: Prefilter, tick: float | None, fewest: int = 2) -> Dataset:
    assert dataset.dates is not None
    given = dataset.sample
    residuals = prefilter.residuals(given.returns, _days(dataset.dates))
    sample = from_returns(residuals, unit=given.unit, tick=tick, limits=SizeLimits(fewest, residuals.size))
    kept = tuple(each for each in given.warnings if each.code not in ("mostly_zeros", "repeated_value"))
    rows = slice(len(prefilter.ar), None)
    sample = replace(sample, unit_assumed=given.unit_assumed, warnings=kept, columns=given.columns.rows(rows))
    return replace(dataset, sample=sample, dates=dataset.dates[rows], prefilter=prefilter)


def _days(dates: np.ndarray) -> Integers:
    return np.asarray(dates.astype("U10").astype("datetime64[D]") - np.datetime64("0000-12-31"), dtype=np.int64)
