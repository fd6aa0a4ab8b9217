"""Quasi-maximum likelihood (Asai, 3.C): log y_t^2 = h_t + log z_t^2, with the last term taken as normal."""

from functools import partial

import numpy as np

from volserve.estimation.filters.kalman import kalman_filter
from volserve.estimation.inference.method import Method
from volserve.estimation.inference.point.maximising import maximise_quasi_likelihood
from volserve.estimation.inference.problem import Inference, Problem
from volserve.estimation.model.laws.base import MEAN_LOG_CHI_SQUARE
from volserve.estimation.numerics.arrays import Floats, Points


def infer(problem: Problem) -> Inference:
    """Maximise the Kalman filter's quasi-likelihood (Harvey, Ruiz and Shephard, 1994), with sandwich errors."""
    return maximise_quasi_likelihood(problem, partial(_terms, problem)).inference


def greatest_log_likelihood(problem: Problem) -> float:
    """The maximum of the quasi-log-likelihood, as a density of the log squared returns."""
    return float(_terms(problem, maximise_quasi_likelihood(problem, partial(_terms, problem)).values).sum())


def _terms(problem: Problem, points: Points) -> Floats:
    data = problem.grid.observations
    measured = data.log_squares + data.log_variance - MEAN_LOG_CHI_SQUARE
    problem.executor.advance(points["mu"].size)
    rows = zip(points["mu"], points["phi"], points["sigma"], strict=True)
    return np.array([kalman_filter(measured, *row) for row in rows])


METHOD = Method(
    infer,
    description="Quasi-maximum likelihood, by the Kalman filter on log squared returns, with sandwich standard errors.",
    laws=("normal",),
    leverage=False,
    approximate=True,
)
