"""Tabulates a shock law, so that the kernels need know none.

On a grid in h, what an observation says depends only on its kind and on u = level - h, which is log z^2. A table
has the axes (draw, kind, channel, u). Its first channel is the log of |z| f(z), or of a zero return's probability;
under leverage, the others hold the mean, the variance and the third cumulant of the score e.
"""

import math

import numpy as np
from scipy import special

from volserve.estimation.filters.observations import FIRST_INTERVAL, NEGATIVE, POSITIVE
from volserve.estimation.model.laws.base import ScoreMoments, ShockLaw
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.compiled import inlined, kernel, outlined, subroutine

LOWEST_U, HIGHEST_U = -40.0, 24.0
LOG_DENSITY, SCORE_MEAN, SCORE_VARIANCE, SCORE_THIRD = 0, 1, 2, 3
WITHIN, BEYOND = 0, 1
# These keep the tables finite, in float32 too; nothing so far out carries weight.
LOWEST_LOG_DENSITY, LARGEST_SCORE, SMALLEST_PROBABILITY = -1e30, 38.0, 1e-300


def tabulate(law: ShockLaw, shape: Points, leverage: bool, intervals: Floats, step: float) -> Floats:
    """The table of a shock law, at the spacing `step` in u.

        log p(y | h) = log(|z| f(z)) - log |y|,    z = sign(y) exp(u / 2),    u = log y^2 - h

    The table holds the first term, since the second does not depend on h. `shape` has one value per draw, or a single
    one for all. Each row of `intervals` adds a kind of observation that is known only to lie in that interval.
    """
    u = np.linspace(LOWEST_U, HIGHEST_U, round((HIGHEST_U - LOWEST_U) / step) + 1)
    z = np.array([[-1.0], [1.0]]) * np.exp(u / 2)
    columns = {name: values[:, None, None] for name, values in shape.items()}
    draws = max((values.size for values in shape.values()), default=1)
    table = np.zeros((draws, FIRST_INTERVAL + len(intervals), 4 if leverage else 1, u.size))

    log_density = table[:, :FIRST_INTERVAL, LOG_DENSITY]
    log_density[:] = np.maximum(law.log_density(z[1:] if law.symmetric else z, columns) + u / 2, LOWEST_LOG_DENSITY)
    if not law.symmetric:
        # A cusp away from 0 costs the table a little of its mass, an error that every observation would repeat.
        mass = np.exp(np.maximum(log_density, -100)).sum(axis=(1, 2), keepdims=True) * step / 2
        log_density -= np.log(mass + 2 * np.exp(log_density[:, :1, :1] - step / 4))
    if leverage:
        score = law.score_moments(z, columns) or _normal_scores(np.ascontiguousarray(log_density))
        table[:, :FIRST_INTERVAL, SCORE_MEAN] = np.clip(score.mean, -LARGEST_SCORE, LARGEST_SCORE)
        table[:, :FIRST_INTERVAL, SCORE_VARIANCE] = score.variance
        table[:, :FIRST_INTERVAL, SCORE_THIRD] = score.third_cumulant
    if len(intervals):
        is_missing = np.isinf(intervals[:, 1])
        _fill_intervals(table, np.where(is_missing[:, None], [-1.0, 1.0], intervals))
        # A missing return has the probability 1, and leaves the score standard normal.
        table[:, FIRST_INTERVAL + np.flatnonzero(is_missing)] = np.eye(4)[SCORE_VARIANCE, : table.shape[2], None]
    return table


def normal_score(law: ShockLaw, shape: Points, z: Floats) -> Floats:
    """The normal score e = Phi^-1(F(z)) of each z, where F is the law's CDF at one value of the shape."""
    step = 1 / 256
    scores = tabulate(law, shape, True, np.empty((0, 2)), step)[0, :, SCORE_MEAN]
    u, knots = 2 * np.log(np.maximum(np.abs(z), 1e-300)), LOWEST_U + step * np.arange(scores.shape[1])
    return np.where(z > 0, np.interp(u, knots, scores[POSITIVE]), np.interp(u, knots, scores[NEGATIVE]))


def _normal_scores(log_density: Floats) -> ScoreMoments:
    scores = special.ndtri(np.clip(_tail_probabilities(log_density), SMALLEST_PROBABILITY, 1 - 1e-16))
    scores[:, POSITIVE] *= -1
    return ScoreMoments(scores, np.zeros(1), np.zeros(1))


@inlined
def interpolate(row: Floats, u: float) -> float:
    """A row of a table at u, by Lagrange's polynomial through the six nearest points.

    Beyond the table's ends it extrapolates along a straight line, as the log densities are nearly straight there.
    """
    last = row.size - 1
    position = (u - LOWEST_U) * (last / (HIGHEST_U - LOWEST_U))
    if position <= 0:
        return float(row[0] + position * (row[1] - row[0]))
    if position >= last:
        return float(row[last] + (position - last) * (row[last] - row[last - 1]))
    first = min(max(int(position) - 2, 0), last - 5)
    x, k = position - first, np.uint64(first)
    low, middle, high = x * (x - 1), (x - 2) * (x - 3), (x - 4) * (x - 5)
    points = row[k:]
    return float(
        middle * high * (points[1] * x * (1 / 24) - points[0] * (x - 1) * (1 / 120))
        + low * high * (points[3] * (x - 2) - points[2] * (x - 3)) * (1 / 12)
        + low * middle * (points[5] * (x - 4) * (1 / 120) - points[4] * (x - 5) * (1 / 24))
    )


