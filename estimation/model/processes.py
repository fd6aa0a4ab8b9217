"""The volatility processes: h alone, h plus a second factor, and h plus the shift of a Markov regime."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from volserve.estimation.model.parameters import LOG, PHI, RHO, SIGMA, Link, Parameter
from volserve.estimation.model.priors import Beta, Gamma, InverseGamma
from volserve.estimation.numerics.arrays import Floats, Points

PHI_FAST = replace(
    PHI,
    name="phi_fast",
    description="The persistence of the second factor. It is below phi.",
    starts=(0.7, 0.1),
    default_prior=Beta(2, 2),
    search_range=(-0.99, 0.999),
    ridged=True,
)
SIGMA_FAST = replace(
    SIGMA,
    name="sigma_fast",
    description="The standard deviation of the shocks to the second factor. Its prior describes its square.",
    lower=0,
    starts=(0.25,),
    default_prior=InverseGamma(2.5, 0.1),
)
RHO_FAST = replace(
    RHO,
    name="rho_fast",
    description="The leverage of the second factor. The squares of rho and rho_fast sum to less than 1.",
    default_prior=Beta(4, 4),
    neutral=None,
)
SHIFT = Parameter(
    name="shift",
    description="What the high regime adds to the log-variance.",
    lower=0,
    upper=20,
    domain=(0, np.inf),
    starts=(1.0,),
    search_link=LOG,
    prior_families=("gamma", "inverse_gamma", "exponential"),
    default_prior=Gamma(4, 4),
    search_range=(0.01, 20),
    ridged=True,
)
STAY_LOW = Parameter(
    name="stay_low",
    description="The probability that the low regime lasts another period. Its beta prior describes it directly.",
    lower=1e-6,
    upper=1 - 1e-9,
    domain=(0, 1),
    starts=(0.99,),
    search_link=Link(special.logit, special.expit),
    prior_families=("beta",),
    default_prior=Beta(100, 1.5),
    prior_link=Link(lambda p: 2 * p - 1, lambda x: (x + 1) / 2),
    search_range=(0.01, 0.99999),
)
STAY_HIGH = replace(STAY_LOW, name="stay_high", description=STAY_LOW.description.replace("low", "high"))


@dataclass(frozen=True)
class Process:
    description: str
    parameters: tuple[Parameter, ...] = ()
    leverage_parameters: tuple[Parameter, ...] = ()


ONE_FACTOR, TWO_FACTOR, SWITCHING = "one_factor", "two_factor", "switching"
PROCESSES = {
    ONE_FACTOR: Process("The log-variance is an AR(1)."),
    TWO_FACTOR: Process(
        "An independent, zero-mean and less persistent AR(1) is added to it.", (PHI_FAST, SIGMA_FAST), (RHO_FAST,)
    ),
    SWITCHING: Process(
        "A Markov chain of two regimes adds `shift` to it in the high one.", (SHIFT, STAY_LOW, STAY_HIGH)
    ),
}


def high_share(points: Points) -> Floats:
    """The long-run probability of the high regime."""
    return (1 - points["stay_low"]) / (2 - points["stay_low"] - points["stay_high"])


def mean_addition(points: Points) -> Floats | float:
    """The long-run mean of the log-variance, less mu."""
    return points["shift"] * high_share(points) if "shift" in points else 0.0


def persistence(points: Points) -> Floats:
    """The rate at which the process forgets its start."""
    slowest = np.abs(points["phi"])
    if "phi_fast" in points:
        return np.maximum(slowest, np.abs(points["phi_fast"]))
    return np.maximum(slowest, np.abs(points["stay_low"] + points["stay_high"] - 1)) if "shift" in points else slowest


def stationary_variance(points: Points) -> Floats:
    """Of the Gaussian factors together."""
    variance = points["sigma"] ** 2 / (1 - points["phi"] ** 2)
    return variance + points["sigma_fast"] ** 2 / (1 - points["phi_fast"] ** 2) if "phi_fast" in points else variance


def log_mean_growth(points: Points, power: float) -> Floats:
    """log E exp(power (log-variance - mu)), in the long run."""
    gaussian = power**2 * stationary_variance(points) / 2
    return (
        gaussian + np.log1p(high_share(points) * np.expm1(power * points["shift"])) if "shift" in points else gaussian
    )


def log_mean_square_ratio(points: Points) -> Floats:
    """The log of the variance's mean square over its squared mean."""
    return log_mean_growth(points, 2) - 2 * log_mean_growth(points, 1)
