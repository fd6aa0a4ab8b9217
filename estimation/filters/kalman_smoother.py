"""Normal laws of a stretch of x = h - mu: the AR(1), times exp(pull_t x_t - bend_t x_t^2 / 2) for each day.

The precision is tridiagonal. Its factors L D L' give the mean, the variances and draws in one pass each, and these
are the same as the Kalman smoother's and the simulation smoother's.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel, subroutine


class Stretch(NamedTuple):
    phi: float
    sigma: float
    # x on the day before and on the day after; NaN at the series' ends.
    before: float
    after: float


class Gaussian(NamedTuple):
    """x_t given all later ones has the mean means_t + leans_t (x_{t+1} - means_{t+1}), and its entry of `variances`."""

    means: Floats
    leans: Floats
    variances: Floats


@subroutine
def solve(stretch: Stretch, pulls: Floats, bends: Floats) -> Gaussian:
    size, phi, precision = pulls.size, stretch.phi, stretch.sigma**-2.0
    means, leans, variances = np.empty(size), np.empty(size), np.empty(size)
    carried, carried_pull = precision * (1 - phi * phi), 0.0
    if not math.isnan(stretch.before):
        carried, carried_pull = precision, precision * phi * stretch.before
    for t in range(size):
        diagonal, pull = carried + bends[t], carried_pull + pulls[t]
        if t < size - 1:
            diagonal += precision * phi * phi
        elif not math.isnan(stretch.after):
            # The end-of-block term (Watanabe and Omori).
            diagonal, pull = diagonal + precision * phi * phi, pull + precision * phi * stretch.after
        variances[t] = 1 / diagonal
        means[t], leans[t] = pull * variances[t], precision * phi * variances[t]
        carried, carried_pull = precision * (1 - phi * leans[t]), pull * leans[t]
    for t in range(size - 2, -1, -1):
        means[t] += leans[t] * means[t + 1]
    return Gaussian(means, leans, variances)


@kernel
def smooth(deviations: Floats, noise_variance: float, phi: float, sigma: float) -> tuple[Floats, Floats]:
    """The Kalman smoother's means and variances of x, which is seen through noise. NaN marks a missing day."""
    pulls, bends = np.empty(deviations.size), np.empty(deviations.size)
    for t in range(deviations.size):
        is_seen = not math.isnan(deviations[t])
        pulls[t], bends[t] = (deviations[t] / noise_variance, 1 / noise_variance) if is_seen else (0.0, 0.0)
    means, leans, variances = solve(Stretch(phi, sigma, math.nan, math.nan), pulls, bends)
    for t in range(means.size - 2, -1, -1):
        variances[t] += leans[t] ** 2 * variances[t + 1]
    return means, variances
