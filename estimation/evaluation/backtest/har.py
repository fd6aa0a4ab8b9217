"""Corsi's heterogeneous autoregression, on the log of the realized variance, with t returns around its forecast."""

import warnings
from dataclasses import dataclass

import numpy as np

from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.evaluation.backtest.laws import least_volatility, student_forecasts
from volserve.estimation.model.measurements.base import measured
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor

# A day, a week and a month.
SPANS = (1, 5, 22)
FEWEST_KNOWN_DAYS = 100
# The baseline reads this column, whether or not the model does.
HAR_INPUT = "realized_variance"
HAR_NEEDS = f"har needs a varying realized variance on {FEWEST_KNOWN_DAYS} of that window's days."


@dataclass(frozen=True)
class _Har:
    constant: float
    # Of the latest month's logs, oldest first.
    weights: Floats
    # The range of the logs that it was fitted to.
    lowest: float
    highest: float
    # From the forecast's root to the returns' volatility. It absorbs the units, the night, and Jensen's inequality.
    scale: float
    df: float

    def forecast(self, logs: Floats, days: range) -> Floats:
        """Each day's volatility, from the days before it. Its own forecast stands in for a missing day."""
        known = np.flatnonzero(~np.isnan(logs[: days.start]))[-SPANS[-1] :]
        history, forecasts = np.append(logs[known], logs[known[-1] + 1 : days.stop]), []
        for day in range(known.size, history.size):
            forecasts.append(self.constant + (self.weights * history[day - known.size : day]).sum())
            if np.isnan(history[day]):
                history[day] = min(max(forecasts[-1], self.lowest), self.highest)
        return self.scale * np.exp(np.array(forecasts[-len(days) :]) / 2)


def har(returns: Floats, realized_variance: Floats, design: BacktestDesign, executor: Executor) -> Forecasts | None:
    """Refitted when the model is. A failed refit leaves the last; None if the first fails."""
    logs, parts, fitted = np.log(measured(realized_variance)), [], None
    for period in design.periods(returns.size):
        training = slice(design.first_return(period.start), period.start)
        if (fitted := _fit(returns[training], logs[training]) or fitted) is None:
            return None
        volatility = np.maximum(fitted.forecast(logs, period), least_volatility(returns, design))
        realised = returns[period.start : period.stop]
        parts.append(student_forecasts(volatility, fitted.df, realised, design))
        executor.advance(0)
    return Forecasts.join(parts)


def _fit(returns: Floats, logs: Floats) -> _Har | None:
    """On the known days, as if they were consecutive."""
    from arch.univariate import HARX, StudentsT, ZeroMean

    returns, logs = returns[~np.isnan(logs)], logs[~np.isnan(logs)]
    if logs.size < FEWEST_KNOWN_DAYS:
        return None
    with warnings.catch_warnings(action="ignore"):
        try:
            regression = HARX(logs, lags=list(SPANS), rescale=False).fit(disp="off")
        except np.linalg.LinAlgError:
            return None
        shocks = (returns * np.exp((regression.resid - logs) / 2))[SPANS[-1] :]
        if not 0 < (scale := float(shocks.std())) < np.inf:
            return None
        law = ZeroMean(shocks / scale, distribution=StudentsT(), rescale=False).fit(disp="off", show_warning=False)
    (constant, *slopes, _), (variance, df) = regression.params, law.params
    if law.convergence_flag or not np.isfinite([constant, *slopes, variance, df]).all():
        return None
    ages = np.arange(SPANS[-1], 0, -1)
    weights = np.sum([slope / span * (ages <= span) for slope, span in zip(slopes, SPANS, strict=True)], axis=0)
    return _Har(constant, weights, logs.min(), logs.max(), scale * np.sqrt(variance), df)
