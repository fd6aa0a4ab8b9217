"""From a problem to the arrays that the samplers' kernels read, and back."""

from dataclasses import astuple

import numpy as np

from volserve.estimation.filters.kalman_smoother import kalman_smoother
from volserve.estimation.filters.log_square_mixtures import LOG_CHI_SQUARE
from volserve.estimation.filters.observations import FIRST_INTERVAL, POSITIVE, Observations
from volserve.estimation.filters.theta import MU, NAMES, RHO, unit_free_mu
from volserve.estimation.inference.gibbs.kernels.expectation import redraw_path
from volserve.estimation.inference.gibbs.kernels.priors import FAMILIES, FIRST, LOWER, UPPER
from volserve.estimation.inference.gibbs.kernels.state import FLEXIBLE, SKEW_GED, STUDENT, Setup, State
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.laws.base import MEAN_LOG_CHI_SQUARE, VARIANCE_LOG_CHI_SQUARE
from volserve.estimation.model.parameters import PHI, SIGMA
from volserve.estimation.model.priors import Uniform
from volserve.estimation.numerics.arrays import Floats

FIRST_SWEEPS = 5


def set_up(problem: Problem) -> Setup:
    """The problem as the kernels read it, for returns in units of their standard deviation."""
    plan, data = problem.plan, problem.grid.observations
    priors = np.zeros((len(NAMES), UPPER + 1))
    for parameter in (parameter for parameter in plan.free_parameters if parameter.name in NAMES):
        prior, ends = plan.priors[parameter.name], [parameter.lower, parameter.upper]
        if isinstance(prior, Uniform):
            ends = [max(ends[0], prior.lower), min(ends[1], prior.upper)]
        priors[NAMES.index(parameter.name)] = FAMILIES.index(prior.family), *(*astuple(prior), 0)[:2], *ends
    priors[MU, [FIRST, LOWER, UPPER]] = unit_free_mu(priors[MU, [FIRST, LOWER, UPPER]] - data.log_variance)
    zero_days = np.flatnonzero(data.kinds >= FIRST_INTERVAL)
    return Setup(
        law={"t": STUDENT, "flexible": FLEXIBLE}.get(plan.model.errors, SKEW_GED),
        free=np.array([name in plan.priors for name in NAMES]),
        priors=priors,
        zero_days=zero_days,
        zero_ends=data.intervals[data.kinds[zero_days] - FIRST_INTERVAL] * np.exp(data.levels[zero_days, None] / 2),
        reference=reference_path(data.log_squares),
        mixture=LOG_CHI_SQUARE[10],
    )


def reference_path(log_squares: Floats) -> Floats:
    """A rough path of h: the Kalman smoother on the log squared returns, at typical values of phi and sigma."""
    level = log_squares.mean()
    rough, _ = kalman_smoother(log_squares - level, VARIANCE_LOG_CHI_SQUARE, PHI.starts[0], SIGMA.starts[0])
    return rough + level - MEAN_LOG_CHI_SQUARE


def first_state(setup: Setup, data: Observations, theta: Floats, rng: np.random.Generator) -> State:
    """A chain's first state. Its path is drawn given theta, since from a smooth path sigma would collapse."""
    returns = np.where(data.kinds == POSITIVE, 1, -1) * np.exp(data.levels / 2)
    returns[setup.zero_days] = rng.uniform(*setup.zero_ends.T)
    h, without_leverage = setup.reference.copy(), theta * (np.arange(theta.size) != RHO)
    redraw_path(LOG_CHI_SQUARE[10], data.log_squares, without_leverage, h, FIRST_SWEEPS, rng)
    days = np.array([h, returns, np.ones(data.size)])
    size, steps = len(NAMES), np.diag(setup.free * min(3 / np.sqrt(data.size), 0.5))
    return State(theta.copy(), days, np.zeros(size), np.full(size, 0.3), steps, np.zeros((size, size)), np.zeros(5))
