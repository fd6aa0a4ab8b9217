"""Quasi-maximum likelihood (Asai, 3.C): log y_t^2 = h_t + log z_t^2, with the last term taken as normal."""

import math
from functools import partial

import numpy as np

from estimation.arrays import Floats, Points
from estimation.compiled import kernel
from estimation.laws.base import MEAN_LOG_CHI_SQUARE, VARIANCE_LOG_CHI_SQUARE
from estimation.methods.base import Method
from estimation.methods.point import maximise_quasi_likelihood
from estimation.problem import Inference, Problem


def infer(problem: Problem) -> Inference:
    return maximise_quasi_likelihood(problem, partial(_terms, problem)).inference


def greatest_log_likelihood(problem: Problem) -> float:
    """Of the log squared returns."""
    return float(_terms(problem, maximise_quasi_likelihood(problem, partial(_terms, problem)).values).sum())


def _terms(problem: Problem, points: Points) -> Floats:
    data = problem.grid.observations
    measured = data.log_squares + data.log_variance - MEAN_LOG_CHI_SQUARE
    problem.executor.advance(points["mu"].size)
    rows = zip(points["mu"], points["phi"], points["sigma"], strict=True)
    return np.array([kalman_log_densities(measured, *row) for row in rows])


@kernel
def kalman_log_densities(measured: Floats, mu: float, phi: float, sigma: float) -> Floats:
    """Each observation's term of the quasi-log-likelihood."""
    terms = np.empty(measured.size)
    mean, variance = mu, sigma**2 / (1 - phi**2)
    for t in range(measured.size):
        error, error_variance = measured[t] - mean, variance + VARIANCE_LOG_CHI_SQUARE
        terms[t] = -0.5 * (math.log(2 * math.pi * error_variance) + error**2 / error_variance)
        gain = variance / error_variance
        mean = mu + phi * (mean + gain * error - mu)
        variance = phi**2 * variance * (1 - gain) + sigma**2
    return terms


METHOD = Method(
    infer,
    description="Quasi-maximum likelihood, by the Kalman filter on log squared returns, with sandwich standard errors.",
    laws=("normal",),
    leverage=False,
    approximate=True,
)
