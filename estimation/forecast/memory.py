"""What a richer model's state keeps besides its draws and their laws of the next log-variance."""

from collections.abc import Mapping

import numpy as np

from volserve.estimation.data.calendar import TIME_OF_DAY, open_weekdays
from volserve.estimation.data.time_of_day import IntradayPattern
from volserve.estimation.filters.grid.likelihood import single
from volserve.estimation.filters.observations import Observations
from volserve.estimation.model.mean import error_memory, volatility_coefficient
from volserve.estimation.numerics.arrays import Floats, Points

# These are stored, so they keep their names. `Predicted.hidden`, for the one day:
HIDDEN = "hidden"
# For each draw, what the past adds to the next errors of the mean.
ERRORS = "errors"
# The last return's day; and the weekdays on which the market trades, or none unless it has a return a day.
LAST_DAY, WEEKDAYS = "last_day", "weekdays"
# The last bar's time; and the prefix of the arrays of an `IntradayPattern`.
LAST_TIME, PATTERN = "last_time", "pattern_"
# Over the fit's returns: the means of the volatility's regressors, and their covariances.
REGRESSOR_MEANS, REGRESSOR_COVARIANCES = "impulse_means", "impulse_covariances"


def memory_of(data: Observations, points: Points, hidden: Floats) -> dict[str, np.ndarray]:
    """Collect what forecasts need besides the log-variance's law. A basic model needs nothing more."""
    if not (design := data.design):
        return {}
    memory: dict[str, np.ndarray] = {HIDDEN: hidden} if hidden.size else {}
    if design.model.ar or design.model.ma:
        lags = zip(*design.model.lags(points), strict=True)
        memory[ERRORS] = np.array([error_memory(design.errors(single(points, k)), *lag) for k, lag in enumerate(lags)])
    if design.model.calendar and (days := design.columns.days) is not None:
        is_daily = np.median(np.diff(days)) == 1
        memory |= {LAST_DAY: days[-1:], WEEKDAYS: open_weekdays(days[-260:]) * is_daily}
    if design.model.volatility_coefficients:
        matrix = design.volatility_matrix
        memory |= {REGRESSOR_MEANS: matrix.mean(axis=0), REGRESSOR_COVARIANCES: np.atleast_2d(np.cov(matrix.T, ddof=0))}
    if design.pattern and design.columns.times is not None:
        memory |= {PATTERN + name: values for name, values in design.pattern.as_arrays().items()}
        memory[LAST_TIME] = design.columns.times[-1:]
        # The pattern is far from normal, so this makes log E exp(w) = mean + variance / 2 exact for it.
        place = design.model.volatility_coefficients.index(volatility_coefficient(TIME_OF_DAY))
        column = design.volatility_matrix[:, place]
        memory[REGRESSOR_MEANS][place] = np.log(np.exp(column).mean()) - column.var() / 2
    return memory


def pattern_in(memory: Mapping[str, np.ndarray]) -> IntradayPattern | None:
    """The pattern within the day, if the model has one."""
    arrays = {name.removeprefix(PATTERN): values for name, values in memory.items() if name.startswith(PATTERN)}
    return IntradayPattern.from_arrays(arrays) if arrays else None
