"""What the point estimators share: the search, standard errors, intervals and warnings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from estimation.arrays import Floats, Points
from estimation.derived import derived_estimates, derived_values, finite_or_none
from estimation.errors import EstimationError
from estimation.grid.likelihood import UNREACHABLE
from estimation.parameters import MU, Parameter
from estimation.problem import Inference, Problem
from estimation.results import Estimate, Notice
from estimation.search import Peak, Search, climb, find_peaks, starting_values

Z_95 = float(special.ndtri(0.975))
# A log-likelihood this far below the maximum lies at the edge of a 95% interval.
LIKELIHOOD_MARGIN = Z_95**2 / 2
# From this far below, moving the other parameters may still bring a bound within that margin.
PROFILED_MARGIN = 10.0
DIFFERENCE_STEP = 1e-5
APPROXIMATE_DRAWS, CHECKED_DRAWS = 1000, 200
# A standard error on a search scale, above which the likelihood is far from normal.
WIDE_ERROR = 0.4


@dataclass(frozen=True)
class Coordinates:
    """The free parameters, each on its search scale; mu is relative to the log sample variance."""

    problem: Problem

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.problem.plan.free_parameters

    def values(self, points: Floats) -> dict[str, Floats]:
        free = {p.name: p.search_link.inverse(column) for p, column in zip(self.parameters, points.T, strict=True)}
        if "mu" in free:
            free["mu"] += self.problem.grid.observations.log_variance
        return self.problem.plan.complete(free)

    def bounds(self) -> Floats:
        ranges = [p.search_link.forward(np.array(p.search_range or (p.lower, p.upper), float)) for p in self.parameters]
        return np.array(ranges).T

    def starts(self) -> Floats:
        plan, rows = self.problem.plan, []
        for start in starting_values(self.parameters):
            values = plan.complete({name: np.array([float(value)]) for name, value in start.items()})
            level = self.problem.grid.observations.log_squares.mean() - plan.model.law.mean_log_square(values)
            values["mu"] = np.atleast_1d(level)
            rows.append([p.search_link.forward(values[p.name])[0] for p in self.parameters])
        return np.array(rows)

    def gradient(self, function: Callable[[Points], Floats], point: Floats) -> Floats:
        """Of a function whose first axis runs over the points given; here it runs over the coordinates."""
        offsets = DIFFERENCE_STEP * np.eye(point.size)
        difference = function(self.values(point + offsets)) - function(self.values(point - offsets))
        return difference / (2 * DIFFERENCE_STEP)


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
    covariance, identified = _invert(peak.curvature, interior)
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
        _parameter_estimates(coordinates, peak.point, covariance, identified),
        _derived_estimates(coordinates, peak.point, covariance, identified),
        peak.converged and not flat,
        tuple(warnings),
        approximate_draws=_approximate_draws(coordinates, rough, peak, covariance),
    )


def _approximate_draws(coordinates: Coordinates, search: Search, peak: Peak, covariance: Floats) -> dict[str, Floats]:
    """Normal on the search scales. Where that is wide it reaches values that the likelihood rules out, which go."""
    if not covariance.any():
        return {}
    variances, axes = np.linalg.eigh(covariance)
    normals = coordinates.problem.rng.standard_normal((APPROXIMATE_DRAWS // 2, peak.point.size))
    offsets = normals @ (axes * np.sqrt(np.maximum(variances, 0)) @ axes.T)
    offsets = np.stack([offsets, -offsets], axis=1).reshape(APPROXIMATE_DRAWS, -1)
    points = np.clip(peak.point + offsets, search.lower, search.upper)
    if np.diag(covariance)[[p is not MU for p in coordinates.parameters]].max(initial=0) > WIDE_ERROR**2:
        points = points[:CHECKED_DRAWS]
        plausible = search.function(points) > peak.value - special.chdtri(peak.point.size, 0.001) / 2
        points = np.vstack([peak.point, points[plausible]])
    values = coordinates.values(points)
    return {parameter.name: values[parameter.name] for parameter in coordinates.parameters}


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


def _invert(curvature: Floats, interior: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The covariance of the identified coordinates, with the others held where they are, and which those are."""
    identified, covariance = interior.copy(), np.zeros_like(curvature)
    while identified.any():
        block = np.ix_(identified, identified)
        values, vectors = np.linalg.eigh(curvature[block])
        # Below this, an interval spans every value that the parameter can take.
        if values[0] > 0.02:
            covariance[block] = (vectors / values) @ vectors.T
            break
        identified[np.flatnonzero(identified)[np.abs(vectors[:, 0]).argmax()]] = False
    return covariance, identified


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


def _parameter_estimates(
    coordinates: Coordinates, point: Floats, covariance: Floats, identified: np.ndarray
) -> dict[str, Estimate]:
    """Intervals are symmetric on the search scale, so they respect each parameter's range."""
    errors = np.sqrt(np.diag(covariance))
    values = coordinates.values(np.clip(point + np.outer([0, -Z_95, Z_95], errors), *coordinates.bounds()))
    estimates = {}
    for k, parameter in enumerate(coordinates.parameters):
        estimate, lower, upper = values[parameter.name].tolist()
        slope = 1.0 if parameter is MU else _slope(parameter, point[k])
        estimates[parameter.name] = (
            Estimate(estimate, float(slope * errors[k]), lower, upper) if identified[k] else Estimate(estimate)
        )
    return estimates


def _slope(parameter: Parameter, coordinate: float) -> float:
    below, above = parameter.search_link.inverse(coordinate + np.array([-DIFFERENCE_STEP, DIFFERENCE_STEP]))
    return float(above - below) / (2 * DIFFERENCE_STEP)


def _derived_estimates(
    coordinates: Coordinates, point: Floats, covariance: Floats, identified: np.ndarray
) -> dict[str, Estimate]:
    """By the delta method on the log scale; no interval where a parameter that matters has no standard error."""
    estimates = derived_estimates(coordinates.values(point[None]))
    with np.errstate(all="ignore"):
        slopes = coordinates.gradient(lambda values: np.log(list(derived_values(values).values())).T, point)
        for (name, estimate), slope in zip(list(estimates.items()), slopes.T, strict=True):
            if estimate.estimate and slope.any() and not slope[~identified].any():
                factor = np.exp(Z_95 * np.sqrt(slope @ covariance @ slope))
                lower, upper = finite_or_none(estimate.estimate / factor), finite_or_none(estimate.estimate * factor)
                estimates[name] = replace(estimate, lower=lower, upper=upper)
    return estimates
