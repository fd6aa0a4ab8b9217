"""Kriging, or Gaussian-process regression: interpolation of a smooth function, with an estimate of its error.

With inputs in units of the length scale, the covariance is a quadratic plus an inverse multiquadric:

    k(a, b) = amplitude ((1 + a'b)^2 + 1 / sqrt(1 + |a - b|^2))
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from volserve.estimation.numerics.arrays import Floats


class Hyperparameters(NamedTuple):
    """The covariance's length scale and variance, and a factor on the stated noise of the values."""

    length: float
    amplitude: float
    noise_factor: float = 1.0


# From a nearly quadratic function, through a noisy one, to the bent likelihood of a short series.
CANDIDATES = (
    *(Hyperparameters(10, amplitude) for amplitude in (1e2, 1e3, 1e4)),
    *(Hyperparameters(10, amplitude, noise_factor=4) for amplitude in (1e2, 1e3)),
    Hyperparameters(5, 1e2),
    Hyperparameters(5, 1e3),
    Hyperparameters(2.5, 30),
)


@dataclass(frozen=True)
class Kriging:
    """A Gaussian process with mean 0, conditioned on noisy values at some sites (Rasmussen and Williams, 2006)."""

    # In units of the length.
    sites: Floats
    hyperparameters: Hyperparameters
    # The inverse of the covariance's Cholesky factor, and the covariance's inverse times the values.
    whitener: Floats
    coefficients: Floats
    # Each site's error when it is left out, and the standard deviation that the process expects of that.
    left_out_errors: Floats
    left_out_sds: Floats

    @classmethod
    def fit(cls, sites: Floats, values: Floats, noise: Floats, hyperparameters: Hyperparameters) -> "Kriging":
        """Condition on values y whose noise has these standard deviations.

        With K the covariance of the values, noise included, leaving site i out gives the error (K^-1 y)_i / (K^-1)_ii,
        and that error has the variance 1 / (K^-1)_ii.
        """
        sites, amplitude = sites / hyperparameters.length, hyperparameters.amplitude
        covariance = _covariance(sites, sites)
        covariance[np.diag_indices(len(sites))] *= 1 + 1e-11
        covariance[np.diag_indices(len(sites))] += (hyperparameters.noise_factor * noise) ** 2 / amplitude
        whitener, _ = lapack.dtrtri(np.linalg.cholesky(covariance), lower=True)
        coefficients, precisions = whitener.T @ (whitener @ values), np.einsum("ij,ij->j", whitener, whitener)
        return cls(
            sites, hyperparameters, whitener, coefficients, coefficients / precisions, np.sqrt(amplitude / precisions)
        )

    @classmethod
    def tune(
        cls, sites: Floats, values: Floats, noise: Floats, candidates: Sequence[Hyperparameters] = CANDIDATES
    ) -> Hyperparameters:
        """The candidate hyperparameters with the highest leave-one-out predictive density."""

        def cost(hyperparameters: Hyperparameters) -> float:
            fit = cls.fit(sites, values, noise, hyperparameters)
            return float(np.sum((fit.left_out_errors / fit.left_out_sds) ** 2 + 2 * np.log(fit.left_out_sds)))

        return min(candidates, key=cost)

    def mean(self, places: Floats) -> Floats:
        """The posterior mean k' K^-1 y at each place, where k holds the place's covariances with the sites."""
        return _covariance(places / self.hyperparameters.length, self.sites) @ self.coefficients

    def mean_and_sd(self, places: Floats) -> tuple[Floats, Floats]:
        """The posterior mean, and the standard deviation sqrt(k(x, x) - k' K^-1 k), at each place x."""
        places = places / self.hyperparameters.length
        covariance = _covariance(places, self.sites)
        mean, explained = covariance @ self.coefficients, self._whiten(covariance)
        variances = _variance(places) - np.einsum("ij,ij->j", explained, explained)
        return mean, np.sqrt(self.hyperparameters.amplitude * np.maximum(variances, 0))

    def most_informative(self, places: Floats, importance: Floats, count: int) -> list[int]:
        """The indices of up to `count` places to evaluate next, by a pivoted Cholesky factorisation.

        Each has the largest posterior deviation times `importance`, given the values at those chosen before it.
        """
        places = places / self.hyperparameters.length
        explained = self._whiten(_covariance(places, self.sites))
        covariance = (_covariance(places, places) - explained.T @ explained) * np.outer(importance, importance)
        variances, factor, chosen = np.diag(covariance).copy(), np.empty((count, len(places))), []
        for k in range(min(count, len(places))):
            if variances[best := int(variances.argmax())] <= 0:
                break
            factor[k] = (covariance[best] - factor[:k, best] @ factor[:k]) / np.sqrt(variances[best])
            variances -= factor[k] ** 2
            variances[best] = 0
            chosen.append(best)
        return chosen

    def _whiten(self, covariance: Floats) -> Floats:
        return blas.dtrmm(1.0, self.whitener, covariance.T, lower=True, overwrite_b=True)


def _covariance(places: Floats, sites: Floats) -> Floats:
    """A quadratic, plus an inverse multiquadric for what that leaves."""
    products = places @ sites.T
    nearness = -2 * products
    nearness += 1 + np.square(places).sum(axis=1)[:, None]
    nearness += np.square(sites).sum(axis=1)
    np.reciprocal(np.sqrt(nearness, out=nearness), out=nearness)
    products += 1
    nearness += np.square(products, out=products)
    return nearness


def _variance(places: Floats) -> Floats:
    return 1 + (1 + np.square(places).sum(axis=1)) ** 2
