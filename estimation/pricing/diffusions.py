"""The model in continuous time, and the Heston process nearest to it. All figures are annualised."""

import math

import numpy as np

from volserve.estimation.filters.shock_tables import SCORES
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.memory import REGRESSOR_COVARIANCES, REGRESSOR_MEANS
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.mean import stacked
from volserve.estimation.model.processes.base import mean_reversion, stationary_variance
from volserve.estimation.numerics.arrays import Floats, Points


def diffusions(
    ensemble: Ensemble, draws: Points, periods_per_year: float, variance_factor: float
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """For each draw, the parameters of the model's continuous-time limit, and those of a Heston process.

    Each factor becomes an Ornstein-Uhlenbeck process, and the regimes get transition rates. Heston's (1993) process is
    matched to the stationary mean and variance of the annualised variance v. With one factor,

        kappa = -log(phi) periods_per_year,    theta = E v,    xi^2 = 2 kappa Var(v) / theta

    Regressors enter at their average effect on the variance. NaN marks a figure that a draw does not have.
    """
    loading, phi, zeros = _return_loading(ensemble), draws["phi"], np.zeros_like(draws["phi"])
    process = ensemble.states[0].model.process
    level = draws["mu"] + math.log(variance_factor) + _typical_offset(ensemble.states[0], draws)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        speed, spread = mean_reversion(phi, periods_per_year), stationary_variance(phi, draws["sigma"])
        diffusion, correlation = np.sqrt(2 * speed * spread), loading * draws.get("rho", zeros)
        continuous = {
            "mean_reversion": speed,
            "mean_log_variance": level,
            "volatility_of_log_variance": diffusion,
            "volatility_of_volatility": diffusion / 2,
            "correlation": correlation,
        }
        if second := process.second_diffusion(draws, periods_per_year, loading):
            continuous |= second.figures
            # One speed with the same integral of the autocovariance, and one correlation with the same effect on it.
            times = (
                spread / speed,
                second.variance / mean_reversion(np.maximum(second.persistence, 1e-9), periods_per_year),
            )
            effect = correlation * np.sqrt(times[0]) + second.correlation * np.sqrt(times[1])
            speed, correlation = (spread + second.variance) / sum(times), effect / np.sqrt(sum(times))
        variance = np.exp(level + process.log_moment(draws, 1))
        xi = np.sqrt(2 * speed * variance * np.expm1(process.log_mean_square_ratio(draws)))
    return continuous, {"kappa": speed, "theta": variance, "xi": xi, "rho": correlation}


def _typical_offset(state: FilteredState, draws: Points) -> Floats | float:
    """The log of the mean of exp(offset) over the fit's returns, to second order."""
    if not state.model.volatility_coefficients:
        return 0.0
    slopes = stacked(draws, state.model.volatility_coefficients)
    return (
        slopes @ state.memory[REGRESSOR_MEANS] + (slopes @ state.memory[REGRESSOR_COVARIANCES] * slopes).sum(axis=1) / 2
    )


def _return_loading(ensemble: Ensemble) -> float:
    """corr(z, e). rho is the correlation of e with the volatility's shock; a diffusion's is that of z itself."""
    if not any(state.model.leverage for state in ensemble.states):
        return 1.0
    factors, weights = ensemble.shocks[0].factors(), np.exp(-(SCORES**2) / 2)
    weights /= weights.sum()
    return min(float(np.median((factors[:, 0] @ (weights * SCORES)) * (factors[:, 1] @ weights))), 1.0)
