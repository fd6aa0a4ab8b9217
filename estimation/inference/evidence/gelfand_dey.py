"""Gelfand and Dey's modified harmonic mean: 1 / p(y) is the posterior mean of g / (likelihood times prior).

g is a mixture of normals, each cut to an ellipsoid so that the terms are bounded (Geweke, 1999). It is fitted to one
half of each chain and averaged over the other, and then the other way round.
"""

import math

import numpy as np
from scipy import special

from volserve.estimation.inference.convergence import log_mean_exp
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.problem import Problem
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.normal_mixtures import NormalMixture, fit_normal_mixture
from volserve.estimation.results import MarginalLikelihood

KEPT_MASS = 0.95
FEWEST_TERMS, MOST_TERMS, DAYS_FILTERED = 200, 2000, 20_000_000
SIMULATED = 20_000


def gelfand_dey(problem: Problem, draws: Points, least_ess: float) -> MarginalLikelihood | None:
    """The log marginal likelihood by Gelfand and Dey's (1994) identity, or None if the draws are too few to fit g.

    1 / p(y) = E[g(theta) / (p(y | theta) p(theta)) | y]
    """
    data, (chains, length) = problem.grid.observations, next(iter(draws.values())).shape
    count = min(max(min(max(DAYS_FILTERED // data.size, FEWEST_TERMS), MOST_TERMS) // chains, 10), length) // 2 * 2
    chosen, posterior = np.linspace(0, length - 1, count).astype(int), Posterior.of(problem)
    points = posterior.coordinates({name: values[:, chosen].ravel() for name, values in draws.items()})
    size, posterior = points.shape[1], posterior.calibrated_at(points.mean(axis=0))
    halves = [half.reshape(-1, size) for half in np.split(points.reshape(chains, count, size), 2, axis=1)]

    terms: list[Floats] = []
    for fitted, averaged in (halves, halves[::-1]):
        # Draws that repeat each other would pass for more detail than they hold.
        fitted = fitted[:: max(int(len(fitted) / max(least_ess, 20 * size)), 1)]
        normals = fit_normal_mixture(fitted, np.ones(len(fitted)))
        log_terms = _log_cut_density(normals, averaged) - math.log(_mass_in_range(normals, posterior))
        inside = np.isfinite(log_terms)
        with problem.executor.stage(1 / (2 - len(terms)), steps=int(inside.sum())):
            log_terms[inside] -= posterior.extended_log_density(averaged[inside]) if inside.any() else 0
        terms.append(log_terms.reshape(chains, -1))
    log_mean, error = log_mean_exp(np.hstack(terms))
    return MarginalLikelihood(data.log_constant - log_mean, error) if math.isfinite(log_mean + error) else None


def _edge(size: int) -> float:
    return float(special.chdtri(size, 1 - KEPT_MASS))


def _log_cut_density(normals: NormalMixture, points: Floats) -> Floats:
    size, factors = points.shape[1], np.linalg.cholesky(normals.covariances)
    distances = np.square(np.linalg.solve(factors, points.T - normals.means[:, :, None])).sum(axis=1)
    heights = np.log(normals.weights / KEPT_MASS) - np.linalg.slogdet(2 * np.pi * normals.covariances)[1] / 2
    return np.logaddexp.reduce(np.where(distances < _edge(size), heights[:, None] - distances / 2, -np.inf))


def _mass_in_range(normals: NormalMixture, posterior: Posterior) -> float:
    size = normals.means.shape[1]
    noise = posterior.problem.rng.standard_normal((SIMULATED, size))
    noise = noise[np.square(noise).sum(axis=1) < _edge(size)]
    points = normals.means[:, None] + noise @ np.linalg.cholesky(normals.covariances).transpose(0, 2, 1)
    inside = posterior.admits(points.reshape(-1, size)).reshape(len(points), -1)
    return max(float(normals.weights @ inside.mean(axis=1)), 1e-3)
