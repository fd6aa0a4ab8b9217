"""Generalised error shocks: x has a density proportional to exp(-|x|^nu / 2), and z is x standardised."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.parameters import LOG, Parameter
from volserve.estimation.model.priors import Uniform
from volserve.estimation.numerics.arrays import Floats, Points

NU = Parameter(
    name="nu",
    description="The GED's shape: 2 is normal, and less gives a sharper peak and heavier tails.",
    lower=0.1,
    upper=10,
    domain=(0, np.inf),
    starts=(1.6,),
    search_link=LOG,
    prior_families=("uniform", "gamma", "normal"),
    default_prior=Uniform(0, 4),
    neutral=2.0,
)


def absolute_moment(order: int, nu: Floats) -> Floats:
    """E |x|^r = 2^(r / nu) Gamma((r + 1) / nu) / Gamma(1 / nu)."""
    return np.exp(order / nu * np.log(2) + special.gammaln((order + 1) / nu) - special.gammaln(1 / nu))


def log_peak(nu: Floats) -> Floats:
    """The log density of x at 0."""
    return np.log(nu) - (1 + 1 / nu) * np.log(2) - special.gammaln(1 / nu)


def draw_unscaled(rng: np.random.Generator, size: int, nu: float) -> Floats:
    """Draw x before it is standardised, using that |x|^nu / 2 is gamma with the shape 1 / nu."""
    return rng.choice([-1.0, 1.0], size) * (2 * rng.standard_gamma(1 / nu, size)) ** (1 / nu)


class Ged(ShockLaw):
    """The generalised error distribution with the variance 1, as in Cappuccio, Lubian and Raggi."""

    name = "ged"
    label = "GED"
    description = "Generalised error shocks, from sharply peaked to flat-topped."
    parameters = (NU,)

    def log_density(self, z: Floats, shape: Points) -> Floats:
        """f(z) = s nu exp(-|s z|^nu / 2) / (2^(1 + 1 / nu) Gamma(1 / nu)), with s^2 = E x^2."""
        nu = shape["nu"]
        sd = np.sqrt(absolute_moment(2, nu))
        return log_peak(nu) + np.log(sd) - 0.5 * np.abs(sd * z) ** nu

    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, None]:
        """Draw x, and divide it by its standard deviation."""
        return draw_unscaled(rng, size, shape["nu"]) / np.sqrt(absolute_moment(2, np.asarray(shape["nu"]))), None

    def kurtosis(self, shape: Points) -> Floats:
        """E z^4 = E x^4 / (E x^2)^2."""
        return absolute_moment(4, shape["nu"]) / absolute_moment(2, shape["nu"]) ** 2

    def mean_log_square(self, shape: Points) -> Floats:
        """E log z^2 = 2 (log 2 + digamma(1 / nu)) / nu - log E x^2."""
        nu = shape["nu"]
        return 2 / nu * (np.log(2) + special.digamma(1 / nu)) - np.log(absolute_moment(2, nu))

    def smooth_scale(self, shape: Points) -> Floats:
        """A shape above 2 makes the tails fall more steeply, which narrows the step by 2 / nu."""
        return 2 / np.maximum(shape["nu"], 2)
