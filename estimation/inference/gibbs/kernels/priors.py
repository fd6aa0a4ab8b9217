"""The priors as kernels read them, and each parameter's unbounded coordinate, which is its `search_link`."""

import math

from volserve.estimation.filters.theta import DF, MU, PHI, RHO, SIGMA, SKEW
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import subroutine

FAMILIES = ("uniform", "normal", "beta", "gamma", "inverse_gamma", "exponential")
UNIFORM, NORMAL, BETA, GAMMA, INVERSE_GAMMA, EXPONENTIAL = range(len(FAMILIES))
# A row: the family, its two settings, and the ends of the parameter's values.
FAMILY, FIRST, SECOND, LOWER, UPPER = range(5)


@subroutine
def log_prior(priors: Floats, k: int, value: float) -> float:
    """The log prior density of parameter k at this value, less a constant.

    The prior of sigma is stated for sigma^2, so it gains a Jacobian, and that of df is stated for df - 2.
    """
    family, first, second = priors[k, FAMILY], priors[k, FIRST], priors[k, SECOND]
    if not priors[k, LOWER] <= value <= priors[k, UPPER]:
        return -math.inf
    x = value * value if k == SIGMA else value - 2 if k == DF else value
    slope = math.log(value) if k == SIGMA else 0.0
    if family == NORMAL:
        return slope - 0.5 * ((x - first) / second) ** 2
    if family == BETA:
        return slope + (first - 1) * math.log1p(x) + (second - 1) * math.log1p(-x)
    if family == GAMMA:
        return slope + (first - 1) * math.log(x) - second * x
    if family == INVERSE_GAMMA:
        return slope - (first + 1) * math.log(x) - second / x
    return slope - first * x if family == EXPONENTIAL else slope


@subroutine
def log_coordinate_prior(priors: Floats, k: int, value: float) -> float:
    """The log prior density of the parameter's coordinate: `log_prior` plus log |d value / d coordinate|."""
    density = log_prior(priors, k, value)
    if k == MU or density == -math.inf:
        return density
    if k in (PHI, RHO):
        return density + math.log1p(-value * value)
    if k == SKEW:
        return density + math.log1p(value * value) / 2
    return density + math.log(value - 2 if k == DF else value)


@subroutine
def coordinate_of(k: int, value: float) -> float:
    """The unbounded coordinate: mu itself, artanh of phi and rho, arsinh of skew, log(df - 2), and else the log."""
    if k in (PHI, RHO):
        return math.atanh(value)
    return value if k == MU else math.asinh(value) if k == SKEW else math.log(value - 2 if k == DF else value)


@subroutine
def value_of(k: int, coordinate: float) -> float:
    """The value of parameter k at this coordinate, as the inverse of `coordinate_of`."""
    if k in (PHI, RHO):
        return math.tanh(coordinate)
    if k == DF:
        return 2 + math.exp(coordinate)
    return coordinate if k == MU else math.sinh(coordinate) if k == SKEW else math.exp(coordinate)
