"""Moves a posterior sample on to slightly different data, by sampling importance resampling (Rubin, 1987).

    w(theta) = p(new data | theta) p_new(theta) / (p(old data | theta) p_old(theta))

The filter gives log w at a few of the draws. It is a small, smooth function, so a polynomial carries it to the rest.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.priors import Normal, Prior
from volserve.estimation.numerics.arrays import Floats, Integers, Points

# On the squares and products, whose coefficients are far smaller than the slopes. The last leaves them out.
PENALTIES = (0.5, 20.0, 1e6)


@dataclass(frozen=True)
class Polynomial:
    """A regression's values at all the points, and its root mean square error at sites that it has not seen."""

    values: Floats
    error: float


def whitened_coordinates(problem: Problem, points: Points) -> Floats:
    """The points in the sampler's coordinates, where a posterior is nearly normal, with mean 0 and covariance I."""
    free = {parameter.name: points[parameter.name] for parameter in problem.plan.free_parameters}
    coordinates = Posterior.of(problem, is_normalised=False).coordinates(free)
    coordinates -= coordinates.mean(axis=0)
    variances, axes = np.linalg.eigh(coordinates.T @ coordinates / len(coordinates))
    return coordinates @ (axes / np.sqrt(np.maximum(variances, 1e-12 * variances.max())))


def fit_polynomial(places: Floats, known: Floats, degree: int) -> Polynomial:
    """Ridge regression of degree 0, 1 or 2. `known` holds the function's values at the first places.

    The residual e_i of a site that is left out is e_i / (1 - H_ii), where H is the hat matrix.
    """
    one, other = np.triu_indices(places.shape[1])
    plain = np.column_stack([np.ones(len(places)), places])[:, : None if degree else 1]
    terms = np.column_stack([plain, places[:, one] * places[:, other]]) if degree == 2 else plain
    sites, is_penalised = terms[: known.size], np.arange(terms.shape[1]) >= plain.shape[1]
    trials = []
    for penalty in PENALTIES if degree == 2 else (0.0,):
        solver = np.linalg.solve(sites.T @ sites + np.diag(penalty * is_penalised + 1e-12), sites.T)
        coefficients = solver @ (known - known.mean())
        left_out = (known - known.mean() - sites @ coefficients) / (1 - np.einsum("ij,ji->i", sites, solver))
        trials.append((math.sqrt(np.mean(left_out**2)), coefficients))
    error, coefficients = min(trials, key=lambda trial: trial[0])
    return Polynomial(terms @ coefficients + known.mean(), error)


def log_prior_ratio(problem: Problem, old: Mapping[str, Prior], points: Points) -> Floats | None:
    """log p_new(theta) - log p_old(theta), for the normal priors that follow the data's scale.

    None if any other prior differs, or one that is cut off by its parameter's domain.
    """
    ratio = np.zeros(points["mu"].size)
    for parameter in problem.plan.free_parameters:
        after, before = problem.plan.priors[parameter.name], old[parameter.name]
        if after == before:
            continue
        with np.errstate(divide="ignore"):
            is_whole = np.isinf(parameter.prior_domain).all()
        if not (isinstance(after, Normal) and isinstance(before, Normal) and is_whole):
            return None
        values = parameter.prior_link.forward(points[parameter.name])
        ratio += (((values - before.mean) / before.sd) ** 2 - ((values - after.mean) / after.sd) ** 2) / 2
        ratio += math.log(before.sd / after.sd)
    return ratio


def resample_chains(weights: Floats, rng: np.random.Generator) -> Integers:
    """Systematic resampling (Kitagawa, 1996) within each chain, which is a row of `weights`.

    It gives each new draw's place in its old chain. The draws keep their order, so a chain's autocorrelations show
    what the repeats cost. Equal weights leave every draw where it is.
    """
    length = weights.shape[1]
    edges = np.cumsum(weights, axis=1) / weights.sum(axis=1, keepdims=True) * length
    places = [np.searchsorted(each, np.arange(length) + rng.uniform(1e-6, 1 - 1e-6)) for each in edges]
    return np.minimum(places, length - 1)
