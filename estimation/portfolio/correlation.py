"""Correlations that move, from scores of which some are missing.

As in Engle's (2002) DCC, a correlation is a normalised average of the scores' products. Here the average weighs a
long-run mean and moving means of several lengths. Each pair counts only the periods in which both have a score.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from volserve.estimation.numerics.arrays import Floats

TINY = 1e-300


class Memory(NamedTuple):
    """The moving means' decays a period, and their weights. The long-run mean has the rest of the weight."""

    decays: tuple[float, ...]
    weights: tuple[float, ...]
    # The share by which a correlation is shrunk to 0, if its long-run value is small.
    shrinkage: float = 0.0


def pairwise_correlation(scores: Floats) -> Floats:
    """Of the columns, about 0. NaN marks a missing score."""
    return _normalised(_sums(scores, np.ones(len(scores))))


def moving_correlations(scores: Floats, known: int, origins: range, memory: Memory) -> Iterator[Floats]:
    """Yield the correlation matrix of each of these rows, from those before it. The long run is the first `known` rows.

        Q_t = (1 - sum w_k) S + sum_k w_k Q_kt,    Q_k,t+1 = d_k Q_kt + (1 - d_k) z_t z_t'

    The normalised Q is multiplied, entry by entry, by 1 - shrinkage (1 - R^2), where R is the long-run correlation.
    That keeps it positive semidefinite (Schur), and leaves alone a pair that moves almost as one.
    """
    long_run, first = _sums(scores[:known], np.full(known, 1 / known)), origins.start
    kept = 1 - memory.shrinkage * (1 - _normalised(long_run) ** 2)
    ages = np.arange(first)[::-1]
    moving = [d**first * long_run + _sums(scores[:first], (1 - d) * d**ages) for d in memory.decays]
    for origin in origins:
        if origin > first:
            latest = _sums(scores[origin - 1 : origin], np.ones(1))
            moving = [d * each + (1 - d) * latest for d, each in zip(memory.decays, moving, strict=True)]
        mixed = sum((w * (each - long_run) for w, each in zip(memory.weights, moving, strict=True)), long_run)
        yield _normalised(mixed) * kept


def root_of(correlation: Floats) -> Floats:
    """L, for which L L' is the matrix with its negative eigenvalues cut off and its diagonal put back to 1.

    Pairs that were seen in different periods can leave such eigenvalues. The symmetric root moves smoothly with the
    matrix, so the same random numbers give nearly the same simulation error from one day to the next.
    """
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))


def _sums(scores: Floats, weights: Floats) -> Floats:
    """The weighted sums of z_i z_j, and of z_i^2 where z_j is there too."""
    seen, filled = ~np.isnan(scores), np.nan_to_num(scores)
    weighted = filled.T * weights
    return np.array([weighted @ filled, (weighted * filled.T) @ seen.astype(float)])


def _normalised(sums: Floats) -> Floats:
    products, squares = sums
    correlation = products / np.sqrt(np.maximum(squares * squares.T, TINY))
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)
