"""The Kalman smoother in information form, for the log-variance's deviation x = h - mu.

    transition     x_{t+1} = phi x_t + sigma eta_t,    eta_t ~ N(0, 1)
    measurement    p(day t | x_t) is proportional to exp(information_t x_t - precision_t x_t^2 / 2)

A measurement d_t = x_t + noise with variance R has the information d_t / R and the precision 1 / R, and a missing day
has 0 for both. A second-order expansion of any other log density has this form too.

The posterior precision matrix of the path is tridiagonal. Its factors L D L' give the means, the variances and draws in
one pass each, with the same results as the usual covariance form (Rue, 2001).
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel, subroutine


class Ar1Block(NamedTuple):
    """The AR(1) prior of a run of consecutive days, given the states on either side of it."""

    phi: float
    sigma: float
    # x on the day before and on the day after; NaN at the series' ends.
    before: float
    after: float


class GaussianPath(NamedTuple):
    """The normal law of a path, factorised so that it can be drawn from the last day back.

        x_t | x_{t+1} ~ N(means_t + gains_t (x_{t+1} - means_{t+1}), variances_t)

    `means` are the smoothed means. `variances` are conditional on the next day, and so are not the smoothed ones.
    """

    means: Floats
    gains: Floats
    variances: Floats


@subroutine
def information_smoother(block: Ar1Block, information: Floats, precision: Floats) -> GaussianPath:
    """The posterior of a block of states, given each day's information and precision.

    With Q the tridiagonal precision matrix of the AR(1), and b the information that the block's neighbours give,

        x ~ N(M^-1 (b + information), M^-1),    M = Q + diag(precision)

    A forward pass eliminates one day after another, and a backward pass substitutes for the means.
    """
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
    """The smoothed means and variances of x, given deviations_t = x_t + noise_t. NaN marks a missing day.

    Var(x_t | all days) = Var(x_t | x_{t+1}, all days) + gain_t^2 Var(x_{t+1} | all days)
    """
    information, precision = np.empty(deviations.size), np.empty(deviations.size)
    for t in range(deviations.size):
        is_seen = not math.isnan(deviations[t])
        information[t], precision[t] = (deviations[t] / noise_variance, 1 / noise_variance) if is_seen else (0.0, 0.0)
    means, gains, variances = information_smoother(Ar1Block(phi, sigma, math.nan, math.nan), information, precision)
    for t in range(means.size - 2, -1, -1):
        variances[t] += gains[t] ** 2 * variances[t + 1]
    return means, variances
