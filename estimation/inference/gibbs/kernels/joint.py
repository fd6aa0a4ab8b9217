"""The joint density of the parameters, the path and the returns.

Under t shocks, z = sqrt(tau) e, and (df - 2 + z^2) / tau is chi-square with df + 1 degrees of freedom. The density
holds its standardised cube root in place of tau. That is nearly normal whatever df is (Wilson and Hilferty), and so
leaves df free to move.
"""

import math

import numpy as np

from volserve.estimation.filters.log_square_mixtures import flexible_table, log_shock_density
from volserve.estimation.filters.theta import DF, MU, NU, PHI, RHO, SIGMA, SKEW
from volserve.estimation.inference.gibbs.kernels import skew_ged
from volserve.estimation.inference.gibbs.kernels.priors import log_coordinate_prior
from volserve.estimation.inference.gibbs.kernels.state import FLEXIBLE, LOG_VARIANCE, RETURN, SCALE, STUDENT, Setup
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import inlined, kernel, subroutine


@subroutine
def shocks_of(days: Floats) -> Floats:
    """The standardised returns z_t = y_t exp(-h_t / 2)."""
    z = np.empty(days.shape[1])
    for t in range(z.size):
        z[t] = days[RETURN, t] * math.exp(-days[LOG_VARIANCE, t] / 2)
    return z


@inlined
def log_transition(theta: Floats, h: Floats, t: int, e: float) -> float:
    """log p(h_{t+1} | h_t, e) without its normalising constant, or 0 on the last day.

    h_{t+1} ~ N(mu + phi (h_t - mu) + sigma rho e, sigma^2 (1 - rho^2))
    """
    if t == h.size - 1:
        return 0.0
    surprise = h[t + 1] - theta[MU] - theta[PHI] * (h[t] - theta[MU]) - theta[SIGMA] * theta[RHO] * e
    return surprise * surprise * (-0.5 / (theta[SIGMA] ** 2 * (1 - theta[RHO] ** 2)))


@inlined
def cube_root_moments(df: float) -> tuple[float, float]:
    """The approximate mean and deviation of (X / n)^(1/3), for X chi-square with n = df + 1 degrees of freedom.

    The mean is 1 - 2 / (9 n) and the variance 2 / (9 n) (Wilson and Hilferty, 1931).
    """
    variance = 2 / (9 * (df + 1))
    return 1 - variance, math.sqrt(variance)


@subroutine
def standardised_cube_roots(setup: Setup, df: float, z: Floats, scales: Floats) -> Floats:
    """Each day's ((df - 2 + z^2) / ((df + 1) tau))^(1/3), standardised. It is empty unless the shocks are t."""
    roots = np.empty(z.size if setup.law == STUDENT else 0)
    for t in range(roots.size):
        mean, sd = cube_root_moments(df)
        roots[t] = (math.exp(math.log((df - 2 + z[t] ** 2) / ((df + 1) * scales[t] ** 2)) / 3) - mean) / sd
    return roots


@inlined
def scale_at(df: float, z: float, root: float) -> float:
    """The scale sqrt(tau) that has this cube root: tau = (df - 2 + z^2) / ((df + 1) root^3)."""
    return math.sqrt((df - 2 + z * z) / ((df + 1) * root * root * root))


@subroutine
def log_joint(setup: Setup, theta: Floats, h: Floats, z: Floats, roots: Floats) -> float:
    """log p(theta) + log p(h, y | theta), less the terms that depend on no parameter.

    The prior is the density of the free parameters' coordinates. Under t shocks the latent `roots` are included.
    """
    total = 0.0
    for k in range(theta.size):
        total += log_coordinate_prior(setup.priors, k, theta[k]) if setup.free[k] else 0.0
    if total == -math.inf:
        return total
    phi, sigma = theta[PHI], theta[SIGMA]
    total += 0.5 * math.log1p(-phi * phi) - 0.5 * (1 - phi * phi) * ((h[0] - theta[MU]) / sigma) ** 2
    total -= h.size * math.log(sigma) + (h.size - 1) / 2 * math.log1p(-(theta[RHO] ** 2))
    if setup.law == STUDENT:
        return total + _log_student(theta, h, z, roots)
    if setup.law == FLEXIBLE:
        table = flexible_table(theta)
        for t in range(h.size):
            total += log_shock_density(table, z[t]) + log_transition(theta, h, t, 0.0)
        return total
    for t in range(h.size):
        total += log_transition(theta, h, t, z[t])
    return total + skew_ged.sum_log_densities(skew_ged.shape_at(theta[NU], theta[SKEW]), z)


@subroutine
def _log_student(theta: Floats, h: Floats, z: Floats, roots: Floats) -> float:
    df = theta[DF]
    half, (mean, sd) = (df + 1) / 2, cube_root_moments(df)
    total = z.size * (half * math.log(half) - math.lgamma(df / 2) + math.log(sd) - 0.5 * math.log(df - 2))
    for t in range(z.size):
        root = mean + sd * roots[t]
        if root <= 0:
            return -math.inf
        total += (3 * half - 1) * math.log(root) - half * (root * root * root + math.log1p(z[t] ** 2 / (df - 2)))
        total += log_transition(theta, h, t, z[t] / scale_at(df, z[t], root))
    return total


@kernel
def log_joints(setup: Setup, drawn_thetas: Floats, days: Floats, thetas: Floats) -> Floats:
    """`log_joint` for each stored copy of the days, at each of that copy's `thetas`.

    `drawn_thetas` has the theta that each copy was drawn with, which converts its scales to cube roots.
    """
    results = np.empty(thetas.shape[:2])
    for copy in range(len(days)):
        z = shocks_of(days[copy])
        roots = standardised_cube_roots(setup, drawn_thetas[copy, DF], z, days[copy, SCALE])
        for k in range(thetas.shape[1]):
            results[copy, k] = log_joint(setup, thetas[copy, k], days[copy, LOG_VARIANCE], z, roots)
    return results
