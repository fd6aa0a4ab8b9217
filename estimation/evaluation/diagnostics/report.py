"""All the diagnostics of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from volserve.estimation.data.sample import Sample
from volserve.estimation.evaluation.diagnostics.chains import ChainReport, chain_report
from volserve.estimation.evaluation.diagnostics.densities import (
    Density,
    densities,
    dominant_prior_warnings,
    prior_cuts,
    prior_share,
)
from volserve.estimation.evaluation.diagnostics.moments import MomentComparison, bare_shocks, compare_moments
from volserve.estimation.evaluation.diagnostics.residuals import misfit_warnings, pit_residuals, residual_tests
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.inference.problem import Plan
from volserve.estimation.model.priors import Prior
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.results import Notice, Test, finite_or_none


@dataclass(frozen=True)
class ParameterReport(ChainReport):
    """One parameter's chain diagnostics, with its posterior beside its prior."""

    prior_share: float
    density: Density | None


@dataclass(frozen=True)
class Report:
    """The diagnostics of a fit: its parameters, its implied moments, and its residuals with their tests."""

    # Both are empty where nothing was sampled.
    parameters: dict[str, ParameterReport]
    correlations: dict[str, dict[str, float | None]]
    moments: MomentComparison
    tests: dict[str, Test]
    pit: Floats
    normal_scores: Floats
    warnings: list[Notice]


def diagnose_fit(state: FilteredState, sample: Sample, draws: Points, priors: Mapping[str, Prior], seed: int) -> Report:
    """Compute all the diagnostics of a fit. `draws` is empty for a point estimator."""
    fixed = {name: float(values[0]) for name, values in state.points.items() if name not in draws}
    plan = Plan(state.model, "mcmc", None, None, None, seed, dict(priors), fixed)
    parameters, cuts = {}, prior_cuts(plan) if draws else {}
    for name, chains in draws.items():
        described = state.model.parameter(name, "draws"), priors[name], chains, cuts.get(name, np.ones_like)
        share, density = prior_share(*described), densities(*described)
        parameters[name] = ParameterReport(**vars(chain_report(chains)), prior_share=share, density=density)
    pit = pit_residuals(state, sample, seed)
    tests = residual_tests(pit[~sample.is_missing])
    warnings = misfit_warnings(tests) + dominant_prior_warnings({n: each.prior_share for n, each in parameters.items()})
    moments = compare_moments(state, bare_shocks(state, sample))
    return Report(parameters, _correlations(draws), moments, tests, pit, special.ndtri(pit), warnings)


def _correlations(draws: Points) -> dict[str, dict[str, float | None]]:
    if not draws:
        return {}
    with np.errstate(invalid="ignore", divide="ignore"):
        matrix = np.atleast_2d(np.corrcoef([values.ravel() for values in draws.values()]))
    rows = zip(draws, matrix, strict=True)
    return {name: dict(zip(draws, map(finite_or_none, row), strict=True)) for name, row in rows}
