"""Runs a fit: the method, and then what every method's result shares."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from estimation.arrays import Floats
from estimation.compiled import cache_kernels_in, single_threaded_blas
from estimation.derived import derived_estimates
from estimation.errors import EstimationError
from estimation.execution import Executor
from estimation.grid.likelihood import EXACT, GridModel
from estimation.grid.paths import UNREACHABLE, volatility_paths
from estimation.methods import METHODS
from estimation.model import Model
from estimation.observations import observe
from estimation.plan import make_plan
from estimation.problem import Inference, Plan, Problem
from estimation.results import Estimate, Fit, MarginalLikelihood, Notice
from estimation.sample import Sample, from_returns
from estimation.simulation import simulate

# The parameters' uncertainty is a small part of a path's, so a few well-spread draws carry it.
PATH_DRAWS, PATH_SELECTIONS = 64, 100


def run_fit(sample: Sample, plan: Plan, *, threads: int = 1, on_progress: Callable[[float], None] | None = None) -> Fit:
    """`on_progress` gets the fraction done, on the calling thread, and may raise to stop the fit."""
    with closing(Executor(threads, on_progress)) as executor, single_threaded_blas():
        grid = GridModel(plan.model, observe(sample, plan.model))
        problem = Problem(grid, plan, np.random.default_rng(plan.seed), executor)
        with executor.stage(0.9):
            inference = METHODS[plan.method].infer(problem) if plan.free_parameters else _all_fixed(plan)
        estimates = {name: Estimate(value) for name, value in plan.fixed.items()} | inference.parameters
        point = {name: np.array([estimate.estimate], dtype=float) for name, estimate in estimates.items()}
        log_likelihood = float(grid.log_likelihood(point, EXACT, executor)[0])
        if not math.isfinite(log_likelihood):
            raise EstimationError(UNREACHABLE)
        if not plan.free_parameters and METHODS[plan.method].bayesian:
            inference = replace(inference, log_marginal_likelihood=MarginalLikelihood(log_likelihood, 0.0))
        points = plan.complete(_spread_subset(inference.draws, problem.rng)) if inference.draws else point
        filtered, smoothed = volatility_paths(grid, points, executor)
        if not all(np.isfinite(column).all() for path in (filtered, smoothed) for column in vars(path).values()):
            raise EstimationError("The volatility overflows under these parameters. Lower sigma or phi.")
        return Fit(
            observations=grid.observations.size,
            unit=sample.unit,
            mean=grid.observations.mean,
            tick=sample.tick,
            zero_returns=int(np.count_nonzero(sample.ticks)),
            seed=plan.seed,
            converged=inference.converged,
            warnings=inference.warnings + sample.warnings,
            cpu_seconds=executor.cpu_seconds,
            parameters={name: estimates[name] for name in plan.model.parameter_names},
            derived=inference.derived,
            log_likelihood=log_likelihood,
            log_marginal_likelihood=inference.log_marginal_likelihood,
            draws=inference.draws,
            smoothed=smoothed,
            filtered=filtered,
        )


def _all_fixed(plan: Plan) -> Inference:
    notice = Notice("all_fixed", "Every parameter is fixed, so nothing was estimated or sampled; the paths use them.")
    return Inference({}, derived_estimates(plan.complete({})), converged=True, warnings=(notice,))


def _spread_subset(draws: dict[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
    """One draw from each slice of sigma's posterior: of many such sets, that whose means are nearest the whole's."""
    flat = np.column_stack([values.ravel() for values in draws.values()])
    flat = flat[np.argsort(draws.get("sigma", next(iter(draws.values()))).ravel(), kind="stable")]
    count = min(PATH_DRAWS, len(flat))
    picks = ((np.arange(count) + rng.random((PATH_SELECTIONS, count))) * len(flat) / count).astype(int)
    misses = (flat[picks].mean(axis=1) - flat.mean(axis=0)) / (flat.std(axis=0) + 1e-300)
    chosen = flat[picks[np.square(misses).sum(axis=1).argmin()]]
    return dict(zip(draws, chosen.T, strict=True))


def warm_up(cache_directory: Path) -> None:
    """Compile every kernel, or load it from below `cache_directory`, by running small fits that reach them all."""
    cache_kernels_in(cache_directory)
    values = {"mu": 0.0, "phi": 0.9, "sigma": 0.3, "rho": -0.3, "nu": 1.5}
    model = Model("ged", leverage=True)
    sample = from_returns(np.round(simulate(model, values, 60, np.random.default_rng(0)).returns, 1))
    del values["mu"]
    run_fit(sample, make_plan(sample, model, draws=20, chains=1, seed=0, fixed=values))
    run_fit(sample, make_plan(sample, method="qml", seed=0, fixed={"phi": 0.9, "sigma": 0.3}))
