"""Gibbs steps for mu, phi and sigma given the path, without leverage (the survey, 4.1)."""

import math

import numpy as np

from volserve.estimation.filters.theta import MU, PHI, SIGMA
from volserve.estimation.inference.gibbs.kernels.priors import FAMILY, FIRST, INVERSE_GAMMA, SECOND, log_prior
from volserve.estimation.inference.gibbs.kernels.state import Setup
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import subroutine


@subroutine
def draw_process(setup: Setup, theta: Floats, h: Floats, rng: np.random.Generator) -> None:
    """Update sigma, phi and mu in place, each given the path and the other two. With x = h - mu,

        sigma^2 ~ inverse gamma(shape + T / 2, scale + ((1 - phi^2) x_1^2 + sum (x_{t+1} - phi x_t)^2) / 2)
        phi ~ N(sum x_t x_{t+1} / sum x_t^2, sigma^2 / sum x_t^2),    with sums over t < T

    are proposals for Metropolis-Hastings steps. The law of mu is exactly normal, and the path adds ((T - 1) (1 - phi)^2
    + 1 - phi^2) / sigma^2 to its prior precision.
    """
    first, last = h[0] - theta[MU], h[-1] - theta[MU]
    total, squares, products = last, last * last, 0.0
    for t in range(h.size - 1):
        x = h[t] - theta[MU]
        total, squares, products = total + x, squares + x * x, products + x * (h[t + 1] - theta[MU])
    if setup.free[SIGMA]:
        scatter = squares - 2 * theta[PHI] * products + theta[PHI] ** 2 * (squares - first * first - last * last)
        theta[SIGMA] = _draw_sigma(setup.priors, theta[SIGMA], h.size, scatter, rng)
    phi, sigma = theta[PHI], theta[SIGMA]
    if setup.free[PHI]:
        # The regression of each day on the one before proposes; the prior and the first day decide.
        lagged = squares - last * last
        proposed = products / lagged + sigma / math.sqrt(lagged) * rng.standard_normal()
        gain = _log_phi_rest(setup.priors, proposed, first / sigma) - _log_phi_rest(setup.priors, phi, first / sigma)
        theta[PHI] = phi = proposed if -gain < rng.standard_exponential() else phi
    if setup.free[MU]:
        prior_precision = setup.priors[MU, SECOND] ** -2.0
        precision = ((h.size - 1) * (1 - phi) ** 2 + 1 - phi * phi) / sigma**2 + prior_precision
        information = ((1 - phi * phi) * first + (1 - phi) * (total - first - phi * (total - last))) / sigma**2
        information += prior_precision * (setup.priors[MU, FIRST] - theta[MU])
        theta[MU] += information / precision + rng.standard_normal() / math.sqrt(precision)


@subroutine
def _log_phi_rest(priors: Floats, phi: float, first: float) -> float:
    prior = log_prior(priors, PHI, phi)
    return prior if prior == -math.inf else prior + 0.5 * math.log1p(-phi * phi) - 0.5 * (1 - phi * phi) * first**2


@subroutine
def _draw_sigma(priors: Floats, sigma: float, size: int, scatter: float, rng: np.random.Generator) -> float:
    """An inverse gamma draw of sigma^2, which under a prior of that family is always accepted."""
    is_conjugate = priors[SIGMA, FAMILY] == INVERSE_GAMMA
    shape, scale = (priors[SIGMA, FIRST], priors[SIGMA, SECOND]) if is_conjugate else (0.0, 0.0)
    proposed = math.sqrt((scale + scatter / 2) / rng.standard_gamma(shape + size / 2))
    gain = log_prior(priors, SIGMA, proposed) - log_prior(priors, SIGMA, sigma)
    gain += (2 * shape + 1) * math.log(proposed / sigma) + scale * (proposed**-2.0 - sigma**-2.0)
    return proposed if -gain < rng.standard_exponential() else sigma
