"""Skew-GED shocks: x has the density 2 G(skew x) g(x), with g and G the GED's, and z is x standardised."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.laws.ged import NU, Ged, absolute_moment, draw_unscaled, log_peak
from volserve.estimation.model.parameters import Link, Parameter
from volserve.estimation.model.priors import Uniform
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.gamma_tail import log_upper_gamma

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
    has_ridges=True,
    neutral=0.0,
)


def odd_moment(order: int, nu: Floats, skew: Floats) -> Floats:
    """Skewing keeps the even moments; E x^r = E|x|^r P(Gamma(1 / nu) < |skew|^nu Gamma((r + 1) / nu))."""
    odds = np.abs(skew) ** nu
    return np.sign(skew) * absolute_moment(order, nu) * special.betainc(1 / nu, (order + 1) / nu, odds / (1 + odds))


def mean_and_sd(nu: Floats, skew: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of x. Skewing leaves E x^2 as it is for the GED."""
    mean = odd_moment(1, nu, skew)
    return mean, np.sqrt(absolute_moment(2, nu) - mean**2)


class SkewGed(ShockLaw):
    """The Skew-GED of Cappuccio, Lubian and Raggi, standardised to the mean 0 and the variance 1."""

    name = "skew_ged"
    label = "Skew-GED"
    description = "Skewed generalised error shocks: free tails and asymmetry."
    parameters = (NU, SKEW)
    symmetric = False
    has_cusp = True

    def log_density(self, z: Floats, shape: Points) -> Floats:
        """f(z) = 2 s G(skew x) g(x) at x = m + s z, with m and s from `mean_and_sd`."""
        nu, skew = shape["nu"], shape["skew"]
        mean, sd = mean_and_sd(nu, skew)
        x = mean + sd * z
        with np.errstate(divide="ignore"):
            log_exponent = nu * np.log(np.abs(x)) - np.log(2)
            log_tilted = np.atleast_1d(log_exponent + nu * np.log(np.abs(skew)))
        # The kernel takes a shape for each run of z, or for each z.
        rows = log_tilted.reshape(-1, log_tilted.shape[-1] if np.shape(nu)[-1:] in ((), (1,)) else 1)
        shapes = np.broadcast_to(1 / nu, log_tilted.shape).reshape(rows.shape)[:, 0].copy()
        exponent, log_both_tails = np.exp(log_exponent), log_upper_gamma(shapes, np.exp(rows), rows).reshape(x.shape)
        log_tilt = np.where(skew * x < 0, log_both_tails, np.log(2 - np.exp(log_both_tails)))
        return log_peak(nu) + np.log(sd) - exponent + log_tilt

    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, None]:
        """Draw x and w from the GED, and change the sign of x unless w < skew x."""
        nu, skew = shape["nu"], shape["skew"]
        x = draw_unscaled(rng, size, nu)
        x = np.where(draw_unscaled(rng, size, nu) < skew * x, x, -x)
        mean, sd = mean_and_sd(np.asarray(nu), np.asarray(skew))
        return (x - mean) / sd, None

    def kurtosis(self, shape: Points) -> Floats:
        """E z^4 = (E x^4 - 4 m E x^3 + 6 m^2 E x^2 - 3 m^4) / s^4."""
        nu, skew = shape["nu"], shape["skew"]
        mean, sd = mean_and_sd(nu, skew)
        raw = absolute_moment(4, nu) - 4 * mean * odd_moment(3, nu, skew) + 6 * mean**2 * absolute_moment(2, nu)
        return (raw - 3 * mean**4) / sd**4

    def mean_log_square(self, shape: Points) -> Floats:
        """The symmetric GED's value, which is close enough to guide a search."""
        return Ged().mean_log_square(shape)

    def smooth_scale(self, shape: Points) -> Floats:
        """The GED's step, divided by sqrt(1 + |skew|)."""
        # The short tail falls off faster as the skew grows.
        return Ged().smooth_scale(shape) / np.sqrt(1 + np.abs(shape["skew"]))
