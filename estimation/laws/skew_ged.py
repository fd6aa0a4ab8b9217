"""Skew-GED shocks: x has the density 2 G(skew x) g(x), with g and G the GED's, and z is x standardised."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from estimation.arrays import Floats, Points
from estimation.laws.base import ShockLaw
from estimation.laws.ged import NU, Ged, absolute_moment, draw_unscaled, log_peak
from estimation.parameters import Link, Parameter
from estimation.priors import Uniform

SKEW = Parameter(
    name="skew",
    description="Asymmetry: 0 is symmetric, and a negative value lengthens the left tail.",
    lower=-20,
    upper=20,
    domain=(-np.inf, np.inf),
    # The likelihood is flat at 0 and can peak on either side.
    starts=(-0.05, -1.2, 1.2),
    search_link=Link(np.arcsinh, np.sinh),
    prior_families=("uniform", "normal"),
    default_prior=Uniform(-5, 5),
    ridged=True,
    neutral=0.0,
)


def odd_moment(order: int, nu: Floats, skew: Floats) -> Floats:
    """Skewing keeps the even moments; E x^r = E|x|^r P(Gamma(1 / nu) < |skew|^nu Gamma((r + 1) / nu))."""
    odds = np.abs(skew) ** nu
    return np.sign(skew) * absolute_moment(order, nu) * special.betainc(1 / nu, (order + 1) / nu, odds / (1 + odds))


def mean_and_sd(nu: Floats, skew: Floats) -> tuple[Floats, Floats]:
    mean = odd_moment(1, nu, skew)
    return mean, np.sqrt(absolute_moment(2, nu) - mean**2)


def log_upper_gamma(shape: Floats, x: Floats) -> Floats:
    """The log of the regularised upper incomplete gamma function, also where that underflows."""
    shape, x = np.broadcast_arrays(shape, x)
    result = np.empty(x.shape)
    # SciPy's lower function is several times faster near 0, and its complement is exact there.
    near, far = x < 1.2, x > 600
    between = ~(near | far)
    result[near] = np.log1p(-special.gammainc(shape[near], x[near]))
    result[between] = np.log(special.gammaincc(shape[between], x[between]))
    a, t = shape[far], x[far]
    result[far] = (a - 1) * np.log(t) - t - special.gammaln(a) - np.log1p((1 - a) / t)
    return result


class SkewGed(ShockLaw):
    name = "skew_ged"
    description = "Skewed generalised error shocks: free tails and asymmetry."
    parameters = (NU, SKEW)
    symmetric = False

    def log_density(self, z: Floats, shape: Points) -> Floats:
        nu, skew = shape["nu"], shape["skew"]
        mean, sd = mean_and_sd(nu, skew)
        x = mean + sd * z
        exponent = 0.5 * np.abs(x) ** nu
        log_both_tails = log_upper_gamma(1 / nu, np.abs(skew) ** nu * exponent)
        log_tilt = np.where(skew * x < 0, log_both_tails, np.log(2 - np.exp(log_both_tails)))
        return log_peak(nu) + np.log(sd) - exponent + log_tilt

    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, None]:
        nu, skew = shape["nu"], shape["skew"]
        x = draw_unscaled(rng, size, nu)
        x = np.where(draw_unscaled(rng, size, nu) < skew * x, x, -x)
        mean, sd = mean_and_sd(np.asarray(nu), np.asarray(skew))
        return (x - mean) / sd, None

    def kurtosis(self, shape: Points) -> Floats:
        nu, skew = shape["nu"], shape["skew"]
        mean, sd = mean_and_sd(nu, skew)
        raw = absolute_moment(4, nu) - 4 * mean * odd_moment(3, nu, skew) + 6 * mean**2 * absolute_moment(2, nu)
        return (raw - 3 * mean**4) / sd**4

    def mean_log_square(self, shape: Points) -> Floats:
        return Ged().mean_log_square(shape)

    def smooth_scale(self, shape: Points) -> Floats:
        # The short tail falls off faster as the skew grows.
        return Ged().smooth_scale(shape) / np.sqrt(1 + np.abs(shape["skew"]))
