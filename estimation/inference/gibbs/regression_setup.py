"""From a model with a mean or with regressors to the start of one chain."""

import math
from dataclasses import replace

import numpy as np

from volserve.estimation.filters.theta import MU, NAMES
from volserve.estimation.inference.conditions import CHECKED_POINTS, trial_points
from volserve.estimation.inference.gibbs.kernels.priors import FIRST
from volserve.estimation.inference.gibbs.kernels.regression import (
    LINEAR,
    NONLINEAR,
    PATH_HELD,
    VARIANCE_HELD,
    Regression,
)
from volserve.estimation.inference.gibbs.kernels.state import RETURN, Setup, State
from volserve.estimation.inference.gibbs.setting_up import first_state, reference_path
from volserve.estimation.inference.problem import Plan, Problem
from volserve.estimation.model.design import Design
from volserve.estimation.model.mean import lag_coefficients, shocks_of
from volserve.estimation.model.priors import Normal
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats

# A chain starts from the best of so many draws of the lags, so that the chains start apart, but not far off.
TRIED_LAGS = 16
# Added to the squared residuals in the search for a first path, in units of their mean.
OFFSET = 1e-3


def coefficient_names(model: Model) -> tuple[str, ...]:
    """The names of the parameters that are not in theta, in the order of `Regression.coefficients`."""
    return tuple(name for name in model.parameter_names if name not in NAMES)


def start_regression(
    problem: Problem, setup: Setup, theta: Floats, rng: np.random.Generator
) -> tuple[Regression, Setup, State]:
    """The first coefficients, setup and state of one chain.

    Each chain needs a setup of its own, since the coefficients move its zero returns' intervals and its prior of mu.
    """
    plan, data = problem.plan, problem.grid.observations
    assert data.design
    design, unit, names = data.design, math.exp(data.log_variance / 2), coefficient_names(plan.model)
    point, zero_days = _first_point(plan, design, rng), np.flatnonzero(design.ticks)
    priors = [prior if isinstance(prior := plan.priors.get(name), Normal) else Normal(0, 1) for name in names]
    centres = design.volatility_matrix.mean(axis=0) * setup.free[MU]
    own = Regression(
        np.array([point[name][0] for name in names]),
        np.array([prior.mean for prior in priors], float),
        np.array([prior.sd for prior in priors], float),
        *_blocks(plan),
        ar=plan.model.ar,
        ma=plan.model.ma,
        returns=design.returns / unit,
        mean_rows=np.ascontiguousarray(design.mean_matrix.T / unit),
        volatility_rows=np.ascontiguousarray((design.volatility_matrix - centres).T),
        centres=centres,
        prior_mu=float(setup.priors[MU, FIRST]),
        reaches=design.ticks[zero_days] / (2 * unit),
    )

    mean_offset = float(own.coefficients[len(names) - centres.size :] @ centres)
    weights = np.exp((mean_offset - design.log_variance_offsets(point)) / 2)
    shocks = design.shocks(point) / unit * weights
    ends = shocks[zero_days, None] + np.outer(own.reaches * weights[zero_days], [-1, 1])
    shocks[zero_days] = rng.uniform(*ends.T)
    log_squares = np.log(shocks**2 + OFFSET * np.mean(shocks**2))
    reference = reference_path(log_squares)
    setup = setup._replace(priors=setup.priors.copy(), zero_days=zero_days, zero_ends=ends, reference=reference)
    setup.priors[MU, FIRST] += mean_offset
    theta = np.where((np.arange(theta.size) == MU) & setup.free, reference.mean(), theta)
    state = first_state(setup, replace(data, log_squares=log_squares), theta, rng)
    state.days[RETURN] = shocks
    return own, setup, state


def _blocks(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    model, names = plan.model, coefficient_names(plan.model)
    groups = model.mean_coefficients, lag_coefficients("ar", model.ar), lag_coefficients("ma", model.ma)
    mean, ar, ma, volatility = (
        np.isin(names, [p.name for p in group if p.name not in plan.fixed])
        for group in (*groups, model.volatility_coefficients)
    )
    # Where their roots nearly cancel, the ar and the ma coefficients can only move together.
    blocks = [(LINEAR, mean), (LINEAR, ar), (NONLINEAR, ma | ar & ma.any())]
    blocks += [(PATH_HELD, volatility), (VARIANCE_HELD, volatility)]
    kinds, members = map(np.array, zip(*blocks, strict=True))
    return kinds[members.any(axis=1)], members[members.any(axis=1)]


def _first_point(plan: Plan, design: Design, rng: np.random.Generator) -> dict[str, Floats]:
    trials, model = trial_points(plan, CHECKED_POINTS), plan.model
    zeros = {name: np.zeros(1) for name in coefficient_names(model)}
    chosen = rng.permutation(np.flatnonzero(model.admits(trials)))[:TRIED_LAGS]
    points = [_regressed(plan, design, zeros | {name: v[k : k + 1] for name, v in trials.items()}) for k in chosen]
    return min(points, key=lambda point: float(np.square(design.shocks(point)).sum()))


def _regressed(plan: Plan, design: Design, point: dict[str, Floats]) -> dict[str, Floats]:
    """With the mean's free coefficients at their least squares, given the lags."""
    free = {p.name: k for k, p in enumerate(plan.model.mean_coefficients) if p.name not in plan.fixed}
    (ar,), (ma,) = plan.model.lags(point)
    if not free:
        return point
    columns = shocks_of(design.mean_matrix[:, list(free.values())], ar, ma)
    lengths = np.linalg.norm(columns, axis=0)
    moves = np.linalg.lstsq(columns / lengths, design.shocks(point))[0] / lengths
    return point | {name: point[name] + move for name, move in zip(free, moves, strict=True)}
