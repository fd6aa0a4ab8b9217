"""Interpolates a smooth function of a few variables, with an estimate of the error: a Gaussian process."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from estimation.arrays import Floats

LENGTH_SCALE = 10.0
SETTINGS = ((1e2, 1.0), (1e3, 1.0), (1e4, 1.0), (1e5, 1.0), (1e2, 4.0), (1e3, 4.0))


@dataclass(frozen=True)
class Kriging:
    sites: Floats
    amplitude: float
    # The inverse of the covariance's Cholesky factor, and the covariance's inverse times the values.
    whitener: Floats
    coefficients: Floats
    # Each site's error when it is left out, and the standard deviation that the process expects of that.
    left_out_errors: Floats
    left_out_sds: Floats

    @classmethod
    def fit(cls, sites: Floats, values: Floats, noise: Floats, amplitude: float) -> "Kriging":
        covariance = _covariance(sites, sites)
        covariance[np.diag_indices(len(sites))] *= 1 + 1e-11
        covariance[np.diag_indices(len(sites))] += noise**2 / amplitude
        whitener, _ = lapack.dtrtri(np.linalg.cholesky(covariance), lower=True)
        coefficients, precisions = whitener.T @ (whitener @ values), np.einsum("ij,ij->j", whitener, whitener)
        return cls(sites, amplitude, whitener, coefficients, coefficients / precisions, np.sqrt(amplitude / precisions))

    @classmethod
    def tune(cls, sites: Floats, values: Floats, noise: Floats) -> tuple[float, float]:
        """The amplitude, and a factor on the noise, that give the left-out errors the highest density."""

        def cost(setting: tuple[float, float]) -> float:
            fit = cls.fit(sites, values, setting[1] * noise, setting[0])
            return float(np.sum((fit.left_out_errors / fit.left_out_sds) ** 2 + 2 * np.log(fit.left_out_sds)))

        return min(SETTINGS, key=cost)

    def mean(self, places: Floats) -> Floats:
        return _covariance(places, self.sites) @ self.coefficients

    def mean_and_sd(self, places: Floats) -> tuple[Floats, Floats]:
        covariance = _covariance(places, self.sites)
        mean, explained = covariance @ self.coefficients, self._whiten(covariance)
        variances = _variance(places) - np.einsum("ij,ij->j", explained, explained)
        return mean, np.sqrt(self.amplitude * np.maximum(variances, 0))

    def most_informative(self, places: Floats, importance: Floats, count: int) -> list[int]:
        """One after another, the place whose error would still matter most once those before it are known."""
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
    places, sites = places / LENGTH_SCALE, sites / LENGTH_SCALE
    products = places @ sites.T
    nearness = -2 * products
    nearness += 1 + np.square(places).sum(axis=1)[:, None]
    nearness += np.square(sites).sum(axis=1)
    np.reciprocal(np.sqrt(nearness, out=nearness), out=nearness)
    products += 1
    nearness += np.square(products, out=products)
    return nearness


def _variance(places: Floats) -> Floats:
    return 1 + (1 + np.square(places / LENGTH_SCALE).sum(axis=1)) ** 2
