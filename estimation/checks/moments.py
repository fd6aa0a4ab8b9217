"""The kurtosis and the autocorrelations of squared returns that the model implies, beside the sample's."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats
from estimation.derived import finite_or_none, median_estimate
from estimation.outlook.shocks import SCORES, tabulate_shocks
from estimation.outlook.state import Outlook
from estimation.results import Estimate

LAGS = 50


@dataclass(frozen=True)
class Moments:
    sample_kurtosis: float
    # None where it is infinite, as for t shocks with df up to 4.
    model_kurtosis: Estimate
    lags: list[int]
    sample_autocorrelations: list[float]
    # Medians over the draws, with a 95% band. None where the kurtosis is infinite for most of them.
    model_autocorrelations: list[float | None]
    model_lower: list[float | None]
    model_upper: list[float | None]


def compare_moments(outlook: Outlook, residuals: Floats) -> Moments:
    """`residuals` are the returns less the model's mean."""
    lags, squares = np.arange(1, min(LAGS, residuals.size // 2) + 1), residuals**2
    centred = squares - squares.mean()
    sample = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred + 1e-300)
    kurtosis, implied = implied_moments(outlook, lags)
    finite = np.isfinite(kurtosis)
    band = np.full((3, lags.size), np.nan)
    if finite.mean() > 0.5:
        band = np.quantile(implied[finite], [0.5, 0.025, 0.975], axis=0)
    median, lower, upper = ([finite_or_none(value) for value in row] for row in band)
    sample_kurtosis = float(np.mean(squares**2) / squares.mean() ** 2)
    return Moments(sample_kurtosis, median_estimate(kurtosis), lags.tolist(), sample.tolist(), median, lower, upper)


def implied_moments(outlook: Outlook, lags: np.ndarray) -> tuple[Floats, Floats]:
    """For each draw, with s the variance of h:

    kurtosis = E z^4 exp(s),    corr(y_t^2, y_{t+k}^2) = (exp(s phi^k) E z(e + b)^2 - 1) / (kurtosis - 1),

    where b = sigma rho phi^(k - 1) is the pull of today's shock on h_{t+k}.
    """
    points, model = outlook.points, outlook.model
    phi, spread = points["phi"][:, None], (points["sigma"] ** 2 / (1 - points["phi"] ** 2))[:, None]
    tilt = np.ones((phi.size, lags.size))
    if model.leverage:
        shocks = tabulate_shocks(model, points, 1 / 8)
        squares = shocks.factors()[shocks.rows, 0] ** 2
        pulls = (points["sigma"] * points["rho"])[:, None] * phi ** (lags - 1)
        for draw, (square, pull) in enumerate(zip(squares, pulls, strict=True)):
            tilt[draw] = np.exp(-((SCORES - pull[:, None]) ** 2) / 2) @ square / (np.exp(-(SCORES**2) / 2) @ square)
    with np.errstate(over="ignore", invalid="ignore"):
        kurtosis = model.law.kurtosis(points) * np.exp(spread[:, 0])
        return kurtosis, (np.exp(spread * phi**lags) * tilt - 1) / (kurtosis[:, None] - 1)
