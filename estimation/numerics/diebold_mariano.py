"""Diebold and Mariano's (1995) test of whether two forecasts have the same mean loss."""

import math
from dataclasses import dataclass

from scipy import special

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.newey_west import long_run_covariance, usual_lags

LEAST_TESTED_DAYS = 10


@dataclass(frozen=True)
class Difference:
    """A Diebold-Mariano test of the model's loss less a baseline's: a negative statistic favours the model."""

    loss: str
    level: float | None
    mean_difference: float
    statistic: float | None
    p_value: float | None


def diebold_mariano(loss: str, level: float | None, gaps: Floats, horizon: int = 1) -> Difference:
    """Test whether the differences in loss, `gaps`, have the mean 0 (Diebold and Mariano, 1995).

        statistic = mean(gaps) / sqrt(long-run variance of gaps / n)

    The variance is Newey and West's, since volatility makes the gaps depend on each other. The p-value is Student's.
    Forecasts of a longer horizon overlap, so they get more lags and fewer degrees of freedom. There is no statistic
    where the gaps are too few or all equal.
    """
    mean, lags = float(gaps.mean()), max(usual_lags(gaps.size), 3 * (horizon - 1))
    if gaps.size < LEAST_TESTED_DAYS * horizon or gaps.min() == gaps.max():
        return Difference(loss, level, mean, None, None)
    statistic = mean * gaps.size / math.sqrt(long_run_covariance(gaps[None] - mean, lags).item())
    freedom = gaps.size - 1 if horizon == 1 else gaps.size / (lags + 1)
    return Difference(loss, level, mean, statistic, float(2 * special.stdtr(freedom, -abs(statistic))))
