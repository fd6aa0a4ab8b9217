"""Prior families.

Each maps its variable to and from a standard normal *score*. The sampler works on scores, where every prior is
N(0, 1) and there is no boundary and no Jacobian.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy import special

from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats

# Beyond these, the families' quantile functions lose their precision.
SMALLEST_SETTING, LARGEST_SETTING = 1e-12, 1e12


@dataclass(frozen=True)
class Prior(ABC):
    """A univariate prior, which is defined by its distribution function F and its quantiles."""

    family: ClassVar[str]
    positive_fields: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= LARGEST_SETTING:
                raise InputError(f"`{name}` must be a finite number, at most {LARGEST_SETTING:g} in size")
            if name in self.positive_fields and value < SMALLEST_SETTING:
                raise InputError(f"`{name}` must be positive (at least {SMALLEST_SETTING:g}), not {value:g}")

    @abstractmethod
    def tails(self, value: Floats) -> tuple[Floats, Floats]:
        """The probabilities below and above `value`; each is exact where it is small."""

    @abstractmethod
    def lower_quantile(self, probability: Floats) -> Floats:
        """The value with this probability below it."""

    @abstractmethod
    def upper_quantile(self, probability: Floats) -> Floats:
        """The value with this probability above it."""

    def score(self, value: Floats) -> Floats:
        """The normal score Phi^-1(F(value)), computed from the smaller tail to keep its precision."""
        below, above = self.tails(value)
        return np.where(below < above, special.ndtri(below), -special.ndtri(above))

    def value(self, score: Floats) -> Floats:
        """The value F^-1(Phi(score)) that has this normal score."""
        value, low = np.empty_like(score), score < 0
        value[low] = self.lower_quantile(special.ndtr(score[low]))
        value[~low] = self.upper_quantile(special.ndtr(-score[~low]))
        return value

    def as_dict(self) -> dict[str, Any]:
        """The family and its settings, as a request writes them."""
        return {"family": self.family, **asdict(self)}


@dataclass(frozen=True)
class Normal(Prior):
    """The normal prior N(mean, sd^2)."""

    family = "normal"
    positive_fields = ("sd",)
    mean: float
    sd: float

    def tails(self, value: Floats) -> tuple[Floats, Floats]:
        """Phi(d) and Phi(-d), with d = (value - mean) / sd."""
        return special.ndtr((value - self.mean) / self.sd), special.ndtr((self.mean - value) / self.sd)

    def lower_quantile(self, probability: Floats) -> Floats:
        """mean + sd Phi^-1(probability)."""
        return self.mean + self.sd * special.ndtri(probability)

    def upper_quantile(self, probability: Floats) -> Floats:
        """mean - sd Phi^-1(probability)."""
        return self.mean - self.sd * special.ndtri(probability)


@dataclass(frozen=True)
class Uniform(Prior):
    """The uniform prior on (lower, upper)."""

    family = "uniform"
    lower: float
    upper: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.upper - self.lower >= SMALLEST_SETTING:
            raise InputError(f"`lower` ({self.lower:g}) must be below `upper` ({self.upper:g})")

    def tails(self, value: Floats) -> tuple[Floats, Floats]:
        """The shares of the range below and above the value."""
        width = self.upper - self.lower
        return np.clip((value - self.lower) / width, 0, 1), np.clip((self.upper - value) / width, 0, 1)

    def lower_quantile(self, probability: Floats) -> Floats:
        """lower + (upper - lower) probability."""
        return self.lower + (self.upper - self.lower) * probability

    def upper_quantile(self, probability: Floats) -> Floats:
        """upper - (upper - lower) probability."""
        return self.upper - (self.upper - self.lower) * probability


@dataclass(frozen=True)
class Beta(Prior):
    """On (-1, 1): (x + 1) / 2 is Beta(a, b)."""

    family = "beta"
    positive_fields = ("a", "b")
    a: float
    b: float

    def tails(self, value: Floats) -> tuple[Floats, Floats]:
        """The regularised incomplete beta function at (1 + value) / 2, and its complement."""
        return special.betainc(self.a, self.b, (1 + value) / 2), special.betainc(self.b, self.a, (1 - value) / 2)

    def lower_quantile(self, probability: Floats) -> Floats:
        """The beta quantile, mapped to (-1, 1)."""
        return 2 * special.betaincinv(self.a, self.b, probability) - 1

    def upper_quantile(self, probability: Floats) -> Floats:
        """The quantile of Beta(b, a), mirrored and mapped to (-1, 1)."""
        return 1 - 2 * special.betaincinv(self.b, self.a, probability)


@dataclass(frozen=True)
class Gamma(Prior):
    """The gamma prior, whose density is proportional to x^(shape - 1) exp(-rate x)."""

    family = "gamma"
    positive_fields = ("shape", "rate")
    shape: float
    rate: float

    def tails(self, value: Floats) -> tuple[Floats, Floats]:
        """The regularised incomplete gamma functions at rate times the value."""
        return special.gammainc(self.shape, self.rate * value), special.gammaincc(self.shape, self.rate * value)

    def lower_quantile(self, probability: Floats) -> Floats:
        """The inverse of the lower incomplete gamma function, over the rate."""
        return special.gammaincinv(self.shape, probability) / self.rate

    def upper_quantile(self, probability: Floats) -> Floats:
        """The inverse of the upper incomplete gamma function, over the rate."""
        return special.gammainccinv(self.shape, probability) / self.rate


@dataclass(frozen=True)
class InverseGamma(Prior):
    """The inverse gamma prior, whose density is proportional to x^(-shape - 1) exp(-scale / x)."""

    family = "inverse_gamma"
    positive_fields = ("shape", "scale")
    shape: float
    scale: float

    def tails(self, value: Floats) -> tuple[Floats, Floats]:
        """The tails of a standard gamma variable at scale / value, swapped."""
        return special.gammaincc(self.shape, self.scale / value), special.gammainc(self.shape, self.scale / value)

    def lower_quantile(self, probability: Floats) -> Floats:
        """The scale over a standard gamma variable's upper quantile."""
        return self.scale / special.gammainccinv(self.shape, probability)

    def upper_quantile(self, probability: Floats) -> Floats:
        """The scale over a standard gamma variable's lower quantile."""
        return self.scale / special.gammaincinv(self.shape, probability)


