"""Whether a sample's columns can serve a model."""

import numpy as np

from volserve.estimation.data.calendar import WEEKDAYS, open_weekdays
from volserve.estimation.data.columns import Columns
from volserve.estimation.errors import InputError
from volserve.estimation.model.measurements.base import measured
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.collinearity import check_independence, check_variation

FEWEST_MEASUREMENTS, RETURNS_PER_PARAMETER = 20, 5
COLLINEAR_BELOW = 1e-4
# Beyond these, the coefficient's default prior cannot be written.
SMALLEST_SD, LARGEST_SD = 1e-7, 1e8


def check_columns(model: Model, columns: Columns, size: int) -> None:
    """Refuse columns that are absent, constant, collinear or too short for a fit of `size` returns."""
    require_columns(model, columns)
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
    for names, has_constant in ((model.regressors, model.mean != "zero"), (model.volatility_regressors, True)):
        labels = [f"the regressor `{name}`" for name in names] + [f"the calendar's `{t}`" for t in model.calendar_terms]
        _check_rank(columns.matrix(names, model.calendar_terms, size), labels, has_constant=has_constant)
    for name in model.inputs:
        values = measured(columns.inputs[name])
        if (count := np.isfinite(values).sum()) < FEWEST_MEASUREMENTS:
            raise InputError(
                f"`{name}` has {count} positive values on the days of the returns, and needs {FEWEST_MEASUREMENTS}. "
                "Send more, or leave it out."
            )
        if np.nanstd(np.log(values)) < 1e-6:
            raise InputError(f"`{name}` is constant, so it says nothing of the volatility. Leave it out.")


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
