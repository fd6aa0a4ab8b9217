"""Scores of the forecasts, and tests of their differences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimation.arrays import Floats
from estimation.backtest.coverage import Coverage, coverage, quantile_losses
from estimation.backtest.design import Forecasts
from estimation.long_run import long_run_covariance, usual_lags

LEAST_TESTED_DAYS = 10


@dataclass(frozen=True)
class Scorecard:
    levels: list[Coverage]
    log_score: float | None
    qlike: float


@dataclass(frozen=True)
class Difference:
    """A Diebold-Mariano test of the model's loss less a baseline's: a negative statistic favours the model."""

    loss: str
    level: float | None
    mean_difference: float
    statistic: float | None
    p_value: float | None


def scorecard(forecasts: Forecasts, realised: Floats, levels: Sequence[float]) -> Scorecard:
    return Scorecard(
        [coverage(x, realised, forecasts.var[:, k], forecasts.es[:, k], forecasts.pit) for k, x in enumerate(levels)],
        None if forecasts.log_density is None else float(forecasts.log_density.mean()),
        float(_qlike(forecasts, realised).mean()),
    )


def differences(model: Forecasts, baseline: Forecasts, realised: Floats, levels: Sequence[float]) -> list[Difference]:
    found = []
    if model.log_density is not None and baseline.log_density is not None:
        found.append(diebold_mariano("log_score", None, baseline.log_density - model.log_density))
    found.append(diebold_mariano("qlike", None, _qlike(model, realised) - _qlike(baseline, realised)))
    for k, level in enumerate(levels):
        ours, theirs = (quantile_losses(level, realised, each.var[:, k]) for each in (model, baseline))
        found.append(diebold_mariano("quantile_loss", level, ours - theirs))
    return found


def diebold_mariano(loss: str, level: float | None, gaps: Floats, horizon: int = 1) -> Difference:
    """With Newey and West's variance, since volatility makes the gaps depend on each other.

    Forecasts of a longer horizon overlap. That takes more lags, whose variance is less sure.
    """
    mean, lags = float(gaps.mean()), max(usual_lags(gaps.size), 3 * (horizon - 1))
    if gaps.size < LEAST_TESTED_DAYS * horizon or gaps.min() == gaps.max():
        return Difference(loss, level, mean, None, None)
    statistic = mean * gaps.size / math.sqrt(long_run_covariance(gaps[None] - mean, lags).item())
    freedom = gaps.size - 1 if horizon == 1 else gaps.size / (lags + 1)
    return Difference(loss, level, mean, statistic, float(2 * special.stdtr(freedom, -abs(statistic))))


def _qlike(forecasts: Forecasts, realised: Floats) -> Floats:
    """In the form that stays finite at a zero return."""
    return 2 * np.log(forecasts.volatility) + (realised / forecasts.volatility) ** 2
