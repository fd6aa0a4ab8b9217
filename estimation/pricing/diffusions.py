"""The model in continuous time, and the Heston process nearest to it. All is yearly."""

import math

import numpy as np

from volserve.estimation.filters.shock_tables import SCORES
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.memory import IMPULSE_COVARIANCES, IMPULSE_MEANS
from volserve.estimation.forecast.state import Outlook
from volserve.estimation.model.mean import stacked
from volserve.estimation.model.processes import high_share, log_mean_growth, log_mean_square_ratio
from volserve.estimation.numerics.arrays import Floats, Points


def diffusions(
    ensemble: Ensemble, draws: Points, periods_per_year: float, variance_factor: float
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Each factor's Ornstein-Uhlenbeck process, and the regimes' rates; and Heston's, with the variance's moments.

    Regressors enter at their average effect on the variance. NaN marks what a draw has no value for.
    """
    loading, phi, zeros = _return_loading(ensemble), draws["phi"], np.zeros_like(draws["phi"])
    level = draws["mu"] + math.log(variance_factor) + _typical_impulse(ensemble.outlooks[0], draws)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        speed, spread = _speed(phi, periods_per_year), draws["sigma"] ** 2 / (1 - phi**2)
        diffusion, correlation = np.sqrt(2 * speed * spread), loading * draws.get("rho", zeros)
        continuous = {
            "mean_reversion": speed,
            "mean_log_variance": level,
            "volatility_of_log_variance": diffusion,
            "volatility_of_volatility": diffusion / 2,
            "correlation": correlation,
        }
        if second := _second_state(draws, periods_per_year, loading):
            named, persistence, other_spread, other_correlation = second
            continuous |= named
            # One speed with the same integral of the autocovariance, and one correlation with the same effect on it.
            times = spread / speed, other_spread / _speed(np.maximum(persistence, 1e-9), periods_per_year)
            effect = correlation * np.sqrt(times[0]) + other_correlation * np.sqrt(times[1])
            speed, correlation = (spread + other_spread) / sum(times), effect / np.sqrt(sum(times))
        variance = np.exp(level + log_mean_growth(draws, 1))
        xi = np.sqrt(2 * speed * variance * np.expm1(log_mean_square_ratio(draws)))
    return continuous, {"kappa": speed, "theta": variance, "xi": xi, "rho": correlation}


def _second_state(
    draws: Points, periods_per_year: float, loading: float
) -> tuple[dict[str, Floats], Floats, Floats, Floats] | None:
    """Its own figures; its persistence, what it adds to the variance of the log-variance, and its correlation."""
    zeros = np.zeros_like(draws["phi"])
    if "phi_fast" in draws:
        phi, correlation = draws["phi_fast"], loading * draws.get("rho_fast", zeros)
        speed, spread = _speed(phi, periods_per_year), draws["sigma_fast"] ** 2 / (1 - phi**2)
        named = {"mean_reversion": speed, "volatility_of_log_variance": np.sqrt(2 * speed * spread)}
        return (
            {f"{name}_fast": v for name, v in (named | {"correlation": correlation}).items()},
            phi,
            spread,
            correlation,
        )
    if "shift" in draws:
        persistence, high = draws["stay_low"] + draws["stay_high"] - 1, high_share(draws)
        speed = _speed(persistence, periods_per_year)
        named = {"shift": draws["shift"], "rate_to_high": speed * high, "rate_to_low": speed * (1 - high)}
        return named, persistence, draws["shift"] ** 2 * high * (1 - high), zeros
    return None


def _speed(persistence: Floats, periods_per_year: float) -> Floats:
    return -np.log(np.where(persistence > 0, persistence, np.nan)) * periods_per_year


def _typical_impulse(outlook: Outlook, draws: Points) -> Floats | float:
    """The log of the mean of exp(impulse) over the fit's returns, to second order."""
    if not outlook.model.volatility_coefficients:
        return 0.0
    slopes = stacked(draws, outlook.model.volatility_coefficients)
    return (
        slopes @ outlook.memory[IMPULSE_MEANS] + (slopes @ outlook.memory[IMPULSE_COVARIANCES] * slopes).sum(axis=1) / 2
    )


def _return_loading(ensemble: Ensemble) -> float:
    """corr(z, e). rho is the correlation of e with the volatility's shock; a diffusion's is that of z itself."""
    if not any(outlook.model.leverage for outlook in ensemble.outlooks):
        return 1.0
    factors, weights = ensemble.shocks[0].factors(), np.exp(-(SCORES**2) / 2)
    weights /= weights.sum()
    return min(float(np.median((factors[:, 0] @ (weights * SCORES)) * (factors[:, 1] @ weights))), 1.0)
