"""The usual rival forecasts. They cover the same days as the model's, and assume no drift either."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, special

from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.model.laws.normal import StandardNormal
from volserve.estimation.model.laws.student import StudentT
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor

HISTORY_DAYS, EWMA_DECAY = 250, 0.94
# Days sorted at once, which bounds the memory.
HISTORIES_AT_ONCE = 4000
# A forecast of no volatility at all, as after a run of zeros, would make every score infinite.
LEAST_VOLATILITY_SHARE = 1e-6


def historical_simulation(returns: Floats, design: BacktestDesign, executor: Executor) -> Forecasts:
    """Forecast each return by the empirical law of the 250 before it, or of all the first window if that is shorter."""
    length, levels, parts = min(HISTORY_DAYS, design.start), np.array(design.levels), []
    histories = sliding_window_view(-returns[design.start - length : -1], length)
    # Each sorted loss's weight in the mean of the worst 1 - level of them.
    shares = np.diff(np.maximum(np.arange(length + 1)[:, None] / length - levels, 0), axis=0) / (1 - levels)
    for first in range(0, len(histories), HISTORIES_AT_ONCE):
        losses = np.sort(histories[first : first + HISTORIES_AT_ONCE])
        realised = -returns[design.start + first :][: len(losses), None]
        pit = ((losses > realised).sum(axis=1) + (losses >= realised).sum(axis=1) + 1) / (2 * length + 2)
        es = np.column_stack([(losses * each).sum(axis=1) for each in shares.T])
        volatility = np.maximum(np.sqrt(np.square(losses).mean(axis=1)), least_volatility(returns, design))
        parts.append((volatility, np.quantile(losses, levels, axis=1).T, es, pit))
        executor.advance(0)
    volatility, var, es, pit = map(np.concatenate, zip(*parts, strict=True))
    return Forecasts(volatility, var, es, pit, None)


def ewma(returns: Floats, design: BacktestDesign, _executor: Executor) -> Forecasts:
    """The RiskMetrics (1996) forecast: normal returns, with the variance v_{t+1} = 0.94 v_t + 0.06 y_t^2."""
    first = np.square(returns[: min(design.start, 75)]).mean()
    variances = _recursion((1 - EWMA_DECAY) * returns[:-1] ** 2, EWMA_DECAY, first)[design.start :]
    volatility, levels = np.maximum(np.sqrt(variances), least_volatility(returns, design)), np.array(design.levels)
    z, quantiles = returns[design.start :] / volatility, special.ndtri(levels)
    shortfalls = np.exp(StandardNormal().log_density(quantiles, {})) / (1 - levels)
    log_density = StandardNormal().log_density(z, {}) - np.log(volatility)
    var, es = np.outer(volatility, quantiles), np.outer(volatility, shortfalls)
    return Forecasts(volatility, var, es, special.ndtr(z), log_density)


def garch_t(returns: Floats, design: BacktestDesign, executor: Executor) -> Forecasts | None:
    """Bollerslev's (1987) GARCH(1, 1) with t shocks, or None if its first fit fails.

    v_{t+1} = omega + alpha y_t^2 + beta v_t
    """
    return _garch(returns, design, executor, asymmetric=False)


def gjr_t(returns: Floats, design: BacktestDesign, executor: Executor) -> Forecasts | None:
    """Glosten, Jagannathan and Runkle's (1993) model with t shocks, or None if its first fit fails.

    v_{t+1} = omega + (alpha + gamma [y_t < 0]) y_t^2 + beta v_t
    """
    return _garch(returns, design, executor, asymmetric=True)


BASELINES: dict[str, Callable[[Floats, BacktestDesign, Executor], Forecasts | None]] = {
    "historical": historical_simulation,
    "ewma": ewma,
    "garch_t": garch_t,
    "gjr_t": gjr_t,
}


def _garch(returns: Floats, design: BacktestDesign, executor: Executor, *, asymmetric: bool) -> Forecasts | None:
    """arch's (1, 1) model, refitted when the model is. A failed refit leaves the last; None if the first fails."""
    parts, values = [], None
    for period in design.periods(returns.size):
        seen = returns[design.first_return(period.start) : period.stop]
        training = seen[: -len(period)]
        if (values := _fit_garch(training, asymmetric) or values) is None:
            return None
        news = values["omega"] + (values["alpha[1]"] + values.get("gamma[1]", 0.0) * (seen < 0)) * seen**2
        variances = _recursion(news[:-1], values["beta[1]"], np.square(training[:75]).mean())[-len(period) :]
        volatility = np.maximum(np.sqrt(np.maximum(variances, 0)), least_volatility(returns, design))
        parts.append(student_forecasts(volatility, values["nu"], seen[-len(period) :], np.array(design.levels)))
        executor.advance(0)
    return Forecasts.join(parts)


def _fit_garch(training: Floats, asymmetric: bool) -> dict[str, Any] | None:
    # arch brings pandas and statsmodels, which take a second to import; only backtests should pay for that.
    from arch import arch_model

    if not (scale := training.std()) > 0:
        return None
    model = arch_model(training / scale, mean="zero", o=int(asymmetric), dist="t", rescale=False)
    gamma = [0.02] if asymmetric else []
    # arch's own start can fail on a crash. Then try a typical model, and one whose variance a crash inflated.
    for start in (None, *(np.array([omega, 0.1, *gamma, 0.85, 5.0]) for omega in (0.04, 0.002))):
        with warnings.catch_warnings(action="ignore"):
            result = model.fit(disp="off", show_warning=False, starting_values=start, options={"maxiter": 300})
        values = dict(result.params)
        if not result.convergence_flag and np.isfinite(list(values.values())).all():
            return values | {"omega": values["omega"] * scale**2}
    return None


def _recursion(news: Floats, decay: float, first: float) -> Floats:
    """x_0 = first, and x_{t+1} = news_t + decay x_t."""
    return signal.lfilter([1.0], [1.0, -decay], np.append(first, news))


def student_forecasts(volatility: Floats, df: float, realised: Floats, levels: Floats) -> Forecasts:
    """The forecasts of returns that are `volatility` times a t shock with variance 1.

    With f that shock's density and q its quantile at the level p,

        VaR = volatility q,    ES = volatility f(q) (df - 2 + q^2) / ((df - 1) (1 - p))
    """
    law, shape, scale = StudentT(), {"df": np.asarray(df)}, np.sqrt(1 - 2 / df)
    z, quantiles = realised / volatility, scale * special.stdtrit(df, levels)
    shortfalls = np.exp(law.log_density(quantiles, shape)) * (df - 2 + quantiles**2) / (df - 1) / (1 - levels)
    var, es = np.outer(volatility, quantiles), np.outer(volatility, shortfalls)
    return Forecasts(volatility, var, es, special.stdtr(df, z / scale), law.log_density(z, shape) - np.log(volatility))


def least_volatility(returns: Floats, design: BacktestDesign) -> float:
    """The floor of a baseline's volatility: a tiny share of the first window's standard deviation."""
    return LEAST_VOLATILITY_SHARE * float(returns[: design.start].std())
