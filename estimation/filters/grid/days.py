"""The observations as a kernel reads them, under one draw of the parameters.

Most days are read from a law's table at `levels - h`. A day is *computed* instead, node by node, where z is no fixed
multiple of exp(-h / 2): with the variance in the mean, and for a zero return whose interval moves with the mean.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from volserve.estimation.data.returns import log_jacobian
from volserve.estimation.filters.grid.tables import cumulative_tables
from volserve.estimation.filters.observations import SMALLEST_SIZE, Observations
from volserve.estimation.model.design import Design
from volserve.estimation.numerics.arrays import Floats, Integers, Points

COMPUTED = -1
LOG2_E = math.log2(math.e)
# exp(-x^2 / 2) is exp2(-(HALF_LOG2_ROOT x)^2).
HALF_LOG2_ROOT = math.sqrt(LOG2_E / 2)
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# The columns of `Days.spans`: z lies between low and high times exp(-h / 2), less premium times exp(h / 2).
LOW, HIGH, PREMIUM = range(3)
# The columns of `Days.readings`. A slope or a volume of 0 marks a missing one.
REALIZED_H, REALIZED_SLOPE, VOLUME, VOLUME_CONSTANT = range(4)
# The entries of `Days.volume_law`, at h = 0. A Poisson law has a base, and in place of the sd a usual count.
MEAN, SD, BASE = range(3)
USUAL = SD
LOG_RATES = np.linspace(-40, 3, 4301)


class Days(NamedTuple):
    kinds: Integers
    levels: Floats
    # The arrays below are empty where the model has no use for them.
    spans: Floats = np.empty((0, 3))
    # For computed zero returns: see `cumulative_tables`.
    cumulative: Floats = np.empty((0, 0, 0, 0))
    readings: Floats = np.empty((0, 4))
    volume_law: Floats = np.empty(0)
    # At LOG_RATES: the log of the integral of the Poisson formula over all positive reals.
    poisson_totals: Floats = np.empty(0)

    def before(self, stop: int, start: int = 0) -> "Days":
        """From `start` on, and a blank day after them: a day is predicted before its return is read."""

        def cut(values: np.ndarray) -> np.ndarray:
            blank = np.zeros((1, *values.shape[1:]), values.dtype)
            return np.concatenate([values[start:stop], blank]) if len(values) else values

        kinds = np.append(self.kinds[start:stop], 0)
        levels = np.append(self.levels[start:stop], 0.0)
        return self._replace(kinds=kinds, levels=levels, spans=cut(self.spans), readings=cut(self.readings))


def read_days(data: Observations, point: Points, table: Floats) -> tuple[Days, float]:
    """The days under a single draw, which has this table, and the constant of their log-likelihood."""
    days, constant, design = Days(data.kinds, data.levels), data.log_constant, data.design
    if design is None:
        return days, constant
    impulses = design.impulses(point)[data.rows] if design.model.volatility_coefficients else np.zeros(data.size)
    if design.model.has_mean:
        days, constant = _around_the_mean(data, design, point, impulses, table)
    else:
        days = days._replace(levels=data.levels - impulses)
    if design.model.measurements:
        days, measured_constant = _measured(days, data, design, point, impulses)
        constant += measured_constant
    return days, constant


def _around_the_mean(
    data: Observations, design: Design, point: Points, impulses: Floats, table: Floats
) -> tuple[Days, float]:
    shocks, ticks = design.shocks(point)[data.rows], design.ticks[data.rows]
    log_variances, zeros = impulses + data.log_variance, np.flatnonzero(ticks)
    log_sizes = np.log(np.maximum(np.abs(shocks), SMALLEST_SIZE * math.exp(data.log_variance / 2)))
    seen = design.spans[data.rows] > 0
    days = Days(np.where(seen, shocks > 0, data.kinds), np.where(seen, 2 * log_sizes - log_variances, 0.0))
    # What divides each day's table entry to make it a density.
    log_widths, computed = log_sizes, zeros
    if design.model.in_mean:
        log_widths, computed = log_variances / 2, np.flatnonzero(seen)
    if computed.size:
        sds, spans = np.exp(np.clip(log_variances[computed] / 2, -300, 300)), np.zeros((data.size, 3))
        middles = shocks[computed] / sds
        # A narrower interval would be lost to rounding, and its width cancels.
        halves = np.where(ticks[computed] > 0, np.maximum(ticks[computed] / sds, 1e-7 * np.abs(middles)) / 2, 0.0)
        spans[computed, LOW], spans[computed, HIGH] = middles - halves, middles + halves
        spans[computed, PREMIUM] = point["in_mean"] * sds if design.model.in_mean else 0.0
        log_widths[zeros] = np.log((2 * halves * sds)[halves > 0])
        days.kinds[computed] = COMPUTED
        days = days._replace(spans=spans, cumulative=cumulative_tables(table) if zeros.size else days.cumulative)
    return days, log_jacobian(design.spans[data.rows]) - float(log_widths[seen].sum())


def _measured(days: Days, data: Observations, design: Design, point: Points, impulses: Floats) -> tuple[Days, float]:
    readings, constant, values = np.zeros((data.size, 4)), 0.0, {name: float(v[0]) for name, v in point.items()}
    if design.model.realized_variance:
        logs = design.log_realized[data.rows]
        known = ~np.isnan(logs)
        readings[:, REALIZED_H] = np.where(known, logs - impulses - (values["rv_bias"] + data.log_variance), 0.0)
        readings[:, REALIZED_SLOPE] = known * (HALF_LOG2_ROOT / values["rv_sd"])
        constant -= known.sum() * (math.log(values["rv_sd"]) + LOG_ROOT_TWO_PI)
    if design.model.volume:
        volume = design.volume[data.rows]
        # From the data's own level, since mu can lie far from it when phi is near 1.
        root = math.exp((data.log_variance - values["mu"]) / 2)
        known, law = ~np.isnan(volume), [values["volume_mean"] * root**2, values["volume_sd"] * root]
        readings[known, VOLUME] = volume[known]
        if design.model.volume == "poisson":
            unit = values["volume_sd"] ** 2 / (values["volume_mean"] + values["volume_base"])
            counts, rate = volume[known] / unit, design.busy_volume / unit
            readings[known, VOLUME] = counts
            readings[known, VOLUME_CONSTANT] = LOG2_E * (counts * math.log(rate) - rate - special.gammaln(counts + 1))
            law = [law[MEAN] / unit, rate, values["volume_base"] / unit]
            days, constant = days._replace(poisson_totals=_poisson_totals()), constant - counts.size * math.log(unit)
        else:
            constant -= known.sum() * (math.log(law[SD]) + LOG_ROOT_TWO_PI)
        days = days._replace(volume_law=np.array(law))
    return days._replace(readings=readings), constant


@cache
def _poisson_totals() -> Floats:
    """A detrended volume is no whole number. Above a rate of 5 the formula is a density to within 0.001 as it is."""
    logs = np.linspace(-25, 5, 601)
    counts = np.exp(logs)
    terms = np.outer(LOG_RATES, counts) - special.gammaln(counts + 1) + logs
    return special.logsumexp(terms, axis=1) + math.log(logs[1] - logs[0]) - np.exp(LOG_RATES)
