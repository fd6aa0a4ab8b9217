"""The surrogate's inputs: features in which the log-likelihood is nearly an isotropic quadratic.

The shape parameters are replaced by the law that they give, as the square root of its density at a few points. The
likelihood is nearly quadratic in those values, with curvature 1, even where it is a horseshoe in nu and skew. A richer
model's `whittle_features` are added to its parameters for the same reason.
"""

from dataclasses import dataclass

import numpy as np

from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.whittle import has_whittle_features, whittle_features
from volserve.estimation.model.laws.base import MEAN_LOG_CHI_SQUARE
from volserve.estimation.numerics.arrays import Floats

_PLACES = np.linspace(-2.3, 2.3, 12)
LAW_AXES, WHITTLE_AXES = 6, 8
# The shape parameters themselves count a little, so that no two laws fall on one point.
SHAPE_WEIGHT = 0.15


@dataclass(frozen=True)
class FeatureMap:
    """A function from the sampler's coordinates to the inputs of the Gaussian process."""

    posterior: Posterior
    # An affine map of the sampler's coordinates and the law's profile.
    centre: Floats
    matrix: Floats
    # The centre and the matrix for Whittle's features, where the model has them.
    whittle: tuple[Floats, Floats] | None = None

    @classmethod
    def around(cls, posterior: Posterior, points: Floats, weights: Floats) -> "FeatureMap":
        """The map that centres and whitens the features of these weighted points."""
        centre, covariance = _moments(_with_profile(posterior, points), weights)
        whittle = None
        if has_whittle_features(posterior.problem.plan.model):
            middle, spread = _moments(_whittle_features(posterior, points), weights)
            variances, axes = (each[..., -WHITTLE_AXES:] for each in np.linalg.eigh(spread))
            whittle = middle, axes / np.sqrt(np.maximum(variances, 1))
        size, process = points.shape[1], points.shape[1] - len(posterior.shape_parameters)
        own, shape, profile = np.split(np.eye(centre.size), [process, size], axis=1)
        if size == process:
            return cls(posterior, centre, _whitened(own, covariance), whittle)
        variances, axes = (each[..., -LAW_AXES:] for each in np.linalg.eigh(profile.T @ covariance @ profile))
        law = profile @ axes
        # The other parameters trade against the law; what is left of them is whitened.
        own = own - law @ (law.T @ covariance @ own / (variances[:, None] + 0.05))
        parts = law / np.sqrt(np.maximum(variances, 1)), SHAPE_WEIGHT * _whitened(shape, covariance)
        return cls(posterior, centre, np.hstack([_whitened(own, covariance), *parts]), whittle)

    def __call__(self, points: Floats) -> Floats:
        places = (_with_profile(self.posterior, points) - self.centre) @ self.matrix
        if self.whittle is None:
            return places
        return np.hstack([places, (_whittle_features(self.posterior, points) - self.whittle[0]) @ self.whittle[1]])


def _moments(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    covariance = np.atleast_2d(np.cov(rows.T, aweights=weights, ddof=0)) + 1e-18 * np.eye(rows.shape[1])
    return np.average(rows, axis=0, weights=weights), covariance


def _whittle_features(posterior: Posterior, points: Floats) -> Floats:
    problem = posterior.problem
    return whittle_features(problem.plan.model, posterior.values(points)[0], problem.grid.observations.size)


def _with_profile(posterior: Posterior, points: Floats) -> Floats:
    if not posterior.shape_parameters:
        return points
    problem = posterior.problem
    law, shape = problem.plan.model.law, {name: v[:, None] for name, v in posterior.shape_values(points).items()}
    # mu's coordinate already allows for the typical size of z.
    scale = np.exp((law.mean_log_square(shape) - MEAN_LOG_CHI_SQUARE) / 2)
    widths = scale * np.cosh(_PLACES) * (_PLACES[1] - _PLACES[0])
    roots = np.exp(law.log_density(scale * np.sinh(_PLACES), shape) / 2)
    return np.hstack([points, 2 * np.sqrt(problem.grid.observations.size * widths) * roots])


def _whitened(directions: Floats, covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(directions.T @ covariance @ directions)
    return directions @ (axes / np.sqrt(np.maximum(variances, 1e-12 * variances.max(initial=1e-12))) @ axes.T)
