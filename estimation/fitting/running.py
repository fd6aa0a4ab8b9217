"""Runs a fit: the method, and then what every method's result shares."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import EXACT, UNREACHABLE, GridModel
from volserve.estimation.filters.grid.paths import path_draws, volatility_paths
from volserve.estimation.filters.observations import observe
from volserve.estimation.fitting.identification import (
    doubts_of_measurements,
    identification_warnings,
    measurement_warnings,
    relevant_to,
)
from volserve.estimation.fitting.plausibility import plausibility_warnings
from volserve.estimation.fitting.result import Fit
from volserve.estimation.forecast.state import STATE_DRAWS, FilteredState, filter_whole
from volserve.estimation.inference.methods import METHODS
from volserve.estimation.inference.planning import scope_of
from volserve.estimation.inference.point.ml import shortfall_warnings
from volserve.estimation.inference.problem import Inference, Plan, Problem
from volserve.estimation.model.derived import derived_estimates
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor, Threads
from volserve.estimation.numerics.thinning import representative
from volserve.estimation.results import Estimate, MarginalLikelihood, Notice, Paths

IMPOSSIBLE_ESTIMATES = (
    "This method's estimates make the returns all but impossible, as they do after a jump or with a fixed value in "
    "the wrong unit. Use mcmc or ml."
)


def run_fit(
    sample: Sample, plan: Plan, *, threads: Threads = 1, on_progress: Callable[[float], None] | None = None
) -> Fit:
    """Estimate the model, and compute its volatility paths, its filtered state and its warnings.

    `on_progress` is called on the calling thread with the fraction done, and may raise to stop the fit.
    """
    with closing(Executor(threads, on_progress)) as executor, single_threaded_blas():
        grid = GridModel(plan.model, observe(sample, plan.model))
        problem = Problem(grid, plan, np.random.default_rng(plan.seed), executor)
        with executor.stage(0.9):
            inference = infer(problem)
        point = point_of(plan, inference)
        log_likelihood = float(grid.log_likelihood(point, EXACT, executor)[0])
        is_approximate = bool(plan.free_parameters) and METHODS[plan.method].approximate
        if not math.isfinite(log_likelihood):
            raise EstimationError(IMPOSSIBLE_ESTIMATES if is_approximate else UNREACHABLE)
        if is_approximate:
            inference = replace(inference, warnings=inference.warnings + shortfall_warnings(problem, log_likelihood))
        if not plan.free_parameters and METHODS[plan.method].bayesian:
            inference = replace(inference, log_marginal_likelihood=MarginalLikelihood(log_likelihood, 0.0))
        points = plausible_points(plan, inference, STATE_DRAWS)
        doubts = identification_warnings(problem, points, log_likelihood)
        doubts += measurement_warnings(problem, sample, point)
        state = filter_whole(grid, points, executor)
        count = path_draws(plan.model, grid.observations.size)
        path_points = {name: values[:count] for name, values in points.items()} if inference.draws else point
        paths = volatility_paths(grid, path_points, executor)
        paths = paths._replace(smoothed=inference.smoothed or paths.smoothed)
        return fit_of(sample, problem, inference, log_likelihood, state, paths, doubts)


def fit_of(
    sample: Sample,
    problem: Problem,
    inference: Inference,
    log_likelihood: float,
    state: FilteredState,
    paths: Paths,
    doubts: tuple[Notice, ...],
) -> Fit:
    """The result, with the warnings about the data and about tomorrow's figure after these `doubts`."""
    plan, data, estimates = problem.plan, problem.grid.observations, _estimates(problem.plan, inference)
    if not all(np.isfinite(column).all() for path in paths for column in vars(path).values()):
        raise EstimationError("The volatility overflows under these parameters. Lower sigma or phi.")
    doubts += doubts_of_measurements(plan.model, sample) + plausibility_warnings(state, data, sample.seen_returns)
    return Fit(
        observations=data.size,
        unit=sample.unit,
        mean=data.mean,
        tick=sample.tick,
        zero_returns=int(np.count_nonzero(sample.ticks)),
        missing_returns=int(sample.is_missing.sum()),
        positions=sample.positions,
        seed=plan.seed,
        converged=inference.converged,
        warnings=inference.warnings + doubts + relevant_to(plan.model, sample.warnings),
        cpu_seconds=problem.executor.cpu_seconds,
        parameters={name: estimates[name] for name in plan.model.parameter_names},
        derived=inference.derived,
        log_likelihood=log_likelihood,
        log_marginal_likelihood=inference.log_marginal_likelihood,
        details=inference.details,
        draws=inference.draws,
        smoothed=paths.smoothed,
        filtered=paths.filtered,
        _state=state,
    )


def infer(problem: Problem) -> Inference:
    """Run the plan's method. One that cannot handle missing returns gets the others as if they were consecutive."""
    plan = problem.plan
    if not plan.free_parameters:
        return _all_fixed(plan)
    data = problem.grid.observations
    if scope_of(plan).bridges_missing or not data.is_missing.any():
        return METHODS[plan.method].infer(problem)
    inference = METHODS[plan.method].infer(replace(problem, grid=GridModel(plan.model, data.consecutive())))
    message = (
        f"{plan.sampler or plan.method} cannot bridge the {data.is_missing.sum():,} missing returns, so it estimated "
        "the parameters as if the others were consecutive. The paths and forecasts do bridge them."
    )
    return replace(inference, smoothed=None, warnings=(*inference.warnings, Notice("missing_joined", message)))


def plausible_points(plan: Plan, inference: Inference, count: int) -> dict[str, Floats]:
    """At most so many equally weighted values of all the parameters, which together carry their uncertainty."""
    draws = inference.draws or inference.approximate_draws
    return plan.complete(representative(draws, count)) if draws else point_of(plan, inference)


def _estimates(plan: Plan, inference: Inference) -> dict[str, Estimate]:
    return {name: Estimate(value) for name, value in plan.fixed.items()} | inference.parameters


def point_of(plan: Plan, inference: Inference) -> dict[str, Floats]:
    """The estimates and the fixed values, as a single draw."""
    return {name: np.array([each.estimate], dtype=float) for name, each in _estimates(plan, inference).items()}


def _all_fixed(plan: Plan) -> Inference:
    notice = Notice("all_fixed", "Every parameter is fixed, so nothing was estimated or sampled; the paths use them.")
    return Inference({}, derived_estimates(plan.model, plan.complete({})), converged=True, warnings=(notice,))
