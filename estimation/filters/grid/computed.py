"""What a day says of h where no slice of a table says it: computed days, and the measurements beside the return."""

import math

import numpy as np

from volserve.estimation.filters.grid.days import (
    ACTIVITY,
    ACTIVITY_CONSTANT,
    GAUSSIAN_CENTRE,
    GAUSSIAN_SLOPE,
    HALF_LOG2_ROOT,
    HIGH,
    LOG2_E,
    LOG_RATES,
    LOW,
    NO_ACTIVITY,
    ON_LOG_VARIANCE,
    ON_SIGN,
    ON_SIZE,
    POISSON_ACTIVITY,
    PREMIUM,
    Days,
)
from volserve.estimation.filters.grid.layout import BLOCK, Grid
from volserve.estimation.filters.grid.tables import HIGHEST_U, LOG_DENSITY, LOWEST_LOG_DENSITY, LOWEST_U, fill_interval
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE
from volserve.estimation.model.measurements.terms import NOISE_DF
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import inlined, outlined, subroutine

# These keep the squares of the activity's terms and of z, and a standard deviation, within float32.
WIDEST_LOG_INFORMATION, WIDEST_LOG2_SD, LARGEST_SHOCK = 40.0, 100.0, 1e15
LOWEST_LOG_RATE, HIGHEST_LOG_RATE = float(LOG_RATES[0]), float(LOG_RATES[-1])


@outlined
def compute_day(
    table: Floats, cumulative: Floats, bounds: Floats, grid: Grid, first: int, last: int, cell: Floats, out: Reals
) -> None:
    """Fill `out` (channel, node) from the first node to the last, and leave no stale value in their vectors."""
    channels, low, high, premium = table.shape[1], bounds[LOW], bounds[HIGH], bounds[PREMIUM]
    for channel in range(channels):
        blank = simd.zeros(out[0]) + (LOWEST_LOG_DENSITY if channel == LOG_DENSITY else 0.0)
        for lane in range(0, BLOCK, simd.lanes(out[0])):
            simd.store(out[channel], (first & -BLOCK) + lane, blank)
            simd.store(out[channel], last + lane, blank)
    if low == high:
        for node in range(first, last + 1, simd.lanes(out[0])):
            _compute_return(table, low, premium, grid, node, out)
        return
    for node in range(first, last + 1):
        sd = math.exp(min(max((grid.origin + node * grid.spacing) / 2, -300.0), 300.0))
        lower, upper = low / sd - premium * sd, high / sd - premium * sd
        reach = max(abs(lower), abs(upper))
        fill_interval(cumulative, lower / reach, upper / reach, 2 * math.log(reach), cell, 0)
        for channel in range(channels):
            out[channel, node] = cell[channel, 0] * (LOG2_E if channel == LOG_DENSITY else 1.0)


@inlined
def _compute_return(table: Floats, shock: float, premium: float, grid: Grid, node: int, out: Reals) -> None:
    """At a vector of nodes, through the six nearest points of the table."""
    channels, size = table.shape[1], table.shape[2]
    log2_sd = (simd.ramp(out[0]) * grid.spacing + (grid.origin + node * grid.spacing)) * (LOG2_E / 2)
    log2_sd = simd.minimum(simd.maximum(log2_sd, -WIDEST_LOG2_SD), WIDEST_LOG2_SD)
    sd = simd.exp2(log2_sd)
    z = shock / sd - sd * premium
    # A large z must not be cut short: under heavy tails, a tiny sd would then make any return likely.
    log2_square = simd.log2(simd.minimum(simd.maximum(simd.maximum(z, 0.0 - z), 1e-8), 1e38)) * 2.0
    position = (log2_square * (1 / LOG2_E) - LOWEST_U) * ((size - 1) / (HIGHEST_U - LOWEST_U))
    beyond = simd.maximum(position - (size - 1), 0.0)
    start = simd.minimum(simd.floor(position) - 2.0, size - 6)
    x = position - beyond - start
    low, middle, high = x * (x - 1.0), (x - 2.0) * (x - 3.0), (x - 4.0) * (x - 5.0)
    weights = (
        middle * high * (x - 1.0) * (-1 / 120),
        middle * high * x * (1 / 24),
        low * high * (x - 3.0) * (-1 / 12),
        low * high * (x - 2.0) * (1 / 12),
        low * middle * (x - 5.0) * (-1 / 24) - beyond,
        low * middle * (x - 4.0) * (1 / 120) + beyond,
    )
    side = channels * size
    places = start + simd.where_less(0.0, z, POSITIVE * side, NEGATIVE * side)
    for channel in range(channels):
        value = simd.zeros(out[0])
        for point in range(6):
            value += weights[point] * simd.gather(table, places, channel * size + point)
        if channel == LOG_DENSITY:
            value = value * LOG2_E - log2_square * 0.5 - log2_sd
        simd.store(out[channel], node, value)


