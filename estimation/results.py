"""The parts of which results are made: warnings, estimates, tests and paths."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from volserve.estimation.numerics.arrays import Floats

Z_95 = float(special.ndtri(0.975))


@dataclass(frozen=True)
class Notice:
    """A warning: a stable code for programs and a sentence for people."""

    code: str
    message: str


@dataclass(frozen=True)
class Estimate:
    """A posterior mean or point estimate, with a 95% interval. What does not apply is None."""

    estimate: float | None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None
    mcse: float | None = None
    ess: float | None = None
    r_hat: float | None = None


@dataclass(frozen=True)
class MarginalLikelihood:
    """log p(y | model), with its Monte Carlo standard error."""

    value: float
    se: float


@dataclass(frozen=True)
class Test:
    """A hypothesis test's statistic and p-value."""

    name: str
    statistic: float
    p_value: float


# Columns, by name.
Table = dict[str, list[float] | list[str]]


@dataclass(frozen=True)
class Details:
    """What only some methods and samplers report."""

    figures: dict[str, Estimate] = field(default_factory=dict)
    tests: dict[str, Test] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)


@dataclass(frozen=True)
class VolatilityPath:
    """The law of exp(h_t / 2) at each return, with a 95% band, and the moments of h_t."""

    mean: Floats
    lower: Floats
    median: Floats
    upper: Floats
    log_variance_mean: Floats
    log_variance_sd: Floats


@dataclass(frozen=True)
class RegimePath(VolatilityPath):
    """A switching model's path."""

    # The probability of the high regime at each return.
    high_regime: Floats


class Paths(NamedTuple):
    """The volatility given the returns up to each row, and given all of them."""

    filtered: VolatilityPath
    smoothed: VolatilityPath


def path_of(columns: Mapping[str, Floats]) -> VolatilityPath:
    """The inverse of `vars`."""
    return RegimePath(**columns) if "high_regime" in columns else VolatilityPath(**columns)


def median_estimate(values: Floats) -> Estimate:
    """For a quantity whose posterior mean can be infinite; with an interval where the draws differ."""
    lower, median, upper = map(finite_or_none, np.quantile(values, [0.025, 0.5, 0.975], method="nearest"))
    return Estimate(median, lower=lower, upper=upper) if values.min() < values.max() else Estimate(median)


def finite_or_none(value: float) -> float | None:
    """The value as a float, or None if it is infinite or NaN, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None
