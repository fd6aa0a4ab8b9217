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
from volserve.estimation.model.measurements.terms import NOISE_DF, ActivityTerm, DependentTerm, GaussianTerm
from volserve.estimation.numerics.arrays import Floats, Integers, Points

COMPUTED = -1
LOG2_E = math.log2(math.e)
# exp(-x^2 / 2) is exp2(-(HALF_LOG2_ROOT x)^2).
HALF_LOG2_ROOT = math.sqrt(LOG2_E / 2)
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# The columns of `Days.bounds`: z lies between low and high times exp(-h / 2), less premium times exp(h / 2).
LOW, HIGH, PREMIUM = range(3)
# The columns of `Days.readings`. The Gaussian terms together add -(slope (h - centre))^2 to the log density, to base
# 2. A slope or an activity of 0 marks a missing one.
GAUSSIAN_CENTRE, GAUSSIAN_SLOPE, ACTIVITY, ACTIVITY_CONSTANT = range(4)
# The columns of `Days.loadings`.
ON_LOG_VARIANCE, ON_SIGN, ON_SIZE = range(3)
# The laws of `Activity`.
NO_ACTIVITY, NORMAL_ACTIVITY, POISSON_ACTIVITY = range(3)
_LOG_BETA = float(special.betaln(NOISE_DF / 2, 0.5))
LOG_RATES = np.linspace(-40, 3, 4301)


class Activity(NamedTuple):
    """An `ActivityTerm` as a kernel reads it, at h = 0. Under the Poisson law its sizes are counts."""

    law: int = NO_ACTIVITY
    mean: float = 0.0
    sd: float = 0.0
    base: float = 0.0
    reference: float = 0.0
    # At LOG_RATES: the log of the integral of the Poisson formula over all positive reals.
    poisson_totals: Floats = np.empty(0)


class Days(NamedTuple):
    """The arrays from which a kernel reads each day's observation. `Observations` explains `kinds` and `levels`."""

    kinds: Integers
    levels: Floats
    # The arrays below are empty where the model has no use for them.
    bounds: Floats = np.empty((0, 3))
    # For computed zero returns: see `cumulative_tables`.
    cumulative: Floats = np.empty((0, 0, 0, 0))
    readings: Floats = np.empty((0, 4))
    activity: Activity = Activity()
    # For the `DependentTerm`s: each day's z at h = 0, and then each term's miss at h = z = 0, or NaN if it is missing.
    dependent: Floats = np.empty((0, 1))
    # A row for each term. These and the misses are over sd sqrt(NOISE_DF).
    loadings: Floats = np.empty((0, 3))

    def before(self, stop: int, start: int = 0) -> "Days":
        """The days from `start` up to `stop`, and then a blank day, which lets the filter predict day `stop`."""

        def cut(values: np.ndarray) -> np.ndarray:
            blank = np.zeros((1, *values.shape[1:]), values.dtype)
            return np.concatenate([values[start:stop], blank]) if len(values) else values

        kinds = np.append(self.kinds[start:stop], 0)
        levels = np.append(self.levels[start:stop], 0.0)
        arrays = {name: cut(getattr(self, name)) for name in ("bounds", "readings", "dependent")}
        return self._replace(kinds=kinds, levels=levels, **arrays)  # type: ignore[arg-type]


def read_days(data: Observations, point: Points, table: Floats) -> tuple[Days, float]:
    """The days under a single draw, which has this table, and the constant of their log-likelihood."""
    days, constant, design = Days(data.kinds, data.levels), data.log_constant, data.design
    if design is None:
        return days, constant
    log_variance_offsets = (
        design.log_variance_offsets(point)[data.rows] if design.model.volatility_coefficients else np.zeros(data.size)
    )
    if design.model.has_mean:
        days, constant = _around_the_mean(data, design, point, log_variance_offsets, table)
    else:
        days = days._replace(levels=data.levels - log_variance_offsets)
    if design.model.measurements:
        days, measured_constant = _measured(days, data, design, point, log_variance_offsets)
        constant += measured_constant
    return days, constant


def _around_the_mean(
    data: Observations, design: Design, point: Points, log_variance_offsets: Floats, table: Floats
) -> tuple[Days, float]:
    shocks, ticks = design.shocks(point)[data.rows], design.ticks[data.rows]
    log_variances, zeros = log_variance_offsets + data.log_variance, np.flatnonzero(ticks)
    log_sizes = np.log(np.maximum(np.abs(shocks), SMALLEST_SIZE * math.exp(data.log_variance / 2)))
    seen = design.spans[data.rows] > 0
    days = Days(np.where(seen, shocks > 0, data.kinds), np.where(seen, 2 * log_sizes - log_variances, 0.0))
    # What divides each day's table entry to make it a density.
    log_widths, computed = log_sizes, zeros
    if design.model.in_mean:
        log_widths, computed = log_variances / 2, np.flatnonzero(seen)
    if computed.size:
        sds, bounds = np.exp(np.clip(log_variances[computed] / 2, -300, 300)), np.zeros((data.size, 3))
        middles = shocks[computed] / sds
        # A narrower interval would be lost to rounding, and its width cancels.
        halves = np.where(ticks[computed] > 0, np.maximum(ticks[computed] / sds, 1e-7 * np.abs(middles)) / 2, 0.0)
        bounds[computed, LOW], bounds[computed, HIGH] = middles - halves, middles + halves
        bounds[computed, PREMIUM] = point["in_mean"] * sds if design.model.in_mean else 0.0
        log_widths[zeros] = np.log((2 * halves * sds)[halves > 0])
        days.kinds[computed] = COMPUTED
        days = days._replace(bounds=bounds, cumulative=cumulative_tables(table) if zeros.size else days.cumulative)
    return days, log_jacobian(design.spans[data.rows]) - float(log_widths[seen].sum())


