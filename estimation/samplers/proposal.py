"""The proposal: a mixture of multivariate t laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimation.arrays import Floats
from estimation.samplers.normals import Normals


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    means: Floats
    # Lower Cholesky factors of the scale matrices.
    factors: Floats
    dfs: Floats

    @classmethod
    def of(cls, normals: Normals, df: float, inflation: float = 1.0) -> "Mixture":
        factors = np.linalg.cholesky(inflation * normals.covariances).astype(float)
        return cls(normals.weights, normals.means, factors, np.full(len(factors), df))

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        weights = np.concatenate([share * part.weights for share, part in parts])
        means, factors, dfs = (
            np.concatenate([getattr(part, name) for _, part in parts]) for name in ("means", "factors", "dfs")
        )
        return cls(weights / weights.sum(), means, factors, dfs)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.standard_normal((count, self.means.shape[1]))
        points *= np.sqrt(self.dfs[chosen] / rng.chisquare(self.dfs[chosen]))[:, None]
        for index, (mean, factor) in enumerate(zip(self.means, self.factors, strict=True)):
            points[chosen == index] = mean + points[chosen == index] @ factor.T
        return points

    def log_density(self, points: Floats) -> Floats:
        size, total = self.means.shape[1], np.full(len(points), -np.inf)
        for weight, mean, factor, df in zip(self.weights, self.means, self.factors, self.dfs, strict=True):
            constant = special.gammaln((df + size) / 2) - special.gammaln(df / 2) - size / 2 * math.log(df * math.pi)
            constant += math.log(weight) - np.log(np.diag(factor)).sum()
            distances = np.square(np.linalg.inv(factor) @ (points - mean).T).sum(axis=0)
            total = np.logaddexp(total, constant - (df + size) / 2 * np.log1p(distances / df))
        return total
