"""Which component of the mixture each day's log z^2 comes from."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.kalman import StateSpace
from volserve.estimation.filters.log_square_mixtures import LOG_HEIGHT, MEAN, OFFSET, SLOPE, VARIANCE
from volserve.estimation.filters.theta import MU, PHI, RHO, SIGMA
from volserve.estimation.inference.gibbs.kernels.state import LANES, LOG2_E
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import subroutine


class LogSquareReturns(NamedTuple):
    """The log square and the sign of each return, once it is divided by its scale under t shocks."""

    log_squares: Floats
    signs: Floats


@subroutine
def allocate_odds(mixture: Floats, size: int) -> Floats:
    """An empty array for `weigh_components`, shaped (components, days), with the days padded to whole vectors."""
    return np.empty((mixture.shape[1], -(-size // LANES) * LANES))


@subroutine
def weigh_components(mixture: Floats, data: LogSquareReturns, theta: Floats, h: Floats, odds: Floats) -> float:
    """Fill `odds` with each day's cumulative odds of the components, and return the path's log importance weight.

        P(component k | h, y) is proportional to p_k N(log y_t^2 - h_t; m_k, v_k) p(h_{t+1} | h_t, y_t, k)

    The weight is the exact model's density of the returns and the path, over the mixture's (the survey, 5.1.2).
    """
    size, width, rho = h.size, odds.shape[1], theta[RHO]
    noises, shocks, half_precisions, exact = np.zeros(width), np.zeros(width), np.zeros(width), np.empty(width)
    for t in range(size):
        noises[t] = data.log_squares[t] - h[t]
    if rho != 0:
        for t in range(size - 1):
            shocks[t] = data.signs[t] * (h[t + 1] - theta[MU] - theta[PHI] * (h[t] - theta[MU])) / theta[SIGMA]
            half_precisions[t] = 0.5 / (1 - rho * rho)
    for t in range(0, width, LANES):
        noise, shock, half_precision = simd.load(noises, t), simd.load(shocks, t), simd.load(half_precisions, t)
        magnitude = simd.exp2(simd.minimum(noise * (LOG2_E / 2), 200.0))
        simd.store(exact, t, (noise - magnitude * magnitude) * 0.5)
        exact_miss, total = shock - magnitude * rho, simd.zeros(noises)
        for k in range(len(odds)):
            gap = noise - mixture[MEAN, k]
            miss = shock - (gap * mixture[SLOPE, k] + mixture[OFFSET, k]) * rho
            log_odds = mixture[LOG_HEIGHT, k] - gap * gap * (0.5 / mixture[VARIANCE, k])
            log_odds += half_precision * (exact_miss * exact_miss - miss * miss)
            total += simd.exp2(simd.minimum(simd.maximum(log_odds * LOG2_E, -600.0), 600.0))
            simd.store(odds, k * width + t, total)
    log_weight, product = -size / 2 * math.log(2 * math.pi), 1.0
    for t in range(size):
        log_weight, product = log_weight + exact[t], product * odds[-1, t]
        if not 1e-100 < product < 1e100:
            log_weight, product = log_weight - math.log(product), 1.0
    return log_weight - math.log(product)


@subroutine
def draw_components(mixture: Floats, data: LogSquareReturns, odds: Floats, rng: np.random.Generator) -> StateSpace:
    """Draw each day's component from its cumulative odds, and return the state-space model that they imply."""
    size = data.log_squares.size
    system = StateSpace(np.empty(size, np.int64), np.empty(size), np.empty(size), np.empty(size), np.empty(size))
    for t in range(size):
        target, k = rng.random() * odds[-1, t], 0
        for below in range(len(odds) - 1):
            k += odds[below, t] < target
        system.components[t], system.variances[t] = k, mixture[VARIANCE, k]
        system.measured[t] = data.log_squares[t] - mixture[MEAN, k]
        system.offsets[t], system.slopes[t] = data.signs[t] * mixture[OFFSET, k], data.signs[t] * mixture[SLOPE, k]
    return system
