"""Laplace's approximation to the law of a block of the path: a normal law, centred on the mode."""

import math

import numpy as np

from volserve.estimation.filters.kalman_smoother import Ar1Block, GaussianPath, information_smoother
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import subroutine

MOST_NEWTON_STEPS, LONGEST_NEWTON_STEP = 100, 2.0


@subroutine
def approximate_at_mode(
    block: Ar1Block, mu: float, y: Floats, x: Floats, tolerance: float
) -> tuple[GaussianPath, Floats]:
    """The normal approximation to p(x | y) under normal shocks, and each day's precision (Shephard and Pitt, 1997).

    Each step of Newton's method expands log p(y_t | x_t) to the second order at x, and runs the Kalman smoother:

        precision_t = y_t^2 exp(-mu - x_t) / 2,    information_t = precision_t (1 + x_t) - 1 / 2

    `x` gives the start, and is left at the point of the last expansion.
    """
    information, precision, steps = np.empty(x.size), np.empty(x.size), 0
    while True:
        for t in range(x.size):
            precision[t] = y[t] ** 2 / 2 * math.exp(min(-mu - x[t], 300.0))
            information[t] = precision[t] * (1 + x[t]) - 0.5
        law, longest = information_smoother(block, information, precision), 0.0
        for t in range(x.size):
            longest = max(longest, abs(law.means[t] - x[t]))
        if longest < tolerance or steps == MOST_NEWTON_STEPS:
            return law, precision
        for t in range(x.size):
            x[t] += min(max(law.means[t] - x[t], -LONGEST_NEWTON_STEP), LONGEST_NEWTON_STEP)
        steps += 1
