"""Normal laws of a stretch of x = h - mu: the AR(1), times exp(pull_t x_t - bend_t x_t^2 / 2) for each day.

The precision is tridiagonal. Its factors L D L' give the mean, the variances and draws in one pass each, and these
are the same as the Kalman smoother's and the simulation smoother's.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel, subroutine


class Ar1Block(NamedTuple):
    phi: float
    sigma: float
    # x on the day before and on the day after; NaN at the series' ends.
    before: float
    after: float


class GaussianPath(NamedTuple):
    """x_t given all later ones has the mean means_t + leans_t (x_{t+1} - means_{t+1}), and its entry of `variances`."""

    means: Floats
    gains: Floats
    variances: Floats


@subroutine
def information_smoother(block: Ar1Block, information: Floats, precision: Floats) -> GaussianPath:
    size, phi, step_precision = information.size, block.phi, block.sigma**-2.0
    means, gains, variances = np.empty(size), np.empty(size), np.empty(size)
    prior_precision, prior_information = step_precision * (1 - phi * phi), 0.0
    if not math.isnan(block.before):
        prior_precision, prior_information = step_precision, step_precision * phi * block.before
    for t in range(size):
        diagonal, total_information = prior_precision + precision[t], prior_information + information[t]
        if t < size - 1:
            diagonal += step_precision * phi * phi
        elif not math.isnan(block.after):
            # The end-of-block term (Watanabe and Omori).
            diagonal, total_information = (
                diagonal + step_precision * phi * phi,
                total_information + step_precision * phi * block.after,
            )
        variances[t] = 1 / diagonal
        means[t], gains[t] = total_information * variances[t], step_precision * phi * variances[t]
        prior_precision, prior_information = step_precision * (1 - phi * gains[t]), total_information * gains[t]
    for t in range(size - 2, -1, -1):
        means[t] += gains[t] * means[t + 1]
    return GaussianPath(means, gains, variances)


@kernel
def kalman_smoother(deviations: Floats, noise_variance: float, phi: float, sigma: float) -> tuple[Floats, Floats]:
    """The Kalman smoother's means and variances of x, which is seen through noise. NaN marks a missing day."""
    information, precision = np.empty(deviations.size), np.empty(deviations.size)
    for t in range(deviations.size):
        is_seen = not math.isnan(deviations[t])
        information[t], precision[t] = (deviations[t] / noise_variance, 1 / noise_variance) if is_seen else (0.0, 0.0)
    means, gains, variances = information_smoother(Ar1Block(phi, sigma, math.nan, math.nan), information, precision)
    for t in range(means.size - 2, -1, -1):
        variances[t] += gains[t] ** 2 * variances[t + 1]
    return means, variances
