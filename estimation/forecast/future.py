"""What the regressors and dates of the steps ahead add to each draw's mean and log-variance."""

from dataclasses import replace

import numpy as np

from volserve.estimation.data.calendar import closures_before, usual_days
from volserve.estimation.data.columns import Columns
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.memory import LAST_DAY, WEEKDAYS
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.mean import INTERCEPT, stacked
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

DATES_ASSUMED = Notice(
    "dates_assumed",
    "The calendar's effects assume that the market trades on its usual weekdays, with no holiday. Send `future.dates` "
    "to say otherwise.",
)


def future_log_variance_offsets(state: FilteredState, future: Columns, steps: int) -> Floats:
    """The regressors' effect w_t'c on the log-variance ahead, shaped (draws, steps)."""
    model = state.model
    return _effects(state, model.volatility_coefficients, model.volatility_regressors, future, steps)


def future_means(state: FilteredState, future: Columns, steps: int) -> Floats:
    """The intercept and the regressors' effect, shaped (draws, steps)."""
    slopes = tuple(each for each in state.model.mean_coefficients if each is not INTERCEPT)
    effects = _effects(state, slopes, state.model.regressors, future, steps)
    return effects + state.points.get("intercept", np.zeros(1))[:, None]


def _effects(
    state: FilteredState, coefficients: tuple[Parameter, ...], names: tuple[str, ...], future: Columns, steps: int
) -> Floats:
    for name in names:
        if name not in future.regressors or np.isfinite(future.regressors[name][:steps]).sum() < steps:
            raise InputError(
                f"This needs {steps:,} future values of the regressor `{name}`. They are never taken as 0."
            )
    columns = Columns({name: future.regressors[name][:steps] for name in names})
    if state.model.calendar:
        columns = _dated(columns, state, future, steps)
    return stacked(state.points, coefficients) @ columns.matrix(names, state.model.calendar_terms, steps).T


def _dated(columns: Columns, state: FilteredState, future: Columns, steps: int) -> Columns:
    last, weekdays, days = int(state.memory[LAST_DAY][0]), state.memory[WEEKDAYS], future.days
    if days is None and weekdays.any():
        days = usual_days(last, weekdays, np.arange(1, steps + 1))
    if days is None or days.size < steps:
        cause = "these returns are not daily" if days is None else f"there are only {days.size:,}"
        raise InputError(
            f"The calendar needs the dates of the {steps:,} periods ahead, and {cause}. Send `future.dates`."
        )
    return replace(columns, days=days[:steps], closures=closures_before(days[:steps], last))
