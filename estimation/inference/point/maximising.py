"""What the point estimators share: the search for the maximum, and the warnings about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import UNREACHABLE
from volserve.estimation.inference.point.coordinates import Coordinates
from volserve.estimation.inference.point.wald import (
    approximate_draws,
    derived_intervals,
    invert_curvature,
    parameter_estimates,
)
from volserve.estimation.inference.problem import Inference, Problem
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.newey_west import long_run_covariance
from volserve.estimation.numerics.search import Peak, Search, curvature_at, find_peaks, newton_ascent
from volserve.estimation.results import Z_95, Notice

# A log-likelihood this far below the maximum lies at the edge of a 95% interval.
LIKELIHOOD_MARGIN = Z_95**2 / 2
# From this far below, moving the other parameters may still bring a bound within that margin.
PROFILED_MARGIN = 10.0
# Simulation may add this share of a standard error to an estimate.
MOST_SIMULATION_ERROR = 0.33
AT_THE_EDGE = (
    "The estimates lie at the edge of what the model allows, as they do when ARMA errors have a unit root, and so have "
    "no standard errors. Check that these are returns, or use mcmc."
)


@dataclass(frozen=True)
class Maximum:
    """A point estimate: what is reported of it, and its place and covariance on the search scales."""

    inference: Inference
    coordinates: Coordinates
    point: Floats
    covariance: Floats

    @property
    def values(self) -> dict[str, Floats]:
        return self.coordinates.values(self.point[None])


def maximise(
    problem: Problem,
    log_likelihood: Callable[[Points], Floats],
    terms: Callable[[Points], Floats] | None = None,
    rough_log_likelihood: Callable[[Points], Floats] | None = None,
) -> Maximum:
    """Maximise a log-likelihood from several starts, and give the estimates with their standard errors.

    With H minus the Hessian, the covariance is H^-1. If each observation's `terms` are given, it is White's (1982)
    sandwich H^-1 S H^-1, where S is the long-run covariance of the scores.

    `rough_log_likelihood` is a cheaper function, which brings the search near each maximum.
    """
    coordinates, cheap = Coordinates(problem), rough_log_likelihood or log_likelihood
    search = _search(coordinates, log_likelihood)
    rough = rough_search(coordinates, cheap)
    with problem.executor.stage(1.0, steps=25 * len(coordinates.parameters) ** 2):
        peaks = _refine(search, find_peaks(rough, coordinates.starts()))
        if not peaks:
            raise EstimationError(UNREACHABLE)
        peak, reachable = _probe_bounds(search, peaks[0])
    return _describe(coordinates, rough, [peak, *peaks[1:]], reachable, terms)


def maximise_quasi_likelihood(problem: Problem, terms: Callable[[Points], Floats]) -> Maximum:
    """Maximise the sum of the observations' terms, with sandwich standard errors."""
    return maximise(problem, lambda points: terms(points).sum(axis=1), terms)


def describe_point(problem: Problem, terms: Callable[[Points], Floats], point: Floats) -> Maximum:
    """Sandwich standard errors and warnings for a maximum that was found in another way, such as by EM."""
    coordinates = Coordinates(problem)
    search = _search(coordinates, lambda points: terms(points).sum(axis=1))
    peak = Peak(point, float(search.function(point[None])[0]), curvature_at(search, point), converged=True)
    if not np.isfinite(peak.curvature).all():
        raise EstimationError(UNREACHABLE)
    return _describe(coordinates, search, [peak], _probe_bounds(search, peak)[1], terms)


def with_simulation_errors(found: Maximum, errors: Floats, doubt: str | None) -> Inference:
    """Add the Monte Carlo errors, given on the coordinates' scale. Large ones or a `doubt` mark the fit unconverged."""
    inference, parameters = found.inference, {}
    shares = errors / np.sqrt(np.maximum(np.diag(found.covariance), 1e-300))
    for (name, estimate), share in zip(inference.parameters.items(), shares.tolist(), strict=True):
        parameters[name] = replace(estimate, mcse=share * estimate.sd) if estimate.sd else estimate
        if estimate.sd and share > MOST_SIMULATION_ERROR:
            doubt = doubt or f"it moves {name} by {share:.0%} of its standard error"
    if not doubt:
        return replace(inference, parameters=parameters)
    message = f"The simulation is too rough: {doubt}. Do not rely on these numbers. Raise `options.paths`, or use ml."
    warnings = (Notice("not_converged", message), *inference.warnings)
    return replace(inference, parameters=parameters, converged=False, warnings=warnings)


def rough_search(coordinates: Coordinates, log_likelihood: Callable[[Points], Floats]) -> Search:
    """A search with loose tolerances, which only has to come near each maximum."""
    return replace(_search(coordinates, log_likelihood), resolution=0.3, tolerance=0.01, rough=True)


