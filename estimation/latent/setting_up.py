"""From a problem to the arrays that the samplers' kernels read, and back."""

from dataclasses import astuple

import numpy as np

from estimation.arrays import Floats, Points
from estimation.latent.components import LOG_CHI_SQUARE
from estimation.latent.expectation import redraw_path
from estimation.latent.gaussian import smooth
from estimation.latent.priors import FAMILIES, FIRST, LOWER, UPPER
from estimation.latent.state import FLEXIBLE, MU, NAMES, RHO, SKEW_GED, STUDENT, Setup, State
from estimation.laws.base import MEAN_LOG_CHI_SQUARE, VARIANCE_LOG_CHI_SQUARE
from estimation.observations import FIRST_INTERVAL, POSITIVE, Observations
from estimation.parameters import PHI, SIGMA
from estimation.priors import Uniform
from estimation.problem import Problem

# What a kernel reads for a parameter that the model lacks. It makes the shocks normal.
ABSENT = dict.fromkeys(NAMES, 1.0) | {"rho": 0.0, "nu": 2.0, "skew": 0.0}
FIRST_SWEEPS = 5


def set_up(problem: Problem) -> Setup:
    plan, data = problem.plan, problem.grid.observations
    priors = np.zeros((len(NAMES), UPPER + 1))
    for parameter in (parameter for parameter in plan.free_parameters if parameter.name in NAMES):
        prior, ends = plan.priors[parameter.name], [parameter.lower, parameter.upper]
        if isinstance(prior, Uniform):
            ends = [max(ends[0], prior.lower), min(ends[1], prior.upper)]
        priors[NAMES.index(parameter.name)] = FAMILIES.index(prior.family), *(*astuple(prior), 0)[:2], *ends
    priors[MU, [FIRST, LOWER, UPPER]] = _unit_free(priors[MU, [FIRST, LOWER, UPPER]] - data.log_variance)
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
    level = log_squares.mean()
    rough, _ = smooth(log_squares - level, VARIANCE_LOG_CHI_SQUARE, PHI.starts[0], SIGMA.starts[0])
    return rough + level - MEAN_LOG_CHI_SQUARE


def thetas_of(points: Points, data: Observations) -> Floats:
    """A row for each point."""
    thetas = np.column_stack(np.broadcast_arrays(*(points.get(name, ABSENT[name]) for name in NAMES)))
    thetas[:, MU] = _unit_free(thetas[:, MU] - data.log_variance)
    return thetas


def values_of(thetas: Floats, data: Observations, coefficients: tuple[str, ...] = ()) -> dict[str, Floats]:
    """`coefficients` names any columns that follow theta's."""
    return dict(zip(NAMES + coefficients, thetas.T, strict=True)) | {"mu": thetas[:, MU] + data.log_variance}


def first_state(setup: Setup, data: Observations, theta: Floats, rng: np.random.Generator) -> State:
    """With a path as rough as theta implies: from a smooth one, a Gibbs sampler's sigma would collapse."""
    returns = np.where(data.kinds == POSITIVE, 1, -1) * np.exp(data.levels / 2)
    returns[setup.zero_days] = rng.uniform(*setup.zero_ends.T)
    h, without_leverage = setup.reference.copy(), theta * (np.arange(theta.size) != RHO)
    redraw_path(LOG_CHI_SQUARE[10], data.log_squares, without_leverage, h, FIRST_SWEEPS, rng)
    days = np.array([h, returns, np.ones(data.size)])
    size, steps = len(NAMES), np.diag(setup.free * min(3 / np.sqrt(data.size), 0.5))
    return State(theta.copy(), days, np.zeros(size), np.full(size, 0.3), steps, np.zeros((size, size)), np.zeros(5))


def _unit_free(levels: Floats) -> Floats:
    """Without the trace that the unit of the returns leaves in the last bits."""
    return np.round(levels * 2**32) / 2**32
