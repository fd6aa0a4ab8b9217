"""Mixtures of normals for log z^2, as tables with a column for each component."""

import math

import numpy as np
from numpy.typing import ArrayLike

from volserve.estimation.filters.theta import GAP_2, GAP_3, SPREAD_1
from volserve.estimation.model.laws.flexible import TABLE_MEANS, TABLE_SPREADS, WEIGHTS
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import inlined, kernel

# Within a component, |z| is taken as OFFSET + SLOPE (log z^2 - MEAN), which keeps leverage linear (the survey, (47)).
LOG_HEIGHT, MEAN, VARIANCE, OFFSET, SLOPE = range(5)


def mixture_table(weights: ArrayLike, means: ArrayLike, variances: ArrayLike) -> Floats:
    """The table of a mixture with weights p, means m and variances v.

    Its rows are log(p / sqrt(2 pi v)), m, v, and the offset exp(m / 2 + v / 8) and slope, half of that, of the best
    linear approximation to |z| within the component (Omori, Chib, Shephard and Nakajima, 2007).
    """
    p, m, v = (np.asarray(each, float) for each in (weights, means, variances))
    mean_size = np.exp(m / 2 + v / 8)
    return np.array([np.log(p / np.sqrt(2 * np.pi * v)), m, v, mean_size, mean_size / 2])


LOG_CHI_SQUARE = {
    3: mixture_table(WEIGHTS, TABLE_MEANS, TABLE_SPREADS**2),
    # Kim, Shephard and Chib (1998).
    7: mixture_table(
        [0.04395, 0.24566, 0.34001, 0.25750, 0.10556, 0.00002, 0.00730],
        [1.50746, 0.52478, -0.65098, -2.35859, -5.24321, -9.83726, -11.40039],
        [0.16735, 0.34023, 0.64009, 1.26261, 2.61369, 5.17950, 5.79596],
    ),
    # Omori, Chib, Shephard and Nakajima (2007).
    10: mixture_table(
        [0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115],
        [1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65000],
        [0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342],
    ),
}


@kernel
def flexible_table(theta: Floats) -> Floats:
    """The table of the law `flexible` at theta, with its means shifted so that E z^2 = 1. It has no leverage rows."""
    table, variance = np.zeros((5, 3)), 0.0
    table[MEAN, 1], table[MEAN, 2] = -theta[GAP_2], -theta[GAP_2] - theta[GAP_3]
    for k in range(3):
        table[VARIANCE, k] = theta[SPREAD_1 + k] ** 2
        table[LOG_HEIGHT, k] = math.log(WEIGHTS[k] / math.sqrt(2 * math.pi * table[VARIANCE, k]))
        variance += WEIGHTS[k] * math.exp(table[MEAN, k] + table[VARIANCE, k] / 2)
    for k in range(3):
        table[MEAN, k] -= math.log(variance)
    return table


@inlined
def log_shock_density(table: Floats, z: float) -> float:
    """The log density of a symmetric z whose log square has this mixture's density g: f(z) = g(log z^2) / |z|."""
    size, total = abs(z) + 1e-100, 1e-300
    log_square = 2 * math.log(size)
    for k in range(table.shape[1]):
        total += math.exp(table[LOG_HEIGHT, k] - (log_square - table[MEAN, k]) ** 2 / (2 * table[VARIANCE, k]))
    return math.log(total / size)