def _search(coordinates: Coordinates, log_likelihood: Callable[[Points], Floats]) -> Search:
    lower, upper = coordinates.bounds()
    return Search(lambda x: log_likelihood(coordinates.values(x)), lower, upper, np.full(lower.size, 0.8), 0.05, 1e-5)


def _describe(
    coordinates: Coordinates,
    search: Search,
    peaks: list[Peak],
    reachable: list[bool],
    terms: Callable[[Points], Floats] | None,
) -> Maximum:
    peak = peaks[0]
    interior = (peak.point > search.lower) & (peak.point < search.upper)
    covariance, identified = invert_curvature(peak.curvature, interior)
    if terms:
        scores = coordinates.gradient(terms, peak.point)
        if not np.isfinite(scores).all():
            raise EstimationError(AT_THE_EDGE)
        # The errors are not of the law assumed, so the scores are not independent.
        covariance = covariance @ long_run_covariance(scores) @ covariance

    warnings = [
        _boundary_warning(parameter, bool(interior[k]))
        for k, parameter in enumerate(coordinates.parameters)
        if reachable[k] or not interior[k]
    ]
    if flat := [p.name for k, p in enumerate(coordinates.parameters) if interior[k] and not identified[k]]:
        message = f"The likelihood is flat in {', '.join(flat)}: the data do not determine it. Fix it, or use mcmc."
        warnings.append(Notice("not_identified", message))
    if any(other.value > peak.value - LIKELIHOOD_MARGIN and _is_apart(peak, other) for other in peaks[1:]):
        message = "The likelihood has another maximum nearly as high, which the intervals leave out. Use mcmc."
        warnings.append(Notice("several_maxima", message))
    if not peak.converged:
        message = "The search stopped short of a maximum. Do not rely on these numbers; use mcmc."
        warnings.insert(0, Notice("not_converged", message))
    inference = Inference(
        parameter_estimates(coordinates, peak.point, covariance, identified),
        derived_intervals(coordinates, peak.point, covariance, identified),
        peak.converged and not flat,
        tuple(warnings),
        approximate_draws=approximate_draws(coordinates, search, peak, covariance),
    )
    return Maximum(inference, coordinates, peak.point, covariance)


def _refine(search: Search, rough_peaks: list[Peak]) -> list[Peak]:
    """Those that may be the highest, or nearly so."""
    peaks: list[Peak] = []
    for rough in rough_peaks:
        near_the_top = rough.value > rough_peaks[0].value - PROFILED_MARGIN
        if near_the_top and (peak := newton_ascent(search, rough.point, peaks, rough.curvature)):
            peaks.append(peak)
    return sorted(peaks, key=lambda peak: -peak.value)


def _probe_bounds(search: Search, peak: Peak) -> tuple[Peak, list[bool]]:
    """A likelihood that levels off toward a bound stops the search early. Also: which bounds it cannot rule out."""
    reachable = []
    for k in range(peak.point.size):
        trials = np.tile(peak.point, (2, 1))
        trials[:, k] = search.lower[k], search.upper[k]
        # A bound many standard errors away is slow to evaluate, and hopeless. On a log scale 0 is infinitely far,
        # but the likelihood levels off toward it within a few units.
        trials = trials[np.minimum((trials[:, k] - peak.point[k]) ** 2, 4) * peak.curvature[k, k] < 100]
        values = np.nan_to_num(search.function(trials), nan=-np.inf) if len(trials) else np.array([-np.inf])
        best = values.max()
        if peak.value - PROFILED_MARGIN < best <= peak.value - LIKELIHOOD_MARGIN:
            trial = trials[values.argmax()]
            profiled = newton_ascent(replace(search, tolerance=0.02).holding(k, trial[k]), trial)
            best = profiled.value if profiled else best
        reachable.append(bool(best > peak.value - LIKELIHOOD_MARGIN))
        if values.max() > peak.value + search.tolerance / 10:
            peak = newton_ascent(search, trials[values.argmax()]) or peak
    return peak, reachable


def _is_apart(peak: Peak, other: Peak) -> bool:
    offset = other.point - peak.point
    return other.converged and bool(offset @ peak.curvature @ offset > Z_95**2)


def _boundary_warning(parameter: Parameter, interior: bool) -> Notice:
    lowest, highest = parameter.search_range or (parameter.lower, parameter.upper)
    where = f"boundary of its range, {lowest:g} to {highest:g}"
    if interior:
        return Notice("boundary", f"{parameter.name} could as well be at the {where}, so its interval is too narrow.")
    return Notice(
        "boundary",
        f"{parameter.name} is at the {where}. It has no standard error, and the others' take it as known. "
        "Try a simpler model, or mcmc.",
    )
