"""The shapes of likelihood that a measurement can give the kernels. In each, NaN marks a missing value."""

from dataclasses import dataclass

import numpy as np

from volserve.estimation.numerics.arrays import Floats

# The tails of a dependent term's noise: heavy enough that one bad print cannot drag the volatility along.
NOISE_DF = 20.0


@dataclass(frozen=True)
class GaussianTerm:
    """values_t = bias + log-variance_t + sd u_t, with u standard normal. A model may have any number of these."""

    values: Floats
    bias: float
    sd: float


@dataclass(frozen=True)
class ActivityTerm:
    """Values that grow with the flow of news, I = exp(h - mu). A model has at most one of these.

    normal (Tauchen and Pitts, 1983)   v ~ N(mean I, sd^2 I)
    Poisson (Andersen, 1996)           v / c ~ Poisson((base + mean I) / c),  c = sd^2 / (base + mean)
    """

    values: Floats
    mean: float
    sd: float
    is_poisson: bool = False
    base: float = 0.0
    # A large value. The Poisson terms are taken relative to it, to keep them within single precision.
    reference: float = 0.0


@dataclass(frozen=True)
class DependentTerm:
    """values_t = `expected` + sd u_t, where u is Student's t with `NOISE_DF`. A model may have any number of these."""

    values: Floats
    bias: float
    sd: float
    slope: float
    on_sign: float
    on_size: float

    def expected(self, log_variance: Floats, z: Floats) -> Floats:
        """bias + slope log-variance + on_sign z / sqrt(1 + z^2) + on_size log(1 + z^2).

        z is the return's shock over its volatility, before any `in_mean` is taken off.
        """
        return (
            self.bias + self.slope * log_variance + self.on_sign * z / np.hypot(1, z) + self.on_size * np.log1p(z * z)
        )


Term = GaussianTerm | ActivityTerm | DependentTerm
