"""Whether a sample's columns can serve a model."""

import numpy as np

from volserve.estimation.data.bars import BAR_PRICES, RETURN
from volserve.estimation.data.calendar import WEEKDAYS, open_weekdays
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.sample import Sample
from volserve.estimation.data.time_of_day import FEWEST_DAYS
from volserve.estimation.errors import InputError
from volserve.estimation.model.measurements.base import measured
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.collinearity import check_independence, check_variation

FEWEST_MEASUREMENTS, RETURNS_PER_PARAMETER = 20, 5
COLLINEAR_BELOW = 1e-4
# Beyond these, the coefficient's default prior cannot be written.
SMALLEST_SD, LARGEST_SD = 1e-7, 1e8


def slope_matrices(model: Model, sample: Sample) -> tuple[Floats, Floats]:
    """The regressors of the mean and those of the log-variance, without any constant."""
    columns, size = sample.columns, sample.returns.size
    pattern = sample.intraday_pattern if model.has_time_of_day else None
    of_the_mean = columns.matrix(model.regressors, model.mean_calendar_terms, size)
    return of_the_mean, columns.matrix(model.volatility_regressors, model.calendar_terms, size, pattern)


def check_columns(model: Model, sample: Sample) -> None:
    """Refuse columns that are absent, constant, collinear or too short for a fit of this sample."""
    columns, size = sample.measured_columns, sample.returns.size
    require_columns(model, columns)
    if model.has_time_of_day and not sample.intraday_pattern:
        raise InputError(f"`time_of_day` needs bars on at least {FEWEST_DAYS} days. Send more, or remove it.")
    if size < RETURNS_PER_PARAMETER * len(model.parameters) and not model.is_basic:
        raise InputError(
            f"This model has {len(model.parameters)} parameters, and needs {RETURNS_PER_PARAMETER} returns for each, "
            f"but there are {size}. Send a longer series, or choose fewer regressors."
        )
    if "weekday" in model.calendar and columns.days is not None:
        weekend = [WEEKDAYS[k] for k in (5, 6) if open_weekdays(columns.days)[k] and WEEKDAYS[k] not in model.calendar]
        if weekend:
            raise InputError(
                f"`weekday` compares Tuesday to Friday with Monday, but this market trades on more days. Add "
                f"{' and '.join(weekend)} to `calendar`."
            )
    sides = (model.regressors, model.mean_calendar_terms), (model.volatility_regressors, model.calendar_terms)
    for (names, terms), matrix, has_constant in zip(
        sides, slope_matrices(model, sample), (model.mean != "zero", True), strict=True
    ):
        labels = [f"the regressor `{name}`" for name in names] + [f"the calendar's `{term}`" for term in terms]
        _check_rank(matrix, labels, has_constant=has_constant)
    if set(model.inputs) & set(BAR_PRICES) and RETURN not in columns.inputs:
        raise InputError(
            "The highs and lows are read beside their closes. Send `prices`, not returns or levels, and no `prefilter`."
        )
    for name in model.inputs:
        values = measured(columns.inputs[name])
        if (count := np.isfinite(values).sum()) < FEWEST_MEASUREMENTS:
            raise InputError(
                f"`{name}` has {count} positive values on the days of the returns, and needs {FEWEST_MEASUREMENTS}. "
                "Send more, or leave it out."
            )
        if np.nanstd(np.log(values)) < 1e-6:
            raise InputError(f"`{name}` is constant, so it says nothing of the volatility. Leave it out.")
    for each in model.measurements:
        if (count := np.isfinite(each.read(columns.inputs)).sum()) < FEWEST_MEASUREMENTS:
            raise InputError(
                f"Only {count} of the returns have a `{each.name}` that can be believed, and a fit needs "
                f"{FEWEST_MEASUREMENTS}. Check that its columns are on the basis of the closes, or leave it out."
            )


def require_columns(model: Model, columns: Columns) -> None:
    """Refuse data that lack a regressor or a measurement which the model reads."""
    require_regressors(model, columns)
    for name in model.inputs:
        if name not in columns.inputs:
            raise InputError(f"The model measures `{name}`, which the data lack. Send it beside the returns.")


def require_regressors(model: Model, columns: Columns) -> None:
    """Refuse data that lack a regressor, any of its values, or the dates that the calendar needs."""
    if model.calendar and columns.closures is None:
        raise InputError("`calendar` makes its regressors from the dates, and there are none. Send `dates`.")
    if model.has_time_of_day and columns.steps is None:
        raise InputError("`time_of_day` needs several returns a day, with their times in `dates`. Remove it.")
    for name in dict.fromkeys(model.regressors + model.volatility_regressors):
        if name not in columns.regressors:
            given = f"It has {', '.join(columns.regressors)}." if columns.regressors else "Send it beside the returns."
            raise InputError(f"The model names the regressor `{name}`, which the data lack. {given}")
        if (missing := np.isnan(columns.regressors[name])).any():
            first = int(missing.argmax())
            where = f"return {first + 1}" if columns.days is None else np.datetime64(int(columns.days[first]), "D")
            raise InputError(
                f"The regressor `{name}` is missing for {missing.sum():,} of the returns, first at {where}. "
                "It is never taken as 0: fill it in, or leave those returns out."
            )


def _check_rank(matrix: Floats, labels: list[str], *, has_constant: bool) -> None:
    check_variation(matrix, labels, "Over these returns")
    for label, sd in zip(labels, matrix.std(axis=0), strict=True):
        if not SMALLEST_SD < sd < LARGEST_SD:
            raise InputError(f"The standard deviation of {label} is {sd:.3g}. Rescale it nearer to 1.")
    check_independence(matrix, labels, "Over these returns", COLLINEAR_BELOW, has_constant=has_constant)
