"""The limiting laws of likelihood-ratio tests of unit roots, as gamma laws with the same mean and variance.

The moments are the response surfaces of Doornik (1998), "Approximations to the asymptotic distributions of
cointegration tests". statsmodels has three critical values for some of these laws, and no p-values.
"""

import math

import numpy as np
from scipy import special

# By the deterministic terms: none; a constant within the relations; a free constant, and so a drift; and besides that
# a trend within the relations. The mean and then the variance, as weights of n^2, n, sqrt(n), 1, n = 1 and n = 2.
_TRACE = {
    "none": ((2, -1.00, 0, 0.07, 0.07, 0), (3, -0.33, 0, -0.55, 0, 0)),
    "constant": ((2, 2.01, 0, 0, 0.06, 0.05), (3, 3.60, 0, 0.75, -0.40, -0.30)),
    "drift": ((2, 1.05, 0, -1.55, -0.50, -0.23), (3, 1.80, 0, 0, -2.80, -1.10)),
    "trend": ((2, 4.05, 0, 0.50, -0.23, -0.07), (3, 5.70, 0, 3.20, -1.30, -0.50)),
}
_LARGEST = {
    "none": ((0, 6.0019, -2.7764, -2.7558, 0.6719, 0.1149), (0, 1.8806, 14.714, -15.499, 1.1136, 0.0705)),
    "constant": ((0, 5.9498, -2.3669, 0.4340, 0.0484, 0.0182), (0, 2.2231, 12.058, -7.9064, 0.5859, -0.0343)),
    "drift": ((0, 5.8271, -1.5666, -1.6487, -1.6118, -0.2595), (0, 2.0785, 13.074, -9.7846, -3.3680, -0.2453)),
    "trend": ((0, 5.8658, -1.7552, 2.5595, -0.3444, -0.0780), (0, 1.9955, 12.841, -5.5428, 1.2425, 0.4195)),
}


def moments(deterministic: str, roots: int, *, is_trace: bool = True) -> tuple[float, float]:
    """The mean and the variance of the trace statistic, or of the largest eigenvalue's, under so many unit roots."""
    terms = [roots**2, roots, math.sqrt(roots), 1, roots == 1, roots == 2]
    mean, variance = np.array((_TRACE if is_trace else _LARGEST)[deterministic]) @ terms
    return float(mean), float(variance)


def gamma_p_value(statistic: float, mean: float, variance: float) -> float:
    """P(X > statistic), for a gamma variable X with the shape mean^2 / variance and the scale variance / mean."""
    return float(special.gammaincc(mean**2 / variance, max(statistic, 0) * mean / variance))
