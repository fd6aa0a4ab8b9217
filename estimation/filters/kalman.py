"""Given the components, the model is linear and normal:

measured_t = h_t + noise_t,    e_t = offset_t + slope_t noise_t,
h_{t+1} = mu + phi (h_t - mu) + sigma rho e_t + sigma sqrt(1 - rho^2) u_t
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.theta import MU, PHI, RHO, SIGMA
from volserve.estimation.model.laws.base import VARIANCE_LOG_CHI_SQUARE
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import kernel, subroutine

# So many variances can be multiplied before their product might overflow.
DAYS_PER_LOGARITHM = 32


class StateSpace(NamedTuple):
    components: Integers
    measured: Floats
    variances: Floats
    offsets: Floats
    slopes: Floats


class IntegratedLikelihood(NamedTuple):
    """For each candidate, with h integrated out: the log-likelihood at mu + d is value + slope d - bend d^2 / 2."""

    values: Floats
    scores: Floats
    precisions: Floats


@subroutine
def augmented_kalman_filter(system: StateSpace, mu: float, candidates: Floats) -> IntegratedLikelihood:
    """De Jong's augmented Kalman filter, for a vector's worth of candidates: the columns, with theta down the rows."""
    count, size = candidates.shape[1], system.measured.size
    found, products = IntegratedLikelihood(np.zeros(count), np.empty(count), np.empty(count)), np.empty(count)
    phi, sigma, rho = simd.load(candidates[PHI], 0), simd.load(candidates[SIGMA], 0), simd.load(candidates[RHO], 0)
    leverage, step_variance = sigma * rho, sigma * sigma * (1.0 - rho * rho)
    # The prediction of h - mu is `mean`, plus `loading` times any addition to mu.
    variance, mean = sigma * sigma / (1.0 - phi * phi), simd.zeros(products)
    loading = squares = mu_score = mu_precision = mean
    for first in range(0, size, DAYS_PER_LOGARITHM):
        product = simd.zeros(products) + 1.0
        for t in range(first, min(first + DAYS_PER_LOGARITHM, size)):
            measured, innovation_variance = system.measured[t] - mu, variance + system.variances[t]
            precision, innovation, regressor = 1.0 / innovation_variance, measured - mean, loading + 1.0
            squares += innovation * innovation * precision
            mu_score += innovation * regressor * precision
            mu_precision += regressor * regressor * precision
            product = product * innovation_variance
            gain, feedback = variance * precision, leverage * system.slopes[t]
            persistence = phi - feedback
            mean = persistence * (mean + gain * innovation) + leverage * system.offsets[t] + feedback * measured
            loading = persistence * (loading - gain * regressor) - feedback
            variance = persistence * persistence * system.variances[t] * gain + step_variance
        simd.store(products, 0, product)
        for k in range(count):
            found.values[k] -= 0.5 * math.log(products[k])
    simd.store(found.values, 0, simd.load(found.values, 0) - squares * 0.5)
    simd.store(found.scores, 0, mu_score)
    simd.store(found.precisions, 0, mu_precision)
    return found


@subroutine
def simulation_smoother(system: StateSpace, theta: Floats, h: Floats, rng: np.random.Generator) -> None:
    """The simulation smoother: filter forward, and draw backward."""
    mu, phi, sigma, size = theta[MU], theta[PHI], theta[SIGMA], h.size
    leverage, step_variance = sigma * theta[RHO], sigma * sigma * (1 - theta[RHO] ** 2)
    intercepts, smoother_gains, sds = np.empty(size), np.empty(size), np.empty(size)
    mean, variance = 0.0, sigma * sigma / (1 - phi * phi)
    for t in range(size):
        measured, feedback = system.measured[t] - mu, leverage * system.slopes[t]
        gain = variance / (variance + system.variances[t])
        filtered, filtered_variance = mean + gain * (measured - mean), gain * system.variances[t]
        mean = (phi - feedback) * filtered + leverage * system.offsets[t] + feedback * measured
        variance = (phi - feedback) ** 2 * filtered_variance + step_variance
        share = filtered_variance / variance
        smoother_gains[t] = (phi - feedback) * share if t < size - 1 else 0.0
        intercepts[t] = filtered - smoother_gains[t] * mean
        sds[t] = math.sqrt(share * step_variance if t < size - 1 else filtered_variance)
    x = 0.0
    for t in range(size - 1, -1, -1):
        x = intercepts[t] + sds[t] * rng.standard_normal() + smoother_gains[t] * x
        h[t] = mu + x


@kernel
def kalman_filter(measured: Floats, mu: float, phi: float, sigma: float) -> Floats:
    """Each observation's term of the quasi-log-likelihood."""
    terms = np.empty(measured.size)
    mean, variance = mu, sigma**2 / (1 - phi**2)
    for t in range(measured.size):
        innovation, innovation_variance = measured[t] - mean, variance + VARIANCE_LOG_CHI_SQUARE
        terms[t] = -0.5 * (math.log(2 * math.pi * innovation_variance) + innovation**2 / innovation_variance)
        gain = variance / innovation_variance
        mean = mu + phi * (mean + gain * innovation - mu)
        variance = phi**2 * variance * (1 - gain) + sigma**2
    return terms
