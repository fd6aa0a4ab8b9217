"""The survey's superposition model. The log-variance is h plus a less persistent factor:

f_{t+1} = phi_fast f_t + sigma_fast xi_t,    corr(e_t, xi_t) = rho_fast,    corr(eta_t, xi_t) = 0
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from volserve.estimation.model.parameters import PHI, RHO, SIGMA
from volserve.estimation.model.priors import Beta, InverseGamma
from volserve.estimation.model.processes.base import (
    LOG_SQUARE_VARIANCE,
    HiddenState,
    Process,
    SecondDiffusion,
    autoregression,
    half_life,
    kalman_persistence,
    mean_reversion,
    slow_factor,
    stationary_variance,
)
from volserve.estimation.numerics.arrays import Floats, Integers, Points

PHI_FAST = replace(
    PHI,
    name="phi_fast",
    description="The persistence of the second factor. It is below phi.",
    starts=(0.7, 0.1),
    default_prior=Beta(2, 2),
    search_range=(-0.99, 0.999),
    has_ridges=True,
)
SIGMA_FAST = replace(
    SIGMA,
    name="sigma_fast",
    description="The standard deviation of the shocks to the second factor. Its prior describes its square.",
    lower=0,
    starts=(0.25,),
    default_prior=InverseGamma(2.5, 0.1),
)
RHO_FAST = replace(
    RHO,
    name="rho_fast",
    description="The leverage of the second factor. The squares of rho and rho_fast sum to less than 1.",
    default_prior=Beta(4, 4),
    neutral=None,
)


class TwoFactor(Process):
    """The sum of a slow and a fast AR(1), whose shocks are uncorrelated with each other."""

    name = "two_factor"
    description = "A second, less persistent factor in the log-variance. Not with switching."
    label, addition = "two factors", "a second factor"
    hidden_state = HiddenState.FAST_FACTOR
    parameters, leverage_parameters = (PHI_FAST, SIGMA_FAST), (RHO_FAST,)
    constrained, confined = (PHI_FAST, RHO_FAST), (RHO_FAST,)

    def conditions(self, points: Points, leverage: bool) -> dict[str, np.ndarray]:
        """The order of the persistences identifies the factors, and the correlations must be feasible."""
        found = {"phi_fast must be below phi": points["phi_fast"] < points["phi"]}
        if leverage:
            found["rho^2 + rho_fast^2 must be below 1"] = points["rho"] ** 2 + points["rho_fast"] ** 2 < 1
        return found

    def room(self, points: Points) -> dict[str, Floats]:
        """|rho_fast| < sqrt(1 - rho^2). On stock indices the two leverages together come close to that."""
        return {"rho_fast": np.sqrt(1 - points["rho"] ** 2)}

    def persistence(self, points: Points) -> Floats:
        """The greater of |phi| and |phi_fast|."""
        return np.maximum(np.abs(points["phi"]), np.abs(points["phi_fast"]))

    def filtered_persistence(self, points: Points) -> Floats:
        """To the slow factor the fast one is further noise. The fast one forgets at least at its own rate."""
        noise = LOG_SQUARE_VARIANCE + (points["sigma_fast"] / (1 - np.abs(points["phi_fast"]))) ** 2
        return np.maximum(kalman_persistence(points["phi"], points["sigma"], noise), np.abs(points["phi_fast"]))

    def step_sd(self, points: Points, rho: Floats) -> Floats:
        """The root of sigma^2 + sigma_fast^2 - (sigma rho + sigma_fast rho_fast)^2, kept away from 0."""
        slow, fast = points["sigma"], points["sigma_fast"]
        variance = slow**2 + fast**2 - (slow * rho + fast * points.get("rho_fast", 0.0)) ** 2
        return np.sqrt(np.maximum(variance, 1e-3 * (slow**2 + fast**2)))

    def log_moment(self, points: Points, power: float) -> Floats:
        """power^2 / 2 times the sum of the factors' stationary variances."""
        return power**2 * (stationary_variance(points["phi"], points["sigma"]) + _fast_variance(points)) / 2

    def variance_products(self, points: Points, lags: Integers) -> Floats:
        """The exponential of the sum of the factors' autocovariances."""
        slow = stationary_variance(points["phi"], points["sigma"]) * points["phi"] ** lags
        return np.exp(slow + _fast_variance(points) * points["phi_fast"] ** lags)

    def leverage_responses(self, points: Points, lags: Integers) -> Floats:
        """sigma rho phi^(k - 1) + sigma_fast rho_fast phi_fast^(k - 1)."""
        fast = points["sigma_fast"] * points["rho_fast"] * points["phi_fast"] ** (lags - 1)
        return super().leverage_responses(points, lags) + fast

    def summed_leverage(self, points: Points, periods: int) -> Floats:
        """Add the fast factor's."""
        fast = points["sigma_fast"] * points["rho_fast"] / (1 - points["phi_fast"] + 2 / periods)
        return super().summed_leverage(points, periods) + fast

    def derived(self, points: Points) -> dict[str, Floats]:
        """Add the fast factor's half-life."""
        return super().derived(points) | {"half_life_fast": half_life(points["phi_fast"])}

    def second_autoregression(self, points: Points) -> tuple[Floats, Floats]:
        """The fast factor's own phi and sigma."""
        return points["phi_fast"], points["sigma_fast"]

    def second_diffusion(self, points: Points, periods_per_year: float, loading: float) -> SecondDiffusion:
        """The Ornstein-Uhlenbeck process with the fast factor's persistence and stationary variance."""
        phi, variance = points["phi_fast"], _fast_variance(points)
        speed, correlation = mean_reversion(phi, periods_per_year), loading * points.get("rho_fast", np.zeros_like(phi))
        figures = {
            "mean_reversion_fast": speed,
            "volatility_of_log_variance_fast": np.sqrt(2 * speed * variance),
            "correlation_fast": correlation,
        }
        return SecondDiffusion(figures, phi, variance, correlation)

    def simulate(
        self, values: Mapping[str, float], scores: Floats | None, rng: np.random.Generator, length: int
    ) -> tuple[Floats, None]:
        """Simulate the sum of the two factors, each from its stationary law."""
        normals, shocks = rng.standard_normal(length), rng.standard_normal(length)
        if scores is not None:
            on_e, on_slow, on_own = fast_shock_loadings(values["rho"], values["rho_fast"])
            shocks[1:] = on_e * scores[:-1] + on_slow * normals[1:] + on_own * shocks[1:]
        fast = autoregression(values["phi_fast"], values["sigma_fast"], shocks)
        return slow_factor(values, scores, normals) + fast, None


def fast_shock_loadings(rho: Floats | float, rho_fast: Floats | float) -> Floats:
    """xi = a e + b u + c v, where u is the part of eta that e leaves, and v is independent of both.

    a = rho_fast; b = -rho rho_fast / sqrt(1 - rho^2) makes xi uncorrelated with eta; and c gives it the variance 1.
    """
    on_slow = -rho * rho_fast / np.sqrt(1 - rho**2)
    return np.array([rho_fast, on_slow, np.sqrt(1 - rho_fast**2 - on_slow**2)])


def _fast_variance(points: Points) -> Floats:
    return stationary_variance(points["phi_fast"], points["sigma_fast"])
