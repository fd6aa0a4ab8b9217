"""From a forecast's law to its VaR, shortfall and scores: for a t or a skewed t law, and for simulated returns."""

import numpy as np
from scipy import signal, special

from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.model.laws.skew_t import SkewT, mean_and_sd
from volserve.estimation.model.laws.student import StudentT
from volserve.estimation.numerics.arrays import Floats

# A forecast of no volatility at all, as after a run of zeros, would make every score infinite.
LEAST_VOLATILITY_SHARE = 1e-6


def student_forecasts(
    volatility: Floats, df: float, realised: Floats, design: BacktestDesign, asymmetry: float = 0.0
) -> Forecasts:
    """The forecasts of returns that are `volatility` times a shock of Hansen's skewed t law, by default a t shock."""
    shape = {"df": np.asarray(df), "asymmetry": np.asarray(asymmetry)}
    z, (mean, sd) = realised / volatility, mean_and_sd(**shape)
    x = mean + sd * z
    stretch = 1 + asymmetry * np.sign(x)
    pit = (1 - asymmetry) / 2 + stretch * (special.stdtr(df, x / stretch / np.sqrt(1 - 2 / df)) - 0.5)
    quantiles, shortfalls = _upper_tail(df, design.loss_sign * asymmetry, np.array(design.levels))
    log_density = SkewT().log_density(z, shape) - np.log(volatility)
    return Forecasts(volatility, np.outer(volatility, quantiles), np.outer(volatility, shortfalls), pit, log_density)


def _upper_tail(df: float, asymmetry: float, levels: Floats) -> tuple[Floats, Floats]:
    """The shock's quantiles, and its means beyond them.

    Each half of the law is a half of the t variable w, stretched. With g its density,

        E[w; w > q] = g(q) (df - 2 + q^2) / (df - 1).
    """
    mean, sd = mean_and_sd(np.asarray(df), np.asarray(asymmetry))
    above_mode = levels - (1 - asymmetry) / 2
    stretch = 1 + asymmetry * np.sign(above_mode)
    q = np.sqrt(1 - 2 / df) * special.stdtrit(df, 0.5 + above_mode / stretch)
    beyond = stretch**2 * np.exp(StudentT().log_density(q, {"df": np.asarray(df)})) * (df - 2 + q * q) / (df - 1)
    return (stretch * q - mean) / sd, ((beyond + mean * (above_mode < 0)) / (1 - levels) - mean) / sd


def sample_forecasts(returns: Floats, realised: float, design: BacktestDesign) -> Forecasts:
    """One forecast, from simulated returns. ES = VaR + E max(L - VaR, 0) / (1 - level), for the loss L."""
    losses, levels = design.loss_sign * returns, np.array(design.levels)
    var = np.quantile(losses, levels)
    es = var + np.maximum(losses - var[:, None], 0).mean(axis=1) / (1 - levels)
    pit = (np.count_nonzero(returns < realised) + 0.5) / (returns.size + 1)
    return Forecasts(np.sqrt([np.square(returns).mean()]), var[None], es[None], np.array([pit]), None)


def recursion(news: Floats, decay: float, first: float) -> Floats:
    """x_0 = first, and x_{t+1} = news_t + decay x_t."""
    return signal.lfilter([1.0], [1.0, -decay], np.append(first, news))


def least_volatility(returns: Floats, design: BacktestDesign) -> float:
    """The floor of a baseline's volatility: a tiny share of the first window's standard deviation."""
    return LEAST_VOLATILITY_SHARE * float(returns[: design.start].std())
