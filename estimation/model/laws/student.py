"""Student t shocks: z = sqrt(tau) e, with e normal and tau inverse gamma (df / 2, (df - 2) / 2)."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from volserve.estimation.model.laws.base import MEAN_LOG_CHI_SQUARE, ScoreMoments, ShockLaw
from volserve.estimation.model.parameters import Link, Parameter
from volserve.estimation.model.priors import Exponential
from volserve.estimation.numerics.arrays import Floats, Points

DF = Parameter(
    name="df",
    description="Degrees of freedom: fewer give heavier tails. Its prior describes df - 2.",
    lower=2.0001,
    upper=1e6,
    domain=(2, np.inf),
    starts=(10,),
    search_link=Link(lambda df: np.log(df - 2), lambda x: 2 + np.exp(x)),
    prior_families=("exponential", "gamma"),
    default_prior=Exponential(0.1),
    prior_link=Link(lambda df: df - 2, lambda excess: excess + 2),
    search_range=(2.01, 500),
)


class StudentT(ShockLaw):
    """Student's t law, scaled to the variance 1. Leverage acts through its normal factor e, as in the survey."""

    name = "t"
    label = "Student t"
    description = "Student t shocks, with tails heavier than the normal's."
    parameters = (DF,)

    def log_density(self, z: Floats, shape: Points) -> Floats:
        """f(z) = (1 + z^2 / (df - 2))^(-(df + 1) / 2) / (sqrt(df - 2) B(df / 2, 1 / 2))."""
        df = shape["df"]
        return -special.betaln(df / 2, 0.5) - 0.5 * np.log(df - 2) - (df + 1) / 2 * np.log1p(z * z / (df - 2))

    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Draw e, and z = e sqrt((df - 2) / c) with c chi-square on df degrees of freedom."""
        e = rng.standard_normal(size)
        return e * np.sqrt((shape["df"] - 2) / rng.chisquare(shape["df"], size)), e

    def kurtosis(self, shape: Points) -> Floats:
        """E z^4 = 3 + 6 / (df - 4), which is infinite for df up to 4."""
        with np.errstate(divide="ignore"):
            return 3 + 6 / np.maximum(shape["df"] - 4, 0.0)

    def mixing_scale(self, normals: Floats, shape: Points) -> Floats:
        """The quantiles of sqrt(tau) at these normal scores."""
        half, low = shape["df"] / 2, normals < 0
        tails = special.ndtr(-np.abs(normals))
        gamma = np.hstack([special.gammainccinv(half, tails[low]), special.gammaincinv(half, tails[~low])])
        return np.sqrt((half - 1) / gamma)

    def score_moments(self, z: Floats, shape: Points) -> ScoreMoments:
        """Given z, e is z / sqrt(df - 2 + z^2) times a chi variable with df + 1 degrees of freedom."""
        df = shape["df"]
        factor = z / np.sqrt(df - 2 + z * z)
        chi_mean = np.sqrt(2) * special.poch((df + 1) / 2, 0.5)
        chi_variance = df + 1 - chi_mean**2
        square = factor * factor
        return ScoreMoments(
            factor * chi_mean, square * chi_variance, square * factor * (chi_mean * (1 - 2 * chi_variance))
        )

    def mean_log_square(self, shape: Points) -> Floats:
        """E log z^2 = E log e^2 + log(df / 2 - 1) - digamma(df / 2)."""
        return MEAN_LOG_CHI_SQUARE + np.log(shape["df"] / 2 - 1) - special.digamma(shape["df"] / 2)
