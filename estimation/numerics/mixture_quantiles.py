"""Quantiles of a mixture whose members are known by their own quantiles."""

import math

import numpy as np
from scipy import special

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import inlined, kernel

BAND = np.array([0.025, 0.5, 0.975])
# Members are given at these normal scores. The band's own are among them, so a single member's band is exact.
BAND_SCORES = special.ndtri(0.975) * np.arange(-8, 9) / 4


def mixture_band(quantiles: Floats, weights: Floats, scores: Floats = BAND_SCORES) -> Floats:
    """The 2.5%, 50% and 97.5% quantiles of each mixture, which solve sum_i w_i F_i(x) = p.

    `quantiles` has the axes (mixture, member, score), in any order of score. Between a member's quantiles, its normal
    score is taken as linear. The weights are the same for all mixtures, or have a row for each.
    """
    return _quantiles(np.sort(np.ascontiguousarray(quantiles)), scores, np.atleast_2d(weights), BAND).T


def mixture_cdf(quantiles: Floats, weights: Floats, x: Floats) -> Floats:
    """Each mixture's distribution function, sum_i w_i F_i(x), at its own x. Members are given at `BAND_SCORES`."""
    return _cdfs(np.sort(np.ascontiguousarray(quantiles)), BAND_SCORES, np.atleast_2d(weights), x)


@kernel
def _cdfs(quantiles: Floats, scores: Floats, weights: Floats, x: Floats) -> Floats:
    results = np.empty(x.size)
    for mixture in range(x.size):
        results[mixture] = _cdf(quantiles[mixture], scores, weights[mixture % len(weights)], x[mixture])
    return results


@inlined
def _cdf(members: Floats, scores: Floats, weights: Floats, x: float) -> float:
    total = 0.0
    for member in range(len(members)):
        row, right = members[member], 0
        while right < row.size and row[right] <= x:
            right += 1
        if right == row.size:
            total += weights[member]
        elif right:
            share = (x - row[right - 1]) / (row[right] - row[right - 1])
            score = scores[right - 1] + share * (scores[right] - scores[right - 1])
            total += weights[member] * 0.5 * math.erfc(-score * math.sqrt(0.5))
    return total


@kernel
def _quantiles(quantiles: Floats, scores: Floats, weights: Floats, probabilities: Floats) -> Floats:
    """By false position, with the Illinois rule."""
    results = np.empty((len(quantiles), probabilities.size))
    for mixture, index in np.ndindex(results.shape):
        members, wanted = quantiles[mixture], probabilities[index]
        low, high = members[:, 0].min(), members[:, -1].max()
        below, above, x, last_side = -wanted, 1 - wanted, low, 0
        for _ in range(100):
            x = low + (high - low) * below / (below - above)
            miss = _cdf(members, scores, weights[mixture % len(weights)], x) - wanted
            if abs(miss) < 1e-8 or not low < x < high:
                break
            if miss < 0:
                low, below, above, last_side = x, miss, above / 2 if last_side < 0 else above, -1
            else:
                high, above, below, last_side = x, miss, below / 2 if last_side > 0 else below, 1
        results[mixture, index] = x
    return results