@dataclass(frozen=True)
class Exponential(Prior):
    """The exponential prior, with the density rate exp(-rate x)."""

    family = "exponential"
    positive_fields = ("rate",)
    rate: float

    def tails(self, value: Floats) -> tuple[Floats, Floats]:
        """1 - exp(-rate value) and exp(-rate value)."""
        return -np.expm1(-self.rate * value), np.exp(-self.rate * value)

    def lower_quantile(self, probability: Floats) -> Floats:
        """-log(1 - probability) / rate."""
        return -np.log1p(-probability) / self.rate

    def upper_quantile(self, probability: Floats) -> Floats:
        """-log(probability) / rate."""
        return -np.log(probability) / self.rate


FAMILIES: dict[str, type[Prior]] = {
    prior.family: prior for prior in (Normal, Uniform, Beta, Gamma, InverseGamma, Exponential)
}


def prior_from_dict(description: Mapping[str, Any]) -> Prior:
    """The inverse of `Prior.as_dict`."""
    family = description.get("family") if isinstance(description, Mapping) else None
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"`family` must be one of {', '.join(FAMILIES)}")
    settings = {name: value for name, value in description.items() if name != "family"}
    expected = [field.name for field in fields(FAMILIES[family])]
    if set(settings) != set(expected):
        raise InputError(f"the {family} family takes exactly {' and '.join(f'`{name}`' for name in expected)}")
    return FAMILIES[family](**settings)


def default_level_prior(log_sample_variance: float) -> Normal:
    """mu's default is centred on the data, so that results do not depend on the unit."""
    return Normal(log_sample_variance, math.sqrt(20))
