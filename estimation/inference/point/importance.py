"""The likelihood by Danielsson and Richard's accelerated Gaussian importance sampler (Asai, 3.E), for normal shocks.

The importance function is the AR(1) times the exponential of a parabola in each x_t = h_t - mu. Each parabola is
the regression of that day's log density on the simulated x_t and its square.
"""

import math

import numpy as np

from volserve.estimation.filters.kalman_smoother import Ar1Block, GaussianPath, information_smoother
from volserve.estimation.inference.gibbs.kernels.laplace import approximate_at_mode
from volserve.estimation.inference.gibbs.kernels.state import LANES, LOG2_E
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import inlined, kernel, subroutine

# Fixed counts and a tight mode keep the result smooth in the parameters.
REGRESSIONS, REGRESSED_PAIRS, MODE_TOLERANCE = 2, 32, 1e-7


@kernel
def log_weights(y: Floats, mu: float, phi: float, sigma: float, normals: Reals) -> Floats:
    """The log importance weights log p(y, x) - log q(x), whose exponentials average to the likelihood.

    Each column of `normals` gives two antithetic paths. q starts as Laplace's approximation, and is then refitted by
    regressions on its own draws (Danielsson and Richard, 1993).
    """
    block, pairs = Ar1Block(phi, sigma, math.nan, math.nan), normals.shape[1]
    law, precision = approximate_at_mode(block, mu, y, np.zeros(y.size), MODE_TOLERANCE)
    information, regressed = np.empty(y.size), min(pairs, REGRESSED_PAIRS)
    for _ in range(REGRESSIONS):
        _regress(law, y, mu, normals, regressed, information, precision)
        law = information_smoother(block, information, precision)

    noises, weights = np.zeros(pairs), np.zeros(2 * pairs)
    shared = 0.5 * math.log1p(-phi * phi) - y.size * (math.log(sigma) + 0.5 * math.log(2 * math.pi) + mu / 2)
    for t in range(y.size - 1, -1, -1):
        shared += 0.5 * (math.log(law.variances[t]) + information[t] * law.means[t])
        _step_back(law, t, normals, noises)
        size = y[t] ** 2 / 2 * math.exp(-mu)
        for path in range(0, 2 * pairs, LANES):
            x = simd.load(noises, path % pairs) * (1.0 if path < pairs else -1.0) + law.means[t]
            remainder = x * (x * (precision[t] / 2) - (0.5 + information[t])) - _exp_minus(x) * size
            simd.store(weights, path, simd.load(weights, path) + remainder)
    for path in range(2 * pairs):
        weights[path] += shared
    return weights


@inlined
def _exp_minus(x: simd.Vector) -> simd.Vector:
    """exp(-x)"""
    return simd.exp2(simd.minimum(x * -LOG2_E, 500.0))


@inlined
def _step_back(law: GaussianPath, t: int, normals: Reals, noises: Floats) -> None:
    gain, sd, row = law.gains[t], math.sqrt(law.variances[t]), normals[t]
    for pair in range(noises.size):
        noises[pair] = gain * noises[pair] + sd * row[pair]


@subroutine
def _regress(
    law: GaussianPath, y: Floats, mu: float, normals: Reals, pairs: int, information: Floats, precision: Floats
) -> None:
    """With opposite paths, the odd part of exp(-noise) gives the slope, and its even part the curvature."""
    noises = np.zeros(pairs)
    for t in range(y.size - 1, -1, -1):
        _step_back(law, t, normals, noises)
        squares = fourths = odd = even = even_squares = simd.zeros(noises)
        for pair in range(0, pairs, LANES):
            noise = simd.load(noises, pair)
            down, up, square = _exp_minus(noise), _exp_minus(noise * -1.0), noise * noise
            squares, fourths, odd = squares + square, fourths + square * square, odd + (up - down) * noise
            even, even_squares = even + (up + down - 2.0), even_squares + (up + down - 2.0) * square
        size, mean_square = y[t] ** 2 / 2 * math.exp(min(-mu - law.means[t], 300.0)), simd.total(squares) / pairs
        curvature = (simd.total(even_squares) - mean_square * simd.total(even)) / (
            simd.total(fourths) - pairs * mean_square**2
        )
        # Where the paths are too close for the regression to resolve, the derivatives serve.
        is_resolved = mean_square > 1e-4
        precision[t] = size * curvature if is_resolved else size
        slope = size * simd.total(odd) / (2 * pairs * mean_square) if is_resolved else size
        information[t] = slope - 0.5 + precision[t] * law.means[t]
