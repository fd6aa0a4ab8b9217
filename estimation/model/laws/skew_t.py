"""Hansen's (1994) skewed t: a t law whose halves are stretched by 1 - asymmetry and 1 + asymmetry."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.laws.student import DF, StudentT
from volserve.estimation.model.parameters import FISHER, Parameter
from volserve.estimation.model.priors import Beta
from volserve.estimation.numerics.arrays import Floats, Points

ASYMMETRY = Parameter(
    name="asymmetry",
    description="Hansen's lambda: 0 is symmetric, and a negative value lengthens the left tail.",
    lower=-0.95,
    upper=0.95,
    domain=(-1, 1),
    starts=(-0.05,),
    search_link=FISHER,
    prior_families=("beta", "uniform", "normal"),
    # Its standard deviation is 0.2. Daily returns give values from about -0.25 to 0.05.
    default_prior=Beta(12, 12),
    # It has no neutral value: under `t`, leverage acts through another shock, so 0 does not nest that model.
)


def raw_moment(order: int, df: Floats, asymmetry: Floats) -> Floats:
    """E x^k = E|w|^k ((1 + asymmetry)^(k + 1) + (-1)^k (1 - asymmetry)^(k + 1)) / 2, which needs df > k.

    For a t variable w with the variance 1, E|w|^k = (df - 2)^(k / 2) B((k + 1) / 2, (df - k) / 2) / B(1 / 2, df / 2).
    """
    log_ratio = special.betaln((order + 1) / 2, (df - order) / 2) - special.betaln(0.5, df / 2)
    halves = (1 + asymmetry) ** (order + 1) + (-1) ** order * (1 - asymmetry) ** (order + 1)
    return (df - 2) ** (order / 2) * np.exp(log_ratio) * halves / 2


def mean_and_sd(df: Floats, asymmetry: Floats) -> tuple[Floats, Floats]:
    """Those of x, which are Hansen's a and b."""
    mean = raw_moment(1, df, asymmetry)
    return mean, np.sqrt(1 + 3 * asymmetry**2 - mean**2)


class SkewT(ShockLaw):
    """x is (1 + asymmetry) |w| with the probability (1 + asymmetry) / 2, and else -(1 - asymmetry) |w|.

    w is a t variable with the variance 1, and z is x standardised.
    """

    name = "skew_t"
    label = "Skewed t"
    description = "Hansen's skewed t shocks: heavy tails, of which one may be the longer."
    parameters = (DF, ASYMMETRY)
    symmetric = False

    def log_density(self, z: Floats, shape: Points) -> Floats:
        """f(z) = b g(x / (1 + asymmetry sign x)) at x = a + b z, where g is the density of w."""
        mean, sd = mean_and_sd(shape["df"], shape["asymmetry"])
        x = mean + sd * z
        return np.log(sd) + StudentT().log_density(x / (1 + shape["asymmetry"] * np.sign(x)), shape)

    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, None]:
        """Draw |w|, and then its side."""
        asymmetry, sizes = shape["asymmetry"], np.abs(StudentT().draw(rng, size, shape)[0])
        x = sizes * (asymmetry + np.where(rng.random(size) < (1 + asymmetry) / 2, 1, -1))
        mean, sd = mean_and_sd(np.asarray(shape["df"]), np.asarray(asymmetry))
        return (x - mean) / sd, None

    def kurtosis(self, shape: Points) -> Floats:
        """E z^4 = (E x^4 - 4 a E x^3 + 6 a^2 E x^2 - 3 a^4) / b^4, which is infinite for df up to 4."""
        is_finite = shape["df"] > 4
        df, asymmetry = np.where(is_finite, shape["df"], 5.0), shape["asymmetry"]
        mean, sd = mean_and_sd(df, asymmetry)
        second, third, fourth = (raw_moment(order, df, asymmetry) for order in (2, 3, 4))
        return np.where(is_finite, (fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4) / sd**4, np.inf)

    def mean_log_square(self, shape: Points) -> Floats:
        """The symmetric t's value, which is close enough to guide a search."""
        return StudentT().mean_log_square(shape)

    def smooth_scale(self, shape: Points) -> Floats:
        """The short tail falls off faster as the asymmetry grows."""
        return np.sqrt(1 - np.abs(shape["asymmetry"]) / 1.2)
