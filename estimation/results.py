"""The result that every method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from estimation.arrays import Floats, Integers

if TYPE_CHECKING:
    from estimation.outlook.state import Outlook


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


def path_of(columns: Mapping[str, Floats]) -> VolatilityPath:
    """The inverse of `vars`."""
    return RegimePath(**columns) if "high_regime" in columns else VolatilityPath(**columns)


@dataclass(frozen=True)
class Fit:
    """An estimated model, in the unit of its returns. It holds no NaN and no infinity."""

    observations: int
    unit: str
    # What was subtracted from the returns.
    mean: float
    # The typical tick of the returns that were read as zeros, and their number.
    tick: float | None
    zero_returns: int
    seed: int
    converged: bool
    warnings: tuple[Notice, ...]
    cpu_seconds: float
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    log_likelihood: float
    log_marginal_likelihood: MarginalLikelihood | None
    details: Details | None
    # Each estimated parameter's draws, shaped (chains, draws per chain); empty where nothing was sampled.
    draws: dict[str, Floats]
    smoothed: VolatilityPath
    filtered: VolatilityPath
    # What the service's forecasts start from. It is no part of the public interface.
    _outlook: "Outlook" = field(repr=False)
    # Returns that a halt or a frozen quote left unseen. The paths have a row for each.
    missing_returns: int = 0
    # For each row of the paths, its index in the values that were given.
    positions: Integers = field(default_factory=lambda: np.empty(0, np.int64), repr=False)
