"""The shapes of likelihood that a measurement can give the kernels. In each, NaN marks a missing value."""

from dataclasses import dataclass

from volserve.estimation.numerics.arrays import Floats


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


Term = GaussianTerm | ActivityTerm
