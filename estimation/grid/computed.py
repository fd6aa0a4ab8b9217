"""What a day says of h where no slice of a table says it: computed days, and volume and realized variance."""

import math

import numpy as np

from estimation.arrays import Floats, Reals
from estimation.compiled import inlined, outlined, subroutine
from estimation.grid import simd
from estimation.grid.days import (
    BASE,
    HALF_LOG2_ROOT,
    HIGH,
    LOG2_E,
    LOG_RATES,
    LOW,
    MEAN,
    MU,
    PREMIUM,
    REALIZED_H,
    REALIZED_SLOPE,
    SD,
    VOLUME,
    VOLUME_CONSTANT,
    Days,
)
from estimation.grid.layout import BLOCK, Grid
from estimation.grid.tables import LOG_DENSITY, LOWEST_LOG_DENSITY, fill_interval, interpolate
from estimation.observations import NEGATIVE, POSITIVE

# Keeps the squares of the volume's terms within float32.
WIDEST_LOG_INFORMATION = 40.0
LOWEST_LOG_RATE, HIGHEST_LOG_RATE = float(LOG_RATES[0]), float(LOG_RATES[-1])


@outlined
def compute_day(
    table: Floats, cumulative: Floats, span: Floats, grid: Grid, first: int, last: int, cell: Floats, out: Reals
) -> None:
    """Fill `out` (channel, node) from the first node to the last, and blank the rest of their vectors."""
    channels, low, high, premium = table.shape[1], span[LOW], span[HIGH], span[PREMIUM]
    for channel in range(channels):
        blank = simd.zeros(out[0]) + (LOWEST_LOG_DENSITY if channel == LOG_DENSITY else 0.0)
        for lane in range(0, BLOCK, simd.lanes(out[0])):
            simd.store(out[channel], (first & -BLOCK) + lane, blank)
            simd.store(out[channel], last + lane, blank)
    half_h, growth = (grid.origin + first * grid.spacing) / 2, math.exp(grid.spacing / 2)
    sd = math.exp(min(max(half_h, -300.0), 300.0))
    for node in range(first, last + 1):
        z = low / sd - premium * sd
        if low == high:
            u, side = math.log(min(max(z * z, 1e-16), 1e16)), table[POSITIVE if z > 0 else NEGATIVE]
            out[LOG_DENSITY, node] = LOG2_E * (interpolate(side[LOG_DENSITY], u) - u / 2 - half_h)
            for channel in range(1, channels):
                out[channel, node] = interpolate(side[channel], u)
        else:
            upper = high / sd - premium * sd
            reach = max(abs(z), abs(upper))
            fill_interval(cumulative, z / reach, upper / reach, 2 * math.log(reach), cell, 0)
            for channel in range(channels):
                out[channel, node] = cell[channel, 0] * (LOG2_E if channel == LOG_DENSITY else 1.0)
        sd, half_h = sd * growth, half_h + grid.spacing / 2


@subroutine
def volume_terms(days: Days, grid: Grid, like: Reals) -> Reals:
    """The two functions of h, at every node, from which a volume's log density is made."""
    law = days.volume_law
    terms = np.empty((2, grid.size + BLOCK if law.size else 0), like.dtype)
    for node in range(terms.shape[1]):
        excess = grid.origin + node * grid.spacing - law[MU]
        root = math.exp(min(max(excess, -WIDEST_LOG_INFORMATION), WIDEST_LOG_INFORMATION) / 2)
        if law.size > BASE:
            rate, usual = law[BASE] + law[MEAN] * root * root, law[BASE] + law[MEAN]
            terms[0, node] = math.log2(rate / usual)
            terms[1, node] = LOG2_E * (usual - rate - _log_total(days.poisson_totals, math.log(rate)))
        else:
            terms[0, node] = HALF_LOG2_ROOT / (law[SD] * root)
            terms[1, node] = HALF_LOG2_ROOT * law[MEAN] * root / law[SD]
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
    miss = (steps + (start - reading[REALIZED_H])) * reading[REALIZED_SLOPE]
    total = reading[VOLUME_CONSTANT] - miss * miss
    if reading[VOLUME] == 0:
        return total
    if days.volume_law.size > BASE:
        return total + (simd.load(terms[0], node) * reading[VOLUME] + simd.load(terms[1], node))
    miss = simd.load(terms[0], node) * reading[VOLUME] - simd.load(terms[1], node)
    return total - miss * miss - (steps + (start - days.volume_law[MU])) * (LOG2_E / 2)
