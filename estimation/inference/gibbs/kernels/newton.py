"""A Metropolis-Hastings proposal that is one Newton step from the current value, for a block of coefficients.

Where the conditional law is normal, the proposal is that law, and the step is Gibbs's.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.inference.gibbs.kernels.skew_ged import SkewGedShape, log_density
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import subroutine

# A law's score is tabulated at these distances, so far to each side of 0. The differences smooth the GED's cusp.
NODE_STEP, NODES_EACH_SIDE = 0.25, 24
SHORTEST_SHARE = 0.003


class QuadraticExpansion(NamedTuple):
    """A log density near a point: value + gradient' d - d' precision d / 2, for a move d."""

    value: float
    gradient: Floats
    # Only the lower triangle is filled.
    precision: Floats


class ScoreTable(NamedTuple):
    """A shock law's score function, and its Fisher information."""

    # Minus the slope of the log density.
    table: Floats
    # The information in one shock about its location, and about its log scale.
    location: float
    scale: float


@subroutine
def tabulate_score(shape: SkewGedShape) -> ScoreTable:
    """Tabulate s(z) = -d log f(z) / dz. The information is E s^2 for location, and E (z s - 1)^2 for log scale."""
    table, location, scale, mass = np.empty(2 * NODES_EACH_SIDE + 1), 0.0, 0.0, 0.0
    below = log_density(shape, -(NODES_EACH_SIDE + 0.5) * NODE_STEP)
    for k in range(table.size):
        z = (k - NODES_EACH_SIDE) * NODE_STEP
        above = log_density(shape, z + NODE_STEP / 2)
        table[k], weight, below = (below - above) / NODE_STEP, math.exp((below + above) / 2), above
        location += weight * table[k] ** 2
        scale += weight * (z * table[k] - 1) ** 2
        mass += weight
    is_normal = shape.nu == 2 and shape.skew == 0
    return ScoreTable(table, 1.0 if is_normal else location / mass, scale / mass)


@subroutine
def score_at(table: Floats, z: float) -> float:
    """The tabulated score at z. It is linear between the nodes and beyond them, and so exact for the normal law."""
    place = z / NODE_STEP + NODES_EACH_SIDE
    k = int(min(place, table.size - 2.0)) if place > 0 else 0
    return float(table[k] + (place - k) * (table[k + 1] - table[k]))


@subroutine
def regress(value: float, columns: Floats, scores: Floats, information: float) -> QuadraticExpansion:
    """The expansion of Fisher scoring, for regressors X in the rows of `columns`.

    gradient = X scores,    precision = information X X'
    """
    size = len(columns)
    gradient, precision = np.empty(size), np.empty((size, size))
    for i in range(size):
        gradient[i] = _dot(columns[i], scores)
        for j in range(i + 1):
            precision[i, j] = information * _dot(columns[i], columns[j])
    return QuadraticExpansion(value, gradient, precision)


@subroutine
def _dot(a: Floats, b: Floats) -> float:
    """Two sums, so that neither waits for the other."""
    even, odd = 0.0, a[-1] * b[-1] if a.size % 2 else 0.0
    for t in range(a.size // 2):
        even, odd = even + a[2 * t] * b[2 * t], odd + a[2 * t + 1] * b[2 * t + 1]
    return float(even + odd)


@subroutine
def draw_share(rng: np.random.Generator) -> float:
    """Draw the share of a whole Newton step to take. Short steps free a chain where the law is far from normal."""
    return 1.0 if rng.random() < 0.6 else SHORTEST_SHARE ** rng.random()


@subroutine
def propose(expansion: QuadraticExpansion, share: float, rng: np.random.Generator) -> Floats:
    """Draw a move from N(s P^-1 g, s (2 - s) P^-1), with g the gradient, P the precision and s the share.

    If the target is normal, this move leaves it invariant for any share.
    """
    factor, move = _whitened(expansion)
    for i in range(move.size - 1, -1, -1):
        move[i] = share * move[i] + math.sqrt(share * (2 - share)) * rng.standard_normal()
        for j in range(i + 1, move.size):
            move[i] -= factor[j, i] * move[j]
        move[i] /= factor[i, i]
    return move


@subroutine
def log_flow(expansion: QuadraticExpansion, share: float, move: Floats, sign: float) -> float:
    """log p(x) + log q(x + sign move | x), less a constant, where x is the point of the expansion.

    The difference between the backward and the forward flow is the log of the Metropolis-Hastings ratio.
    """
    (factor, whitened_gradient), total = _whitened(expansion), expansion.value
    for i in range(move.size):
        gap = -share * whitened_gradient[i]
        for j in range(i, move.size):
            gap += factor[j, i] * sign * move[j]
        total += math.log(factor[i, i]) - gap * gap / (2 * share * (2 - share))
    return float(total)


@subroutine
def _whitened(expansion: QuadraticExpansion) -> tuple[Floats, Floats]:
    """The precision's Cholesky factor, and its inverse times the gradient."""
    factor, whitened_gradient = expansion.precision.copy(), expansion.gradient.copy()
    for i in range(whitened_gradient.size):
        for j in range(i + 1):
            for k in range(j):
                factor[i, j] -= factor[i, k] * factor[j, k]
            factor[i, j] = factor[i, j] / factor[j, j] if j < i else math.sqrt(factor[i, i])
        for k in range(i):
            whitened_gradient[i] -= factor[i, k] * whitened_gradient[k]
        whitened_gradient[i] /= factor[i, i]
    return factor, whitened_gradient
