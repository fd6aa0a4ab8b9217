"""The auxiliary particle filter of Pitt and Shephard (1999); see the survey, 5.1.3.

It reads the shock law from a table, but uses no grid in h, and so is an independent check of the grid filter.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.tables import LOG_DENSITY, SCORE_MEAN, SCORE_THIRD, SCORE_VARIANCE, interpolate
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE
from volserve.estimation.filters.theta import MU, PHI, RHO, SIGMA
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import kernel, subroutine

# This share of the parents is chosen without regard to the return, which bounds the second stage's weights.
DEFENSIVE_SHARE = 0.1
# The rows of a cloud: each particle's weight, and the first three cumulants of its next h.
WEIGHT, CENTRE, VARIANCE, THIRD = range(4)
# The columns of a day's summary; the distribution function at each of the day's `ends` follows them.
VOLATILITY, MEAN, SQUARE, CDF = range(4)


class ParticleDays(NamedTuple):
    """The observations of a run of days: each one's kind and log square, and where its predictive CDF is wanted."""

    kinds: Integers
    levels: Floats
    # With no columns, nothing is summarised.
    ends: Floats


class LawTables(NamedTuple):
    """The shock law as `grid.tables.tabulate` gives it, and its tail probabilities."""

    table: Floats
    # For each sign, the log of P(z beyond each point).
    tails: Floats


@kernel
def filter_days(
    law: LawTables, theta: Floats, days: ParticleDays, cloud: Floats, rng: np.random.Generator
) -> tuple[float, Floats]:
    """Advance the particles in place. Return the days' log-likelihood, less its constant, and their summaries.

    Parent i, with the weight w_i, is resampled with the probability w_i g_i. The first-stage factor g_i grows with the
    return's density at the parent's predicted mean. The second stage divides it out again:

        weight_j = p(y_t | h_j) / g_{parent of j},    p(y_t | the past) = the mean of those weights
    """
    count, summaries = cloud.shape[1], np.zeros((days.levels.size, CDF + days.ends.shape[1]))
    h, corrections, log_likelihood = np.empty(count), np.empty(count), 0.0
    for t in range(days.levels.size):
        rows, level = law.table[days.kinds[t]], days.levels[t]
        _propose(rows[LOG_DENSITY], level, cloud, h, corrections, rng)
        top, total = _densities(rows[LOG_DENSITY], level, h, cloud[WEIGHT]), 0.0
        for i in range(count):
            cloud[WEIGHT, i] *= corrections[i]
            total += cloud[WEIGHT, i]
        log_likelihood += top + math.log(total / count)
        for i in range(count):
            cloud[WEIGHT, i] /= total
        if days.ends.shape[1]:
            _summarise(law.tails, days.ends[t], h, corrections, cloud[WEIGHT], summaries[t])
        _look_ahead(rows, level, theta, h, cloud)
    return log_likelihood, summaries


@subroutine
def _densities(row: Floats, level: float, h: Floats, out: Floats) -> float:
    """Write the return's density at each h, over the greatest of them, into `out`. Return the log of the greatest."""
    top = -math.inf
    for i in range(h.size):
        out[i] = interpolate(row, level - h[i])
        top = max(top, out[i])
    for i in range(h.size):
        out[i] = math.exp(out[i] - top)
    return top


@subroutine
def _propose(
    row: Floats, level: float, cloud: Floats, h: Floats, corrections: Floats, rng: np.random.Generator
) -> None:
    """Resample the parents systematically, and draw their children into `h`. `corrections` gets 1 / g of each."""
    count, first_stage, total = h.size, np.empty(h.size), 1e-300
    _densities(row, level, cloud[CENTRE], first_stage)
    for i in range(count):
        total += cloud[WEIGHT, i] * first_stage[i]
    for i in range(count):
        first_stage[i] = DEFENSIVE_SHARE + (1 - DEFENSIVE_SHARE) * first_stage[i] / total
    offset, parent, reached, noise = rng.random(), 0, cloud[WEIGHT, 0] * first_stage[0], 0.0
    for i in range(count):
        while reached * count < i + offset and parent < count - 1:
            parent += 1
            reached += cloud[WEIGHT, parent] * first_stage[parent]
        # Neighbours are often siblings, and take opposite steps.
        noise = -noise if i % 2 else rng.standard_normal()
        skew_term = cloud[THIRD, parent] / (6 * cloud[VARIANCE, parent]) * (noise * noise - 1)
        h[i], corrections[i] = (
            cloud[CENTRE, parent] + math.sqrt(cloud[VARIANCE, parent]) * noise + skew_term,
            1 / first_stage[parent],
        )


@subroutine
def _look_ahead(rows: Floats, level: float, theta: Floats, h: Floats, cloud: Floats) -> None:
    load = theta[SIGMA] * theta[RHO]
    for i in range(h.size):
        centre, variance, third = theta[MU] + theta[PHI] * (h[i] - theta[MU]), theta[SIGMA] ** 2 - load * load, 0.0
        if load != 0:
            centre += load * interpolate(rows[SCORE_MEAN], level - h[i])
            variance += load * load * max(interpolate(rows[SCORE_VARIANCE], level - h[i]), 0.0)
            third = load * load * load * interpolate(rows[SCORE_THIRD], level - h[i])
        cloud[CENTRE, i], cloud[VARIANCE, i], cloud[THIRD, i] = centre, variance, third


@subroutine
def _summarise(tails: Floats, ends: Floats, h: Floats, corrections: Floats, weights: Floats, summary: Floats) -> None:
    for i in range(h.size):
        summary[VOLATILITY] += weights[i] * math.exp(h[i] / 2)
        summary[MEAN] += weights[i] * h[i]
        summary[SQUARE] += weights[i] * h[i] * h[i]
    for k, end in enumerate(ends):
        row, level = tails[POSITIVE if end > 0 else NEGATIVE], math.log(end * end + 1e-200)
        beyond = total = 0.0
        for i in range(h.size):
            beyond, total = beyond + corrections[i] * math.exp(interpolate(row, level - h[i])), total + corrections[i]
        summary[CDF + k] = 1 - beyond / total if end > 0 else beyond / total