def _measured(
    days: Days, data: Observations, design: Design, point: Points, log_variance_offsets: Floats
) -> tuple[Days, float]:
    readings, constant, terms = np.zeros((data.size, 4)), 0.0, design.terms(point)
    for gaussian in (each for each in terms if isinstance(each, GaussianTerm)):
        centres = gaussian.values[data.rows] - log_variance_offsets - (gaussian.bias + data.log_variance)
        constant += _add_gaussian(readings, centres, gaussian.sd)
    for term in (each for each in terms if isinstance(each, ActivityTerm)):
        assert days.activity.law == NO_ACTIVITY, "The kernels take one ActivityTerm."
        # From the data's own level, since mu can lie far from it when phi is near 1.
        root = math.exp((data.log_variance - float(point["mu"][0])) / 2)
        activity, own_constant = _add_activity(readings, term, term.values[data.rows], root)
        days, constant = days._replace(activity=activity), constant + own_constant
    if dependent := [each for each in terms if isinstance(each, DependentTerm)]:
        log_variances = log_variance_offsets + data.log_variance
        days, own_constant = _with_dependent(days, dependent, design, point, data.rows, log_variances)
        constant += own_constant
    return days._replace(readings=readings), constant


def _with_dependent(
    days: Days, terms: list[DependentTerm], design: Design, point: Points, rows: slice, log_variances: Floats
) -> tuple[Days, float]:
    """`log_variances` are those at h = 0. A term is missing wherever the return on which it depends is."""
    shocks = (design.shocks(point) if design.model.has_mean else design.returns)[rows]
    columns, constant = [shocks * np.exp(np.clip(-log_variances / 2, -300, 300))], 0.0
    scales = [term.sd * math.sqrt(NOISE_DF) for term in terms]
    for term, scale in zip(terms, scales, strict=True):
        misses = (term.values[rows] - term.bias - term.slope * log_variances) / scale
        columns.append(np.where(design.spans[rows] > 0, misses, np.nan))
        constant += np.isfinite(columns[-1]).sum() * dependent_constant(term.sd)
    loadings = np.array([[each.slope, each.on_sign, each.on_size] for each in terms]) / np.array(scales)[:, None]
    return days._replace(dependent=np.column_stack(columns), loadings=loadings), float(constant)


def dependent_constant(sd: float) -> float:
    """The log density at 0 of a `DependentTerm`'s noise."""
    return -math.log(sd * math.sqrt(NOISE_DF)) - _LOG_BETA


def _add_gaussian(readings: Floats, centres: Floats, sd: float) -> float:
    """Joins a term to those before it by completing the square, and gives its part of the likelihood's constant."""
    known, slope = ~np.isnan(centres), HALF_LOG2_ROOT / sd
    constant = -known.sum() * (math.log(sd) + LOG_ROOT_TWO_PI)
    earlier, gaps = readings[known, GAUSSIAN_SLOPE], readings[known, GAUSSIAN_CENTRE] - centres[known]
    joint = np.hypot(earlier, slope)
    readings[known, GAUSSIAN_CENTRE] = centres[known] + (earlier / joint) ** 2 * gaps
    readings[known, GAUSSIAN_SLOPE] = joint
    return float(constant - np.square(earlier * slope / joint * gaps).sum() / LOG2_E)


def _add_activity(readings: Floats, term: ActivityTerm, values: Floats, root: float) -> tuple[Activity, float]:
    """Add an activity term to the readings, and return it with its part of the likelihood's constant.

    `root` is the square root of the news flow exp(h - mu) at h = 0.
    """
    known, mean, sd = ~np.isnan(values), term.mean * root**2, term.sd * root
    if not term.is_poisson:
        readings[known, ACTIVITY] = values[known]
        return Activity(NORMAL_ACTIVITY, mean, sd), float(-known.sum() * (math.log(sd) + LOG_ROOT_TWO_PI))
    unit = term.sd**2 / (term.mean + term.base)
    counts, rate = values[known] / unit, term.reference / unit
    readings[known, ACTIVITY] = counts
    readings[known, ACTIVITY_CONSTANT] = LOG2_E * (counts * math.log(rate) - rate - special.gammaln(counts + 1))
    activity = Activity(POISSON_ACTIVITY, mean / unit, 0.0, term.base / unit, rate, _poisson_totals())
    return activity, -counts.size * math.log(unit)


@cache
def _poisson_totals() -> Floats:
    """A detrended volume is no whole number. Above a rate of 5 the formula is a density to within 0.001 as it is."""
    logs = np.linspace(-25, 5, 601)
    counts = np.exp(logs)
    terms = np.outer(LOG_RATES, counts) - special.gammaln(counts + 1) + logs
    return special.logsumexp(terms, axis=1) + math.log(logs[1] - logs[0]) - np.exp(LOG_RATES)
