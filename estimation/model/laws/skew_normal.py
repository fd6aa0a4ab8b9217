"""Skew-normal shocks: the Skew-GED with nu = 2."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.laws.skew_ged import SKEW, SkewGed, mean_and_sd
from volserve.estimation.numerics.arrays import Floats, Points

NORMAL_NU = np.asarray(2.0)


class SkewNormal(ShockLaw):
    """Azzalini's skew-normal law, standardised to the mean 0 and the variance 1."""

    name = "skew_normal"
    label = "Skew-normal"
    description = "Skewed normal shocks."
    parameters = (SKEW,)
    symmetric = False

    def log_density(self, z: Floats, shape: Points) -> Floats:
        """f(z) = 2 s Phi(skew x) N(x; 0, 1) at x = m + s z, with m and s from `mean_and_sd`."""
        mean, sd = mean_and_sd(NORMAL_NU, shape["skew"])
        x = mean + sd * z
        return np.log(sd * np.sqrt(2 / np.pi)) - 0.5 * x * x + special.log_ndtr(shape["skew"] * x)

    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, None]:
        """Draw from the Skew-GED with nu = 2."""
        return SkewGed().draw(rng, size, {**shape, "nu": 2.0})

    def kurtosis(self, shape: Points) -> Floats:
        """The Skew-GED's kurtosis at nu = 2."""
        return SkewGed().kurtosis({**shape, "nu": NORMAL_NU})

    def smooth_scale(self, shape: Points) -> Floats:
        """The Skew-GED's step at nu = 2."""
        return SkewGed().smooth_scale({**shape, "nu": NORMAL_NU})
