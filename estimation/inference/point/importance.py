"""The likelihood by Danielsson and Richard's accelerated Gaussian importance sampler (Asai, 3.E), for normal shocks.

The importance function is the AR(1) times the exponential of a parabola in each x_t = h_t - mu. Each parabola is
the regression of that day's log density on the simulated x_t and its square.
"""

import math

import numpy as np

from volserve.estimation.filters.kalman_smoother import Gaussian, Stretch, solve
from volserve.estimation.inference.gibbs.kernels.laplace import approximate_at_mode
from volserve.estimation.inference.gibbs.kernels.state import LANES, LOG2_E
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import inlined, kernel, subroutine

# Fixed counts and a tight mode keep the result smooth in the parameters.
REGRESSIONS, REGRESSED_PAIRS, MODE_TOLERANCE = 2, 32, 1e-7


@kernel
def log_weights(y: Floats, mu: float, phi: float, sigma: float, normals: Reals) -> Floats:
    """The log of the joint density over the importance function, for two opposite paths from each column of normals."""
    stretch, pairs = Stretch(phi, sigma, math.nan, math.nan), normals.shape[1]
    law, bends = approximate_at_mode(stretch, mu, y, np.zeros(y.size), MODE_TOLERANCE)
    pulls, regressed = np.empty(y.size), min(pairs, REGRESSED_PAIRS)
    for _ in range(REGRESSIONS):
        _regress(law, y, mu, normals, regressed, pulls, bends)
        law = solve(stretch, pulls, bends)

    noises, weights = np.zeros(pairs), np.zeros(2 * pairs)
    shared = 0.5 * math.log1p(-phi * phi) - y.size * (math.log(sigma) + 0.5 * math.log(2 * math.pi) + mu / 2)
    for t in range(y.size - 1, -1, -1):
        shared += 0.5 * (math.log(law.variances[t]) + pulls[t] * law.means[t])
        _step_back(law, t, normals, noises)
        size = y[t] ** 2 / 2 * math.exp(-mu)
        for path in range(0, 2 * pairs, LANES):
            x = simd.load(noises, path % pairs) * (1.0 if path < pairs else -1.0) + law.means[t]
            remainder = x * (x * (bends[t] / 2) - (0.5 + pulls[t])) - _falling(x) * size
            simd.store(weights, path, simd.load(weights, path) + remainder)
    for path in range(2 * pairs):
        weights[path] += shared
    return weights


@inlined
def _falling(x: simd.Vector) -> simd.Vector:
    """exp(-x)"""
    return simd.exp2(simd.minimum(x * -LOG2_E, 500.0))


@inlined
def _step_back(law: Gaussian, t: int, normals: Reals, noises: Floats) -> None:
    lean, sd, row = law.leans[t], math.sqrt(law.variances[t]), normals[t]
    for pair in range(noises.size):
        noises[pair] = lean * noises[pair] + sd * row[pair]


@subroutine
def _regress(law: Gaussian, y: Floats, mu: float, normals: Reals, pairs: int, pulls: Floats, bends: Floats) -> None:
    """With opposite paths, the odd part of exp(-noise) gives the slope, and its even part the curvature."""
    noises = np.zeros(pairs)
    for t in range(y.size - 1, -1, -1):
        _step_back(law, t, normals, noises)
        squares = fourths = odd = even = even_squares = simd.zeros(noises)
        for pair in range(0, pairs, LANES):
            noise = simd.load(noises, pair)
            down, up, square = _falling(noise), _falling(noise * -1.0), noise * noise
            squares, fourths, odd = squares + square, fourths + square * square, odd + (up - down) * noise
            even, even_squares = even + (up + down - 2.0), even_squares + (up + down - 2.0) * square
        size, mean_square = y[t] ** 2 / 2 * math.exp(min(-mu - law.means[t], 300.0)), simd.total(squares) / pairs
        curvature = (simd.total(even_squares) - mean_square * simd.total(even)) / (
            simd.total(fourths) - pairs * mean_square**2
        )
        # Where the paths are too close for the regression to resolve, the derivatives serve.
        is_resolved = mean_square > 1e-4
        bends[t] = size * curvature if is_resolved else size
        slope = size * simd.total(odd) / (2 * pairs * mean_square) if is_resolved else size
        pulls[t] = slope - 0.5 + bends[t] * law.means[t]
