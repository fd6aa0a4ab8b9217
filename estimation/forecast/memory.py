"""What a richer model's state keeps besides its draws and their laws of the next log-variance."""

import numpy as np

from volserve.estimation.data.calendar import open_weekdays
from volserve.estimation.filters.grid.likelihood import single
from volserve.estimation.filters.observations import Observations
from volserve.estimation.model.mean import error_memory
from volserve.estimation.numerics.arrays import Floats, Points

# These are stored, so they keep their names. `Predicted.hidden`, for the one day:
HIDDEN = "hidden"
# For each draw, what the past adds to the next errors of the mean.
ERRORS = "errors"
# The last return's day; and the weekdays on which the market trades, or none unless it has a return a day.
LAST_DAY, WEEKDAYS = "last_day", "weekdays"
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
    return memory
