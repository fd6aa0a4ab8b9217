"""Normal shocks."""

from collections.abc import Mapping

import numpy as np

from volserve.estimation.model.laws.base import ScoreMoments, ShockLaw
from volserve.estimation.numerics.arrays import Floats, Points


class StandardNormal(ShockLaw):
    """The standard normal law, f(z) = exp(-z^2 / 2) / sqrt(2 pi). Its leverage shock e is z itself."""

    name = "normal"
    label = "Normal"
    description = "Normal shocks."

    def log_density(self, z: Floats, shape: Points) -> Floats:
        """log f(z) = -(log(2 pi) + z^2) / 2."""
        return -0.5 * (np.log(2 * np.pi) + z * z)

    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Draw z, which is also e."""
        z = rng.standard_normal(size)
        return z, z

    def kurtosis(self, shape: Points) -> float:
        """E z^4 = 3."""
        return 3.0

    def score_moments(self, z: Floats, shape: Points) -> ScoreMoments:
        """Given z, e = z has no variance."""
        return ScoreMoments(z, np.zeros_like(z), np.zeros_like(z))
