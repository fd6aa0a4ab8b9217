"""Finds the posterior's modes, and the ridges that lead away from them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.assumed_density import can_approximate
from volserve.estimation.filters.grid.likelihood import UNREACHABLE
from volserve.estimation.inference.marginal.surrogate import GaussianProcessSurrogate
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.starting import starting_values
from volserve.estimation.model.parameters import MU, Parameter
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.normal_mixtures import NormalMixture
from volserve.estimation.numerics.search import Peak, Search, find_peaks, newton_ascent, positive_definite

# What lies this far below the highest peak, in log density, is left out.
NEGLIGIBLE = 11.0
# Along a ridge, in prior standard deviations.
FIRST_STEP, STEP_GROWTH, FARTHEST = 0.14, 1.2, 2.5
NARROWER = 4
# The prior alone has curvature 1, which bounds the width of a flat peak.
LEAST_CURVATURE = 0.5
# In mu's conditional standard deviations.
CENTRED_WITHIN = 0.5
# How far the approximate log-likelihood may be from the exact one at its mode.
LARGEST_GAP, GAP_PER_RETURN = 3.0, 0.005


def _search(posterior: Posterior) -> Search:
    stride = np.array([6.0 if parameter is MU else 1.0 for parameter in posterior.parameters])
    return Search(
        posterior.extended_log_density, *posterior.bounds(), stride, resolution=0.5, tolerance=0.05, rough=True
    )


def find_guided_modes(posterior: Posterior) -> tuple[Posterior, list[Peak], bool]:
    """As `find_modes`, by the assumed-density filter where that proves close to the exact one; and whether it did."""
    grid, start = posterior.problem.grid, posterior.scores(starting_values(posterior.problem)[0])
    if can_approximate(grid, posterior.values(np.clip(start, -4, 4)[None])[0]):
        with suppress(EstimationError):
            guide, peaks = find_modes(replace(posterior, is_approximate=True))
            exact = replace(guide, is_approximate=False)
            gap = abs(exact.extended_log_density(peaks[0].point[None])[0] - peaks[0].value)
            if gap < LARGEST_GAP + GAP_PER_RETURN * grid.observations.size:
                return exact, peaks, True
    return *find_modes(posterior), False


def find_modes(posterior: Posterior) -> tuple[Posterior, list[Peak]]:
    """The posterior in coordinates centred on the first mode that is found, and its modes, the highest first."""
    # A prior that puts a typical value far out knows better.
    starts = np.clip([posterior.scores(values) for values in starting_values(posterior.problem)], -4, 4)
    for index, start in enumerate(starts):
        if first := newton_ascent(_search(posterior), start):
            centred, point = posterior.centred_on(first.point)
            # Near enough is not worth another climb.
            is_near = np.abs(point - first.point).max() < CENTRED_WITHIN
            posterior, point = (posterior, first.point) if is_near else (centred, point)
            # Each later start departs from the peak in the way that it departs from the first start.
            others = np.where(starts[index + 1 :] == start, point, starts[index + 1 :])
            others, known = (others, [first]) if is_near else (np.vstack([point, others]), [])
            if peaks := find_peaks(_search(posterior), others, known):
                return posterior, [peak for peak in peaks if peak.value > peaks[0].value - NEGLIGIBLE]
    raise EstimationError(UNREACHABLE)


def approximate_mode(posterior: Posterior) -> Peak:
    """The first mode that is found, from the priors' medians or else from the usual starts."""
    starts = np.clip([posterior.scores(values) for values in starting_values(posterior.problem)], -4, 4)
    peaks = []
    for start in (np.zeros(starts.shape[1]), *starts[:2]):
        if peak := newton_ascent(replace(_search(posterior), tolerance=0.1), start):
            peaks.append(peak)
            if peak.converged:
                break
    if not peaks:
        raise EstimationError(UNREACHABLE)
    return max(peaks, key=lambda each: each.value + each.converged)


def trace_ridges(surrogate: GaussianProcessSurrogate, mode: Peak) -> list[Peak]:
    """Points on the profile posterior: each parameter with ridges leaves the mode, and the rest are maximised.

    With nu free, skew's posterior can be a horseshoe, whose thin arms no random search finds in time.
    """
    posterior, found = surrogate.posterior, []
    search = replace(_search(posterior), function=surrogate.guess, tolerance=0.3)
    for k in [k for k, parameter in enumerate(posterior.parameters) if _may_have_ridges(posterior, parameter)]:
        for step in (-FIRST_STEP, FIRST_STEP):
            point, held = mode.point.copy(), np.arange(mode.point.size) == k
            while abs(point[k] + step) < FARTHEST:
                point = point + step * held
                on_ridge = newton_ascent(search.holding(k, point[k]), point)
                # A value far above the mode is an error of the surrogate.
                if on_ridge is None or abs(on_ridge.value - mode.value) > NEGLIGIBLE:
                    break
                found.append(replace(on_ridge, curvature=_segment_curvature(on_ridge.curvature, held, 0.6 * abs(step))))
                point, step = on_ridge.point, step * STEP_GROWTH
    return found


def _may_have_ridges(posterior: Posterior, parameter: Parameter) -> bool:
    """A prior that is several times narrower than the default one leaves no room for them."""
    if not (parameter.has_ridges and parameter.default_prior):
        return parameter.has_ridges
    priors = posterior.problem.plan.priors[parameter.name], parameter.default_prior
    own, usual = (np.ptp(each.value(np.array([-1.0, 1.0]))) for each in priors)
    return bool(own > usual / NARROWER)


def _segment_curvature(curvature: Floats, held: np.ndarray, length: float) -> Floats:
    """Keep the curvature across the ridge and the ridge's direction, and give it this standard deviation along."""
    segment, across = curvature.copy(), np.ix_(~held, ~held)
    segment[across] = positive_definite(curvature[across], LEAST_CURVATURE)
    coupling = curvature[held][0, ~held]
    segment[np.ix_(held, held)] = coupling @ np.linalg.solve(segment[across], coupling) + length**-2
    return segment


def laplace_normals(peaks: list[Peak], power: float) -> NormalMixture:
    """Laplace's approximation N(mode, H^-1) at each peak, where H is minus the Hessian of the log density.

    A component's weight is proportional to its mass, the density at the mode times det(H)^(-1/2), raised to `power`.
    """
    covariances = np.array([np.linalg.inv(positive_definite(peak.curvature, LEAST_CURVATURE)) for peak in peaks])
    log_masses = np.array([peak.value for peak in peaks]) + np.linalg.slogdet(covariances)[1] / 2
    weights = np.exp(power * (log_masses - log_masses.max()))
    return NormalMixture(weights / weights.sum(), np.array([peak.point for peak in peaks]), covariances)
