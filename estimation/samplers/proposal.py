"""A mixture of multivariate t laws, fitted to weighted points."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimation.arrays import Floats

COMPONENT_DF = 12.0
# One wide, heavy-tailed component keeps the importance weights bounded where the others are too thin.
GUARD_WEIGHT, GUARD_DF, GUARD_INFLATION = 0.05, 4.0, 2.0
EM_ITERATIONS = 15


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    means: Floats
    # Lower Cholesky factors of the scale matrices.
    factors: Floats
    dfs: Floats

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


def guarded_mixture(weights: Floats, means: Floats, covariances: Floats) -> Mixture:
    centre = weights @ means
    overall = np.tensordot(weights, covariances, 1) + ((means - centre).T * weights) @ (means - centre)
    return Mixture(
        np.append(weights * (1 - GUARD_WEIGHT), GUARD_WEIGHT),
        np.vstack([means, centre]),
        np.linalg.cholesky(np.concatenate([covariances, GUARD_INFLATION * overall[None]])),
        np.append(np.full(len(weights), COMPONENT_DF), GUARD_DF),
    )


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum())


def fit_mixture(points: Floats, weights: Floats) -> Mixture:
    """Split one normal, by EM, for as long as the better fit outweighs the noise in the added parameters."""
    points, weights = points[weights > 1e-6 * weights.mean()], weights[weights > 1e-6 * weights.mean()]
    weights = weights / weights.sum()
    size, effective = points.shape[1], effective_size(weights)
    centre = weights @ points
    covariance = ((points - centre).T * weights) @ (points - centre)
    whitener = np.linalg.cholesky(covariance + np.diag(1e-6 * np.diag(covariance) + 1e-18))
    standard = np.linalg.solve(whitener, (points - centre).T)

    shares = weights[None]
    best, best_fit = _maximise(standard, shares, effective), -size / 2
    price = (size + 1) * (size + 2) / 2 / effective
    while (len(shares) + 1) * price < 0.25:
        shares, normals, fit = max(
            (_run_em(standard, weights, split, effective) for split in _splits(standard, shares)), key=lambda em: em[2]
        )
        if fit < best_fit + 0.7 * price:
            break
        best, best_fit = normals, fit
    masses, means, covariances = best
    return guarded_mixture(masses, centre + means @ whitener.T, whitener @ covariances @ whitener.T)


Normals = tuple[Floats, Floats, Floats]


def _splits(standard: Floats, shares: Floats) -> list[Floats]:
    """Two ways to add a component: cut one across its least normal direction, or peel off its outskirts."""
    cuts = []
    for share in shares:
        mass = share.sum() + 1e-12
        offsets = standard - (standard @ share / mass)[:, None]
        covariance = (offsets * share) @ offsets.T / mass + 1e-9 * np.eye(len(standard))
        offsets = np.linalg.solve(np.linalg.cholesky(covariance), offsets)
        radii = np.square(offsets).sum(axis=0)
        lean = offsets @ (share * radii) / mass
        cuts.append((mass * (lean @ lean), lean @ offsets > 0, mass, radii > len(standard)))
    leaning, heaviest = (max(range(len(cuts)), key=lambda k: cuts[k][column]) for column in (0, 2))  # noqa: B023
    splits = []
    for index, side in ((leaning, cuts[leaning][1]), (heaviest, cuts[heaviest][3])):
        splits.append(np.vstack([np.delete(shares, index, 0), shares[index] * side, shares[index] * ~side]))
    return splits


def _run_em(standard: Floats, weights: Floats, shares: Floats, effective: float) -> tuple[Floats, Normals, float]:
    for _ in range(EM_ITERATIONS):
        masses, means, covariances = normals = _maximise(standard, shares, effective)
        factors = np.linalg.cholesky(covariances)
        distances = np.square(np.linalg.inv(factors) @ (standard - means[:, :, None])).sum(axis=1)
        log_heights = np.log(masses) - np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        densities = np.exp(np.maximum(log_heights[:, None] - distances / 2, -600))
        totals = densities.sum(axis=0)
        shares = densities * (weights / totals)
    return shares, normals, float(weights @ np.log(totals))


def _maximise(standard: Floats, shares: Floats, effective: float) -> Normals:
    """A component that rests on few points is drawn toward the overall spread, so that none collapses."""
    masses = shares.sum(axis=1) + 1e-12
    means = shares @ standard.T / masses[:, None]
    offsets = standard - means[:, :, None]
    scatter = (offsets * shares[:, None]) @ offsets.transpose(0, 2, 1)
    prior_mass = 2 / effective
    covariances = (scatter + prior_mass * np.eye(len(standard))) / (masses + prior_mass)[:, None, None]
    return masses / masses.sum(), means, covariances
