"""Quasi-maximum likelihood (Asai, 3.C): log y_t^2 = h_t + log z_t^2, with the last term taken as normal."""

import math

import numpy as np

from estimation.arrays import Floats, Points
from estimation.compiled import kernel
from estimation.laws.base import MEAN_LOG_CHI_SQUARE
from estimation.long_run import long_run_covariance
from estimation.methods.base import Method
from estimation.methods.coordinates import Coordinates
from estimation.methods.point import maximise
from estimation.problem import Inference, Problem

NOISE_VARIANCE = math.pi**2 / 2


def infer(problem: Problem) -> Inference:
    data = problem.grid.observations
    measured = data.log_squares + data.log_variance - MEAN_LOG_CHI_SQUARE

    def terms(points: Points) -> Floats:
        problem.executor.advance(points["mu"].size)
        rows = zip(points["mu"], points["phi"], points["sigma"], strict=True)
        return np.array([kalman_log_densities(measured, *row) for row in rows])

    def score_covariance(coordinates: Coordinates, point: Floats) -> Floats:
        # The errors are not normal, so the scores are not independent.
        return long_run_covariance(coordinates.gradient(terms, point))

    return maximise(problem, lambda points: terms(points).sum(axis=1), score_covariance)


@kernel
def kalman_log_densities(measured: Floats, mu: float, phi: float, sigma: float) -> Floats:
    """Each observation's term of the quasi-log-likelihood."""
    terms = np.empty(measured.size)
    mean, variance = mu, sigma**2 / (1 - phi**2)
    for t in range(measured.size):
        error, error_variance = measured[t] - mean, variance + NOISE_VARIANCE
        terms[t] = -0.5 * (math.log(2 * math.pi * error_variance) + error**2 / error_variance)
        gain = variance / error_variance
        mean = mu + phi * (mean + gain * error - mu)
        variance = phi**2 * variance * (1 - gain) + sigma**2
    return terms


METHOD = Method(
    "Quasi-maximum likelihood, by the Kalman filter on log squared returns, with sandwich standard errors.",
    infer,
    laws=("normal",),
    leverage=False,
)
