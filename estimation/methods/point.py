"""What the point estimators share: the search for the maximum, and the warnings about it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimation.arrays import Floats, Points
from estimation.errors import EstimationError
from estimation.grid.likelihood import UNREACHABLE
from estimation.methods.coordinates import Coordinates
from estimation.methods.wald import Z_95, approximate_draws, derived_intervals, invert_curvature, parameter_estimates
from estimation.parameters import Parameter
from estimation.problem import Inference, Problem
from estimation.results import Notice
from estimation.search import Peak, Search, climb, find_peaks

# A log-likelihood this far below the maximum lies at the edge of a 95% interval.
LIKELIHOOD_MARGIN = Z_95**2 / 2
# From this far below, moving the other parameters may still bring a bound within that margin.
PROFILED_MARGIN = 10.0


def maximise(
    problem: Problem,
    log_likelihood: Callable[[Points], Floats],
    score_covariance: Callable[[Coordinates, Floats], Floats] | None = None,
    rough_log_likelihood: Callable[[Points], Floats] | None = None,
) -> Inference:
    """With `score_covariance`, errors are the sandwich's; without, the inverse curvature's.

    `rough_log_likelihood` is a cheaper one, which brings the search near each maximum.
    """
    coordinates = Coordinates(problem)
    size = len(coordinates.parameters)
    lower, upper = coordinates.bounds()
    search = Search(lambda x: log_likelihood(coordinates.values(x)), lower, upper, np.full(size, 0.8), 0.05, 1e-5)
    with problem.executor.stage(1.0, steps=25 * size**2):
        cheap = rough_log_likelihood or log_likelihood
        rough = replace(
            search, function=lambda x: cheap(coordinates.values(x)), resolution=0.3, tolerance=0.01, rough=True
        )
        peaks = _refine(search, find_peaks(rough, coordinates.starts()))
        if not peaks:
            raise EstimationError(UNREACHABLE)
        peak, reachable = _probe_bounds(search, peaks[0])

    interior = (peak.point > lower) & (peak.point < upper)
    covariance, identified = invert_curvature(peak.curvature, interior)
    if score_covariance:
        covariance = covariance @ score_covariance(coordinates, peak.point) @ covariance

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
    return Inference(
        parameter_estimates(coordinates, peak.point, covariance, identified),
        derived_intervals(coordinates, peak.point, covariance, identified),
        peak.converged and not flat,
        tuple(warnings),
        approximate_draws=approximate_draws(coordinates, rough, peak, covariance),
    )


def _refine(search: Search, rough_peaks: list[Peak]) -> list[Peak]:
    """Those that may be the highest, or nearly so."""
    peaks: list[Peak] = []
    for rough in rough_peaks:
        near_the_top = rough.value > rough_peaks[0].value - PROFILED_MARGIN
        if near_the_top and (peak := climb(search, rough.point, peaks, rough.curvature)):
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
            crest = climb(replace(search, tolerance=0.02).holding(k, trial[k]), trial)
            best = crest.value if crest else best
        reachable.append(bool(best > peak.value - LIKELIHOOD_MARGIN))
        if values.max() > peak.value + search.tolerance / 10:
            peak = climb(search, trials[values.argmax()]) or peak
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
