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


class Linear(NamedTuple):
    components: Integers
    measured: Floats
    variances: Floats
    offsets: Floats
    slopes: Floats


class Integral(NamedTuple):
    """For each candidate, with h integrated out: the log-likelihood at mu + d is value + slope d - bend d^2 / 2."""

    values: Floats
    slopes: Floats
    bends: Floats


@subroutine
def integrate(linear: Linear, mu: float, candidates: Floats) -> Integral:
    """De Jong's augmented Kalman filter, for a vector's worth of candidates: the columns, with theta down the rows."""
    count, size = candidates.shape[1], linear.measured.size
    found, products = Integral(np.zeros(count), np.empty(count), np.empty(count)), np.empty(count)
    phi, sigma, rho = simd.load(candidates[PHI], 0), simd.load(candidates[SIGMA], 0), simd.load(candidates[RHO], 0)
    load, step_variance = sigma * rho, sigma * sigma * (1.0 - rho * rho)
    # The prediction of h - mu is `mean`, plus `loading` times any addition to mu.
    variance, mean = sigma * sigma / (1.0 - phi * phi), simd.zeros(products)
    loading = squares = slope = bend = mean
    for first in range(0, size, DAYS_PER_LOGARITHM):
        product = simd.zeros(products) + 1.0
        for t in range(first, min(first + DAYS_PER_LOGARITHM, size)):
            measured, error_variance = linear.measured[t] - mu, variance + linear.variances[t]
            precision, error, exposure = 1.0 / error_variance, measured - mean, loading + 1.0
            squares += error * error * precision
            slope += error * exposure * precision
            bend += exposure * exposure * precision
            product = product * error_variance
            gain, tilt = variance * precision, load * linear.slopes[t]
            persistence = phi - tilt
            mean = persistence * (mean + gain * error) + load * linear.offsets[t] + tilt * measured
            loading = persistence * (loading - gain * exposure) - tilt
            variance = persistence * persistence * linear.variances[t] * gain + step_variance
        simd.store(products, 0, product)
        for k in range(count):
            found.values[k] -= 0.5 * math.log(products[k])
    simd.store(found.values, 0, simd.load(found.values, 0) - squares * 0.5)
    simd.store(found.slopes, 0, slope)
    simd.store(found.bends, 0, bend)
    return found


@subroutine
def draw_path(linear: Linear, theta: Floats, h: Floats, rng: np.random.Generator) -> None:
    """The simulation smoother: filter forward, and draw backward."""
    mu, phi, sigma, size = theta[MU], theta[PHI], theta[SIGMA], h.size
    load, step_variance = sigma * theta[RHO], sigma * sigma * (1 - theta[RHO] ** 2)
    starts, leans, spreads = np.empty(size), np.empty(size), np.empty(size)
    mean, variance = 0.0, sigma * sigma / (1 - phi * phi)
    for t in range(size):
        measured, tilt = linear.measured[t] - mu, load * linear.slopes[t]
        gain = variance / (variance + linear.variances[t])
        filtered, filtered_variance = mean + gain * (measured - mean), gain * linear.variances[t]
        mean = (phi - tilt) * filtered + load * linear.offsets[t] + tilt * measured
        variance = (phi - tilt) ** 2 * filtered_variance + step_variance
        share = filtered_variance / variance
        leans[t] = (phi - tilt) * share if t < size - 1 else 0.0
        starts[t] = filtered - leans[t] * mean
        spreads[t] = math.sqrt(share * step_variance if t < size - 1 else filtered_variance)
    x = 0.0
    for t in range(size - 1, -1, -1):
        x = starts[t] + spreads[t] * rng.standard_normal() + leans[t] * x
        h[t] = mu + x


@kernel
def kalman_log_densities(measured: Floats, mu: float, phi: float, sigma: float) -> Floats:
    """Each observation's term of the quasi-log-likelihood."""
    terms = np.empty(measured.size)
    mean, variance = mu, sigma**2 / (1 - phi**2)
    for t in range(measured.size):
        error, error_variance = measured[t] - mean, variance + VARIANCE_LOG_CHI_SQUARE
        terms[t] = -0.5 * (math.log(2 * math.pi * error_variance) + error**2 / error_variance)
        gain = variance / error_variance
        mean = mu + phi * (mean + gain * error - mu)
        variance = phi**2 * variance * (1 - gain) + sigma**2
    return terms
