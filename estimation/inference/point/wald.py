"""A point estimate's normal approximation: standard errors, intervals and draws."""

from dataclasses import replace

import numpy as np
from scipy import special

from volserve.estimation.inference.point.coordinates import DIFFERENCE_STEP, Coordinates
from volserve.estimation.model.derived import derived_estimates, derived_values
from volserve.estimation.model.parameters import IDENTITY, MU, Parameter
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.search import Peak, Search
from volserve.estimation.results import Z_95, Estimate, finite_or_none

APPROXIMATE_DRAWS, CHECKED_DRAWS = 1000, 200
# A standard error on a search scale, above which the likelihood is far from normal.
WIDE_ERROR = 0.4


def invert_curvature(curvature: Floats, interior: np.ndarray) -> tuple[Floats, np.ndarray]:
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


def parameter_estimates(
    coordinates: Coordinates, point: Floats, covariance: Floats, identified: np.ndarray
) -> dict[str, Estimate]:
    """Intervals are symmetric on the search scale, so they respect each parameter's range."""
    errors = np.sqrt(np.diag(covariance))
    values = coordinates.values(np.clip(point + np.outer([0, -Z_95, Z_95], errors), *coordinates.bounds()))
    estimates = {}
    for k, parameter in enumerate(coordinates.parameters):
        estimate, lower, upper = values[parameter.name].tolist()
        origin, unit = coordinates.frame[:, k]
        slope = unit * (1.0 if parameter.search_link is IDENTITY else _slope(parameter, origin + unit * point[k]))
        estimates[parameter.name] = (
            Estimate(estimate, float(slope * errors[k]), lower, upper) if identified[k] else Estimate(estimate)
        )
    return estimates


def _slope(parameter: Parameter, coordinate: float) -> float:
    below, above = parameter.search_link.inverse(coordinate + np.array([-DIFFERENCE_STEP, DIFFERENCE_STEP]))
    return float(above - below) / (2 * DIFFERENCE_STEP)


def derived_intervals(
    coordinates: Coordinates, point: Floats, covariance: Floats, identified: np.ndarray
) -> dict[str, Estimate]:
    """By the delta method on the log scale, or a share's log odds; none where a parameter that matters has no error."""
    model = coordinates.problem.plan.model
    estimates = derived_estimates(model, coordinates.values(point[None]))
    with np.errstate(all="ignore"):
        slopes = coordinates.gradient(lambda values: np.log(list(derived_values(model, values).values())).T, point)
        for (name, estimate), slope in zip(list(estimates.items()), slopes.T, strict=True):
            if estimate.estimate and slope.any() and not slope[~identified].any():
                factor = np.exp(Z_95 * np.sqrt(slope @ covariance @ slope))
                ends = np.array([estimate.estimate / factor, estimate.estimate * factor])
                if name in model.process.derived_shares:
                    rest = 1 - estimate.estimate
                    ends = estimate.estimate / (estimate.estimate + rest * factor ** (np.array([1, -1]) / rest))
                lower, upper = map(finite_or_none, ends)
                estimates[name] = replace(estimate, lower=lower, upper=upper)
    return estimates


def approximate_draws(coordinates: Coordinates, search: Search, peak: Peak, covariance: Floats) -> dict[str, Floats]:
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
    admitted = coordinates.problem.plan.model.admits(values)
    return {parameter.name: values[parameter.name][admitted] for parameter in coordinates.parameters}
