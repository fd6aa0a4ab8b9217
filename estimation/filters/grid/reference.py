"""The filter and smoother written plainly: dense float64 matrices, no tables and nothing dropped.

Tests compare the compiled kernels with this.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from volserve.estimation.numerics.arrays import Floats

# For day t: the joint weight of y_t and each of a few values of the score e, and those values; shaped (values, nodes).
# Summed over the values, the weights are p(y_t | h).
Evidence = Callable[[int], tuple[Floats, Floats]]


@dataclass(frozen=True)
class DenseResult:
    """The log-likelihood, and the filtered and smoothed laws of h."""

    log_likelihood: float
    # The probability of each node, shaped (days, nodes).
    filtered: Floats
    smoothed: Floats


def dense_smoother(
    nodes: Floats, days: int, evidence: Evidence, mu: float, phi: float, sigma: float, rho: float = 0.0
) -> DenseResult:
    """Kitagawa's (1987) filter and smoother by numerical integration; see Asai (1998), 3.F.

    With sums over the nodes in place of integrals, and Y_t the returns up to day t,

        p(y_t | Y_{t-1}) = sum p(y_t | h_t) p(h_t | Y_{t-1})
        p(h_{t+1} | Y_t) = sum p(y_t, h_{t+1} | h_t) p(h_t | Y_{t-1}) / p(y_t | Y_{t-1})
        p(h_t | Y_T) is proportional to p(h_t | Y_{t-1}) p(y_t..y_T | h_t)
    """

    def normal(mean: Floats | float, sd: float) -> Floats:
        return np.exp(-0.5 * ((nodes - mean) / sd) ** 2) * (nodes[1] - nodes[0]) / (sd * math.sqrt(2 * math.pi))

    centres = mu + phi * (nodes - mu)
    without_leverage = normal(centres[:, None], sigma)

    def step(t: int) -> Floats:
        """p(y_t, h_{t+1} | h_t), with h_t down the rows."""
        weights, scores = evidence(t)
        if rho == 0:
            return weights.sum(axis=0)[:, None] * without_leverage
        moves = normal((centres + sigma * rho * scores)[..., None], sigma * math.sqrt(1 - rho**2))
        return (weights[..., None] * moves).sum(axis=0)

    predicted, filtered = np.empty((2, days + 1, nodes.size))
    predicted[0], log_likelihood = normal(mu, sigma / math.sqrt(1 - phi**2)), 0.0
    for t in range(days):
        joint = predicted[t] * evidence(t)[0].sum(axis=0)
        log_likelihood += math.log(joint.sum())
        filtered[t], predicted[t + 1] = joint / joint.sum(), predicted[t] @ step(t) / joint.sum()

    smoothed, ahead = filtered[:days].copy(), evidence(days - 1)[0].sum(axis=0)
    for t in range(days - 2, -1, -1):
        ahead = step(t) @ ahead
        ahead /= predicted[t] @ ahead
        smoothed[t] = predicted[t] * ahead
    return DenseResult(log_likelihood, filtered[:days], smoothed)
