"""All the points evaluated so far, as one importance sample, and the proposal that is fitted to them."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import UNREACHABLE
from volserve.estimation.inference.marginal.proposal import StudentMixture
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.normal_mixtures import NormalMixture, effective_size, fit_normal_mixture

COMPONENT_DF = 15.0
# One wide, heavy-tailed component keeps the importance weights bounded.
DEFENSIVE_SHARE, DEFENSIVE_DF = 0.03, 4.0
# Where the posterior is still this many times denser than the proposal, a small component is added.
PATCH_ABOVE, PATCH_SIZE, MAX_PATCHES = 3.5, 0.25, 16


class TemperedComponent(NamedTuple):
    """The part of a proposal that is fitted to the posterior raised to a `power` below 1, and its `share` of the mass.

    Tempering makes it follow the posterior's ridges and shoulders out into the tails.
    """

    share: float
    power: float


MILDLY_TEMPERED, STRONGLY_TEMPERED = TemperedComponent(0.15, 0.5), TemperedComponent(0.4, 0.35)


class ImportanceSample:
    """Points from several proposals, which count as one sample from the mixture of them all.

    With n_k points from the proposal q_k, the weights are those of Owen and Zhou (2000):

        w(x) = p(x | y) / sum_k n_k q_k(x)
    """

    def __init__(self, dimensions: int) -> None:
        self.points, self.log_density = np.empty((0, dimensions)), np.empty(0)
        self._log_coverage = np.empty(0)
        self._proposals: list[tuple[StudentMixture, int]] = []

    def add(self, proposal: StudentMixture, points: Floats, log_density: Floats) -> None:
        """Add points drawn from this proposal, with their log posterior densities. This reweights earlier points."""
        self._log_coverage = np.logaddexp(self._log_coverage, math.log(len(points)) + proposal.log_density(self.points))
        self._proposals.append((proposal, len(points)))
        coverage = np.logaddexp.reduce([math.log(count) + each.log_density(points) for each, count in self._proposals])
        self._log_coverage = np.append(self._log_coverage, coverage)
        self.points = np.vstack([self.points, points])
        self.log_density = np.append(self.log_density, np.where(np.isnan(log_density), -np.inf, log_density))

    def weights(self, power: float = 1.0) -> Floats:
        """The importance weights for the posterior raised to this power, scaled so that the largest is 1."""
        return relative_weights(power * self.log_density - self._log_coverage)

    def fit_proposal(self, tempering: TemperedComponent) -> StudentMixture:
        """A mixture of t laws in three parts: a fit to the posterior, a tempered fit, and a defensive component.

        The defensive component is wide and heavy-tailed, which keeps the weights bounded (Hesterberg, 1995).
        """
        tempered = self._fit(tempering.power)
        proposal = StudentMixture.blend(
            [
                (1 - tempering.share - DEFENSIVE_SHARE, StudentMixture.of(self._fit(1.0), COMPONENT_DF)),
                (tempering.share, StudentMixture.of(tempered, COMPONENT_DF)),
                (DEFENSIVE_SHARE, StudentMixture.of(tempered.merged(), DEFENSIVE_DF, inflation=1.5)),
            ]
        )
        return self._patched(proposal, tempered.merged().covariances[0])

    def _fit(self, power: float) -> NormalMixture:
        """While a few points hold all the weight, flatten the weights, so that the proposal moves and stays wide."""
        weights, needed = self.weights(power), 12 * self.points.shape[1]
        for _ in range(40):
            if effective_size(weights) >= needed:
                break
            weights = weights**0.8
        return fit_normal_mixture(self.points, weights)

    def _patched(self, proposal: StudentMixture, spread: Floats) -> StudentMixture:
        """Add small components at the points where the proposal is far too thin, since a chain would stick there."""
        log_posterior = self.log_density - np.logaddexp.reduce(self.log_density - self._log_coverage)
        log_proposal, parts = proposal.log_density(self.points), [(1.0, proposal)]
        for _ in range(MAX_PATCHES):
            worst = int(np.argmax(log_posterior - log_proposal))
            if log_posterior[worst] - log_proposal[worst] < math.log(PATCH_ABOVE):
                break
            patch = StudentMixture.of(
                NormalMixture(np.ones(1), self.points[[worst]], PATCH_SIZE * spread[None]), COMPONENT_DF
            )
            log_patch = patch.log_density(self.points)
            log_share = min(log_posterior[worst] - log_patch[worst] - math.log(2), math.log(0.03))
            parts.append((math.exp(log_share), patch))
            log_proposal = np.logaddexp(log_proposal, log_share + log_patch)
        return StudentMixture.blend(parts)


def relative_weights(log_weights: Floats) -> Floats:
    """exp(log_weights), scaled so that the largest is 1. A point whose likelihood is unknown gets 0."""
    if not np.isfinite(log_weights).any():
        raise EstimationError(UNREACHABLE)
    return np.nan_to_num(np.exp(log_weights - np.nanmax(log_weights)))