@subroutine
def activity_terms(days: Days, grid: Grid, like: Reals) -> Reals:
    """The two functions of h, at every node, from which an activity's log density is made."""
    activity = days.activity
    terms = np.empty((2, 0 if activity.law == NO_ACTIVITY else grid.size + BLOCK), like.dtype)
    for node in range(terms.shape[1]):
        root = math.exp(
            min(max(grid.origin + node * grid.spacing, -WIDEST_LOG_INFORMATION), WIDEST_LOG_INFORMATION) / 2
        )
        if activity.law == POISSON_ACTIVITY:
            rate, usual = activity.base + activity.mean * root * root, activity.reference
            terms[0, node] = math.log2(rate / usual)
            terms[1, node] = LOG2_E * (usual - rate - _log_total(activity.poisson_totals, math.log(rate)))
        else:
            terms[0, node] = HALF_LOG2_ROOT / (activity.sd * root)
            terms[1, node] = HALF_LOG2_ROOT * activity.mean * root / activity.sd
    return terms


@inlined
def _log_total(totals: Floats, log_rate: float) -> float:
    if log_rate >= HIGHEST_LOG_RATE:
        return 0.0
    place = max(log_rate - LOWEST_LOG_RATE, 0.0) * ((totals.size - 1) / (HIGHEST_LOG_RATE - LOWEST_LOG_RATE))
    left = min(int(place), totals.size - 2)
    return float(totals[left] + (place - left) * (totals[left + 1] - totals[left]))


@inlined
def log_measurements(days: Days, terms: Reals, grid: Grid, day: int, node: int) -> simd.Vector:
    """To base 2, and less their constants, at the vector of nodes that starts at `node`."""
    reading, start = days.readings[day], grid.origin + node * grid.spacing
    steps = simd.ramp(terms[0]) * grid.spacing
    miss = (steps + (start - reading[GAUSSIAN_CENTRE])) * reading[GAUSSIAN_SLOPE]
    total = reading[ACTIVITY_CONSTANT] - miss * miss
    if len(days.loadings):
        total += _log_dependent(days, day, steps + start)
    if reading[ACTIVITY] == 0:
        return total
    if days.activity.law == POISSON_ACTIVITY:
        return total + (simd.load(terms[0], node) * reading[ACTIVITY] + simd.load(terms[1], node))
    miss = simd.load(terms[0], node) * reading[ACTIVITY] - simd.load(terms[1], node)
    return total - miss * miss - (steps + start) * (LOG2_E / 2)


@inlined
def _log_dependent(days: Days, day: int, h: simd.Vector) -> simd.Vector:
    """Each `DependentTerm` adds -(df + 1) / 2 log2(1 + miss^2), where the miss is over sd sqrt(df)."""
    z = simd.exp2(simd.minimum(simd.maximum(h * (-LOG2_E / 2), -60.0), 60.0)) * days.dependent[day, 0]
    z = simd.minimum(simd.maximum(z, -LARGEST_SHOCK), LARGEST_SHOCK)
    square, total = z * z + 1.0, h * 0.0
    sign, size = z / simd.sqrt(square), simd.log2(square) * (1 / LOG2_E)
    for term in range(len(days.loadings)):
        if not math.isnan(days.dependent[day, 1 + term]):
            on = days.loadings[term]
            miss = h * on[ON_LOG_VARIANCE] + sign * on[ON_SIGN] + size * on[ON_SIZE] - days.dependent[day, 1 + term]
            total += simd.log2(miss * miss + 1.0) * (-(NOISE_DF + 1) / 2)
    return total
