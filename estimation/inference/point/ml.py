"""Maximum likelihood, on the grid filter's exact likelihood."""

from functools import partial

import numpy as np

from volserve.estimation.filters.grid.likelihood import FAST, SMOOTH
from volserve.estimation.inference.method import Method
from volserve.estimation.inference.point.coordinates import Coordinates
from volserve.estimation.inference.point.maximising import maximise, rough_search
from volserve.estimation.inference.problem import Inference, Problem
from volserve.estimation.model.specification import PARTS
from volserve.estimation.numerics.search import find_peaks
from volserve.estimation.results import Notice

# An efficient estimator falls short by about half the number of parameters, and these by a few times that.
TOLERATED_SHORTFALL = 10.0


def infer(problem: Problem) -> Inference:
    """Maximise the grid filter's log-likelihood, sum log p(y_t | y_1..y_{t-1}); see Asai (1998), 3.F."""
    smooth, fast = (partial(problem.grid.log_likelihood, accuracy=a, executor=problem.executor) for a in (SMOOTH, FAST))
    return maximise(problem, smooth, rough_log_likelihood=fast).inference


def rough_maximum(problem: Problem) -> float:
    """The highest log-likelihood that a rough search finds from one start, or -inf if it finds none."""
    log_likelihood = partial(problem.grid.log_likelihood, accuracy=FAST, executor=problem.executor)
    if not problem.plan.free_parameters:
        return float(np.nan_to_num(log_likelihood(problem.plan.complete({}))[0], nan=-np.inf))
    coordinates = Coordinates(problem)
    peaks = find_peaks(rough_search(coordinates, log_likelihood), coordinates.starts()[:1])
    return peaks[0].value if peaks else -np.inf


def shortfall_warnings(problem: Problem, log_likelihood: float) -> tuple[Notice, ...]:
    """Warn if another method's estimates, which have this exact log-likelihood, lie far below the maximum."""
    if (shortfall := rough_maximum(problem) - log_likelihood) <= TOLERATED_SHORTFALL:
        return ()
    message = (
        f"The exact log-likelihood at these estimates is {shortfall:.0f} below its maximum, so the data reject them. "
        f"{problem.plan.method} is easily misled, by outliers above all. Take volatility and risk from mcmc or ml."
    )
    return (Notice("far_from_likelihood", message),)


METHOD = Method(
    infer,
    description="Maximum likelihood, on the exact likelihood.",
    parts=tuple(PARTS),
    bridges_missing=True,
    least_nanoseconds=lambda plan: 1400 * len(plan.free_parameters) ** 1.5,
)
