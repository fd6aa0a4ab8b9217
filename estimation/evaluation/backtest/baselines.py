"""The usual rival forecasts. They cover the same days as the model's, and assume no drift either."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.evaluation.backtest.garch import FIRST_RETURNS, Garch
from volserve.estimation.evaluation.backtest.laws import least_volatility, recursion
from volserve.estimation.fitting.plausibility import LEVEL, model_free_var
from volserve.estimation.model.laws.normal import StandardNormal
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor

HISTORY_DAYS, EWMA_DECAY = 250, 0.94
# Days sorted at once, which bounds the memory.
HISTORIES_AT_ONCE = 4000
# A fit has collapsed if its volatility is off by this factor on this share of the days that it serves.
COLLAPSED_RATIO, COLLAPSED_SHARE, FEWEST_JUDGED = 3.0, 0.2, 20


def historical_simulation(returns: Floats, design: BacktestDesign, executor: Executor) -> Forecasts:
    """Forecast by the empirical law of the last 250 returns, or of all the first window's if that is shorter.

    Beyond one period those are overlapping sums over the horizon.
    """
    horizon, levels, parts = design.horizon, np.array(design.levels), []
    length, origins = min(HISTORY_DAYS, design.start - horizon + 1), design.origins(returns.size)
    sums = design.loss_sign * sliding_window_view(returns, horizon).sum(axis=1)
    histories = sliding_window_view(sums, length)[design.start - horizon + 1 - length :: horizon][: len(origins)]
    # Each sorted loss's weight in the mean of the worst 1 - level of them.
    shares = np.diff(np.maximum(np.arange(length + 1)[:, None] / length - levels, 0), axis=0) / (1 - levels)
    for first in range(0, len(histories), HISTORIES_AT_ONCE):
        losses = np.sort(histories[first : first + HISTORIES_AT_ONCE])
        realised = sums[origins[first : first + HISTORIES_AT_ONCE], None]
        worse = ((losses > realised).sum(axis=1) + (losses >= realised).sum(axis=1) + 1) / (2 * length + 2)
        es = np.column_stack([(losses * each).sum(axis=1) for each in shares.T])
        volatility = np.maximum(np.sqrt(np.square(losses).mean(axis=1)), least_volatility(returns, design))
        parts.append((volatility, np.quantile(losses, levels, axis=1).T, es, 1 - worse if design.is_short else worse))
        executor.advance(0)
    volatility, var, es, pit = map(np.concatenate, zip(*parts, strict=True))
    return Forecasts(volatility, var, es, pit, None)


def ewma(returns: Floats, design: BacktestDesign, _executor: Executor) -> Forecasts:
    """The RiskMetrics (1996) forecast: normal returns, with the variance v_{t+1} = 0.94 v_t + 0.06 y_t^2 a period."""
    first, origins = np.square(returns[: min(design.start, FIRST_RETURNS)]).mean(), design.origins(returns.size)
    variances = design.horizon * recursion((1 - EWMA_DECAY) * returns[:-1] ** 2, EWMA_DECAY, first)[origins]
    volatility, levels = np.maximum(np.sqrt(variances), least_volatility(returns, design)), np.array(design.levels)
    z, quantiles = design.realised(returns, origins) / volatility, special.ndtri(levels)
    shortfalls = np.exp(StandardNormal().log_density(quantiles, {})) / (1 - levels)
    log_density = StandardNormal().log_density(z, {}) - np.log(volatility)
    var, es = np.outer(volatility, quantiles), np.outer(volatility, shortfalls)
    return Forecasts(volatility, var, es, special.ndtr(z), log_density if design.horizon == 1 else None)


Forecaster = Callable[[Floats, BacktestDesign, Executor], Forecasts | None]
UNFITTED: dict[str, Forecaster] = {"historical": historical_simulation, "ewma": ewma}
BASELINES: dict[str, Forecaster] = UNFITTED | {
    # Bollerslev (1987); Glosten, Jagannathan and Runkle (1993); and Zakoian (1994) with Hansen's (1994) law.
    "garch_t": Garch(),
    "gjr_t": Garch(is_asymmetric=True),
    "tarch_skew_t": Garch(is_asymmetric=True, power=1, is_skewed=True),
}


def collapsed_fits(forecasts: Forecasts, returns: Floats, design: BacktestDesign) -> int:
    """The number of a baseline's fits whose volatility is often far from that which the recent moves suggest.

    An optimiser can report success at a corner, such as 2 degrees of freedom or a variance that never moves.
    """
    origins = np.array(design.origins(returns.size))
    simple = model_free_var(returns)[origins - 1] * math.sqrt(design.horizon) / special.ndtri(LEVEL)
    is_far = (forecasts.volatility > COLLAPSED_RATIO * simple) | (COLLAPSED_RATIO * forecasts.volatility < simple)
    lengths = np.array([len(each) for each in design.periods(returns.size)])
    counts = np.add.reduceat(is_far.astype(int), np.cumsum(lengths) - lengths)
    # Where fits serve only a few days each, one odd day is no collapse.
    is_judged = (lengths >= FEWEST_JUDGED) | (is_far.mean() > COLLAPSED_SHARE / 4)
    return int(np.sum((counts > COLLAPSED_SHARE * lengths) & is_judged))
