"""Laplace's approximation to the law of a stretch of the path: a normal one, at its mode."""

import math

import numpy as np

from volserve.estimation.filters.kalman_smoother import Gaussian, Stretch, solve
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import subroutine

MOST_NEWTON_STEPS, LONGEST_NEWTON_STEP = 100, 2.0


@subroutine
def approximate_at_mode(stretch: Stretch, mu: float, y: Floats, x: Floats, tolerance: float) -> tuple[Gaussian, Floats]:
    """For normal shocks, by Newton's method from x. Leaves x where the law was expanded, with its bends."""
    pulls, bends, steps = np.empty(x.size), np.empty(x.size), 0
    while True:
        for t in range(x.size):
            bends[t] = y[t] ** 2 / 2 * math.exp(min(-mu - x[t], 300.0))
            pulls[t] = bends[t] * (1 + x[t]) - 0.5
        law, longest = solve(stretch, pulls, bends), 0.0
        for t in range(x.size):
            longest = max(longest, abs(law.means[t] - x[t]))
        if longest < tolerance or steps == MOST_NEWTON_STEPS:
            return law, bends
        for t in range(x.size):
            x[t] += min(max(law.means[t] - x[t], -LONGEST_NEWTON_STEP), LONGEST_NEWTON_STEP)
        steps += 1
