"""Fits a mixture of normals to weighted points, by EM."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.numerics.arrays import Floats

EM_ITERATIONS = 9
MAX_COMPONENTS = 12


class NormalMixture(NamedTuple):
    """A mixture of multivariate normals. The first axis of each array runs over the components."""

    weights: Floats
    means: Floats
    covariances: Floats

    def merged(self) -> "NormalMixture":
        """The one normal with the same mean and covariance."""
        centre = self.weights @ self.means
        between = ((self.means - centre).T * self.weights) @ (self.means - centre)
        return NormalMixture(
            np.ones(1), centre[None], (np.tensordot(self.weights, self.covariances, 1) + between)[None]
        )


def effective_size(weights: Floats) -> float:
    """Kish's (1965) effective sample size of weighted points: (sum w)^2 / sum w^2."""
    return float(weights.sum() ** 2 / np.square(weights).sum())


def fit_normal_mixture(points: Floats, weights: Floats) -> NormalMixture:
    """Fit a mixture to weighted points by EM (Dempster, Laird and Rubin, 1977), and choose its number of components.

    It starts from one normal, and splits one component at a time. A larger mixture is kept if its gain in the weighted
    log-likelihood exceeds a penalty for the added parameters, as under Akaike's criterion.
    """
    matters = weights > 1e-4 * weights.mean()
    points, weights = points[matters], weights[matters] / weights[matters].sum()
    size, effective = points.shape[1], effective_size(weights)
    centre = weights @ points
    covariance = ((points - centre).T * weights) @ (points - centre)
    whitener = np.linalg.cholesky(covariance + np.diag(1e-6 * np.diag(covariance) + 1e-18))
    standard = np.linalg.solve(whitener, (points - centre).T)

    # With every product of two coordinates at hand, each step of EM is two matrix products.
    extended = np.vstack([np.ones(len(points)), standard])
    products = (extended[:, None] * extended).reshape(-1, len(points))
    shares = weights[None]
    best, best_fit = _maximise(products, shares, effective), -size / 2
    price = (size + 1) * (size + 2) / 2 / effective
    # A split that gains little can still prepare one that gains much.
    while len(shares) < min(0.25 / price - 1, len(best.weights) + 2, MAX_COMPONENTS):
        shares, normals, fit = _run_em(products, weights, _split(standard, shares), effective)
        if fit > best_fit + max(0.7 * price, 0.002) * (len(shares) - len(best.weights)):
            best, best_fit = normals, fit
    return NormalMixture(best.weights, centre + best.means @ whitener.T, whitener @ best.covariances @ whitener.T)


def _split(standard: Floats, shares: Floats) -> Floats:
    """Cut the most skewed component in two, across the direction of its skewness."""
    asymmetries, sides = [], []
    for share in shares:
        mass = share.sum() + 1e-12
        offsets = standard - (standard @ share / mass)[:, None]
        covariance = (offsets * share) @ offsets.T / mass + 1e-9 * np.eye(len(standard))
        offsets = np.linalg.inv(np.linalg.cholesky(covariance)) @ offsets
        skewness = offsets @ (share * np.square(offsets).sum(axis=0)) / mass
        asymmetries.append(mass * (skewness @ skewness))
        sides.append(skewness @ offsets > 0)
    index = int(np.argmax(asymmetries))
    return np.vstack([np.delete(shares, index, 0), shares[index] * sides[index], shares[index] * ~sides[index]])


def _run_em(products: Floats, weights: Floats, shares: Floats, effective: float) -> tuple[Floats, NormalMixture, float]:
    size = math.isqrt(len(products))
    forms = np.empty((len(shares), size, size))
    for _ in range(EM_ITERATIONS):
        normals = _maximise(products, shares, effective)
        precisions = np.linalg.inv(normals.covariances)
        information = (precisions @ normals.means[:, :, None])[:, :, 0]
        forms[:, 1:, 1:], forms[:, 0, 1:], forms[:, 1:, 0] = precisions, -information, -information
        log_heights = np.log(normals.weights) - np.linalg.slogdet(normals.covariances)[1] / 2
        forms[:, 0, 0] = (information * normals.means).sum(axis=1) - 2 * log_heights
        densities = np.exp(np.maximum((forms.reshape(len(forms), -1) / -2) @ products, -600))
        totals = densities.sum(axis=0)
        shares = densities * (weights / totals)
    return shares, normals, float(weights @ np.log(totals))


def _maximise(products: Floats, shares: Floats, effective: float) -> NormalMixture:
    """A component that rests on few points is drawn toward the overall spread, so that none collapses."""
    size = math.isqrt(len(products))
    sums = (shares @ products.T).reshape(-1, size, size)
    masses = sums[:, 0, 0] + 1e-12
    means = sums[:, 0, 1:] / masses[:, None]
    scatter, prior_mass = sums[:, 1:, 1:] - sums[:, 1:, :1] * means[:, None], 2 / effective
    covariances = (scatter + prior_mass * np.eye(size - 1)) / (masses + prior_mass)[:, None, None]
    return NormalMixture(masses / masses.sum(), means, covariances)
