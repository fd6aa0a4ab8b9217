"""Learns a proposal: from the posterior's peaks, then by rounds of importance sampling."""

import math

import numpy as np

from estimation.arrays import Floats
from estimation.errors import EstimationError
from estimation.grid.paths import UNREACHABLE
from estimation.parameters import MU
from estimation.samplers.posterior import Posterior
from estimation.samplers.proposal import Mixture, effective_size, fit_mixture, guarded_mixture
from estimation.search import Peak, Search, climb, find_peaks, positive_definite, starting_values

MAX_ROUNDS = 8
POINTS_PER_PARAMETER = 64
# Effective draws per point at which another round no longer pays.
GOOD_EFFICIENCY = 0.65
# A peak with less than exp(-this) of the highest one's mass gets no component.
NEGLIGIBLE_LOG_MASS = 12.0


def locate_peaks(posterior: Posterior) -> tuple[Posterior, list[Peak]]:
    """The peaks, in coordinates centred on the first that is found."""
    stride = np.array([6.0 if parameter is MU else 1.0 for parameter in posterior.parameters])

    def search(target: Posterior) -> Search:
        return Search(target.extended_log_density, *target.bounds(), stride, resolution=0.5, tolerance=0.05)

    # A prior that puts a typical value far out knows better.
    starts = np.clip([posterior.scores(values) for values in starting_values(posterior.parameters)], -4, 4)
    for index, start in enumerate(starts):
        if first := climb(search(posterior), start):
            posterior, point = posterior.centred_on(first.point)
            return posterior, find_peaks(search(posterior), np.vstack([point, starts[index + 1 :]]))
    raise EstimationError(UNREACHABLE)


def laplace_mixture(peaks: list[Peak]) -> Mixture:
    # The prior alone has curvature 1, which bounds the width of a flat peak.
    covariances = np.array([np.linalg.inv(positive_definite(peak.curvature, 0.5)) for peak in peaks])
    log_masses = np.array([peak.value for peak in peaks]) + np.linalg.slogdet(covariances)[1] / 2
    kept = log_masses > log_masses.max() - NEGLIGIBLE_LOG_MASS
    weights = np.maximum(np.exp(log_masses[kept] - log_masses.max()), 0.15)
    return guarded_mixture(weights / weights.sum(), np.array([p.point for p in peaks])[kept], 1.3 * covariances[kept])


class Pool:
    """Every point evaluated so far, weighted as one sample from the mixture of all the proposals tried."""

    def __init__(self, dimensions: int) -> None:
        self.points, self.log_density = np.empty((0, dimensions)), np.empty(0)
        self._log_coverage = np.empty(0)
        self._proposals: list[tuple[Mixture, int]] = []

    def add(self, proposal: Mixture, points: Floats, log_density: Floats) -> None:
        self._log_coverage = np.logaddexp(self._log_coverage, math.log(len(points)) + proposal.log_density(self.points))
        self._proposals.append((proposal, len(points)))
        coverage = np.logaddexp.reduce([math.log(count) + each.log_density(points) for each, count in self._proposals])
        self._log_coverage = np.append(self._log_coverage, coverage)
        self.points, self.log_density = np.vstack([self.points, points]), np.append(self.log_density, log_density)

    def weights(self) -> Floats:
        return relative_weights(self.log_density - self._log_coverage)

    def fit_proposal(self) -> Mixture:
        """While a few points hold all the weight, flatten the weights, so that the proposal moves and stays wide."""
        weights, needed = self.weights(), 12 * self.points.shape[1]
        for _ in range(40):
            if effective_size(weights) >= needed:
                break
            weights = weights**0.8
        return fit_mixture(self.points, weights)


def relative_weights(log_weights: Floats) -> Floats:
    """The largest is 1; a point whose likelihood is unknown gets 0."""
    if not np.isfinite(log_weights).any():
        raise EstimationError(UNREACHABLE)
    return np.nan_to_num(np.exp(log_weights - np.nanmax(log_weights)))


def adapt(posterior: Posterior, proposal: Mixture, pool: Pool) -> tuple[Mixture, float]:
    """A better proposal, and the effective draws per point of the one before it."""
    rng, executor = posterior.problem.rng, posterior.problem.executor
    count = POINTS_PER_PARAMETER * max(len(posterior.parameters), 3)
    for round_ in range(MAX_ROUNDS):
        points = proposal.draw(rng, count)
        with executor.stage(0.35, steps=count):
            log_density = posterior.log_density(points)
        efficiency = effective_size(relative_weights(log_density - proposal.log_density(points))) / count
        pool.add(proposal, points, log_density)
        proposal = pool.fit_proposal()
        if round_ >= 1 and efficiency >= GOOD_EFFICIENCY - 0.03 * round_:
            break
        count = int(count * 1.25)
    return proposal, efficiency