@subroutine
def cell_masses(row: Floats) -> Floats:
    """The probability of z below the first point, between each two, and above the last.

    The log density is taken as a parabola in each cell, which keeps the relative error small far into the tails.
    """
    last = row.size - 1
    step = (HIGHEST_U - LOWEST_U) / last
    masses = np.zeros(last + 2)
    masses[0] = math.exp(row[0])
    for k in range(last):
        top, slope = max(row[k], row[k + 1]), abs(row[k + 1] - row[k]) + 1e-12
        if top > -700:
            inner = min(max(k, 1), last - 2)
            curvature = (row[inner + 2] - row[inner + 1] - row[inner] + row[inner - 1]) / 4
            correction = min(max(curvature / math.sqrt(36 + 1.2 * slope * slope), -1.0), 1.0)
            masses[k + 1] = step / 2 * math.exp(top - correction) * -math.expm1(-slope) / slope
    masses[last + 1] = step / 2 * math.exp(row[last]) / max(row[last - 1] - row[last], 1e-3)
    return masses


@kernel
def _tail_probabilities(log_density: Floats) -> Floats:
    """P(z lies on this side, and beyond this point)."""
    tails = np.empty(log_density.shape)
    for draw in range(log_density.shape[0]):
        for side in range(2):
            masses, tail = cell_masses(log_density[draw, side]), 0.0
            for k in range(masses.size - 2, -1, -1):
                tail += masses[k + 1]
                tails[draw, side, k] = tail
    return tails


@subroutine
def _accumulate(side: Floats, outward: bool, sums: Floats) -> None:
    """From 0 to each point, or from infinity: the log probability, and the raw moments of the score given that."""
    masses = cell_masses(side[LOG_DENSITY])
    last = side.shape[1] - 1
    probability, first, second, third = SMALLEST_PROBABILITY, 0.0, 0.0, 0.0
    for count in range(last + 1):
        k = count if outward else last - count
        mass = masses[k] if outward else masses[k + 1]
        probability += mass
        sums[LOG_DENSITY, k] = math.log(probability)
        if side.shape[0] > 1:
            for end in (k, max(k - 1, 0) if outward else min(k + 1, last)):
                mean, variance = side[SCORE_MEAN, end], side[SCORE_VARIANCE, end]
                first += mass / 2 * mean
                second += mass / 2 * (mean * mean + variance)
                third += mass / 2 * (mean * (mean * mean + 3 * variance) + side[SCORE_THIRD, end])
            sums[1, k], sums[2, k], sums[3, k] = first / probability, second / probability, third / probability


@kernel
def cumulative_tables(table: Floats) -> Floats:
    """One draw's log probability of z between 0 and each point, and beyond it, with the score's raw moments there.

    The axes are (WITHIN or BEYOND, sign, channel, u).
    """
    sums = np.empty((2, 2, table.shape[1], table.shape[2]))
    for side in range(2):
        _accumulate(table[side], True, sums[WITHIN, side])
        _accumulate(table[side], False, sums[BEYOND, side])
    return sums


@kernel
def _fill_intervals(table: Floats, intervals: Floats) -> None:
    """Fill the rows of the observations that are intervals, such as zero returns."""
    size = table.shape[3]
    for draw in range(table.shape[0]):
        sums = cumulative_tables(table[draw])
        for index in range(intervals.shape[0]):
            rows = table[draw, FIRST_INTERVAL + index]
            for k in range(size):
                u = LOWEST_U + k * (HIGHEST_U - LOWEST_U) / (size - 1)
                fill_interval(sums, intervals[index, 0], intervals[index, 1], u, rows, k)


@outlined
def fill_interval(sums: Floats, low: float, high: float, u: float, rows: Floats, k: int) -> None:
    """The log probability that z lies in an interval, and the cumulants of the score there, into column k.

    The ends are given over the size of the farther one, whose log square is u.
    """
    within, beyond, far = sums[WITHIN], sums[BEYOND], POSITIVE if high > -low else NEGATIVE
    near_u = u + 2 * math.log(max(min(abs(low), abs(high)), 1e-15))
    if low * high <= 0:
        _combine(within[far], u, 1.0, within[1 - far], near_u, rows, k)
    elif interpolate(within[far, LOG_DENSITY], u) < interpolate(beyond[far, LOG_DENSITY], u):
        _combine(within[far], u, -1.0, within[far], near_u, rows, k)
    else:
        _combine(beyond[far], near_u, -1.0, beyond[far], u, rows, k)


@outlined
def _combine(one: Floats, at_one: float, sign: float, other: Floats, at_other: float, rows: Floats, k: int) -> None:
    """Add one range of z to another, or take it away."""
    log_one = interpolate(one[LOG_DENSITY], at_one)
    ratio = max(sign * math.exp(min(interpolate(other[LOG_DENSITY], at_other) - log_one, 700.0)), -1 + 1e-12)
    rows[LOG_DENSITY, k] = log_one + math.log1p(ratio)
    if rows.shape[0] > 1:
        first = (interpolate(one[1], at_one) + ratio * interpolate(other[1], at_other)) / (1 + ratio)
        second = (interpolate(one[2], at_one) + ratio * interpolate(other[2], at_other)) / (1 + ratio)
        third = (interpolate(one[3], at_one) + ratio * interpolate(other[3], at_other)) / (1 + ratio)
        rows[SCORE_MEAN, k] = min(max(first, -LARGEST_SCORE), LARGEST_SCORE)
        rows[SCORE_VARIANCE, k] = min(max(second - first * first, 0.0), 1.0)
        rows[SCORE_THIRD, k] = min(max(third - 3 * first * second + 2 * first**3, -1.0), 1.0)
