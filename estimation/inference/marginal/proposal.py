"""The proposal: a mixture of multivariate t laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.normal_mixtures import NormalMixture

# So many fit in the cache.
POINTS_AT_ONCE = 1000


@dataclass(frozen=True)
class StudentMixture:
    """A mixture of multivariate t laws. The first axis of each array runs over the components."""

    weights: Floats
    means: Floats
    # Lower Cholesky factors of the scale matrices.
    factors: Floats
    dfs: Floats

    @classmethod
    def of(cls, normals: NormalMixture, df: float, inflation: float = 1.0) -> "StudentMixture":
        """A t component for each normal one, whose scale matrix is `inflation` times the normal's covariance."""
        factors = np.linalg.cholesky(inflation * normals.covariances).astype(float)
        return cls(normals.weights, normals.means, factors, np.full(len(factors), df))

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, "StudentMixture"]]) -> "StudentMixture":
        """One mixture from several, each given with its share of the mass."""
        weights = np.concatenate([share * part.weights for share, part in parts])
        means, factors, dfs = (
            np.concatenate([getattr(part, name) for _, part in parts]) for name in ("means", "factors", "dfs")
        )
        return cls(weights / weights.sum(), means, factors, dfs)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `count` points, each as mean + factor z sqrt(df / chi-square), with z standard normal."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.standard_normal((count, self.means.shape[1]))
        points *= np.sqrt(self.dfs[chosen] / rng.chisquare(self.dfs[chosen]))[:, None]
        for index, (mean, factor) in enumerate(zip(self.means, self.factors, strict=True)):
            points[chosen == index] = mean + points[chosen == index] @ factor.T
        return points

    def log_density(self, points: Floats) -> Floats:
        """The log density at each row x. In d dimensions, a component with mean m and factor L has the density

        Gamma((df + d) / 2) / (Gamma(df / 2) (df pi)^(d / 2) det L) (1 + |L^-1 (x - m)|^2 / df)^(-(df + d) / 2)
        """
        size, dfs = self.means.shape[1], self.dfs[:, None]
        heights = special.gammaln((dfs + size) / 2) - special.gammaln(dfs / 2) - size / 2 * np.log(dfs * math.pi)
        heights += (np.log(self.weights) - np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1))[:, None]
        whiteners, results = np.linalg.inv(self.factors), np.empty(len(points))
        shifts = whiteners @ self.means[:, :, None]
        for first in range(0, len(points), POINTS_AT_ONCE):
            offsets = whiteners @ points[first : first + POINTS_AT_ONCE].T - shifts
            terms = heights - (dfs + size) / 2 * np.log(1 + np.einsum("kdn,kdn->kn", offsets, offsets) / dfs)
            top = terms.max(axis=0)
            results[first : first + POINTS_AT_ONCE] = top + np.log(np.exp(np.maximum(terms - top, -50)).sum(axis=0))
        return results
