"""The emission density p(y_t | h), read from a law's table at a vector of adjacent nodes.

The table is resampled once per draw at the grid's own spacing, at several offsets or phases. Adjacent nodes are then
adjacent entries, so a vector of them costs four loads and a cubic interpolation, whatever the law.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.computed import activity_terms, compute_day, log_measurements
from volserve.estimation.filters.grid.days import COMPUTED, LOG2_E, Days
from volserve.estimation.filters.grid.layout import BLOCK, Grid
from volserve.estimation.filters.grid.tables import LOG_DENSITY, interpolate
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import inlined, subroutine

# Entries outside this range of u are rare, and are read from the table one at a time.
TOP_U, BOTTOM_U = 16.0, -24.0
# A column that no node brings within the slices.
NO_COLUMN = -(2**40)


class Emission(NamedTuple):
    """One draw's tables, resampled for its grid, with the observations and scratch space for reading them."""

    table: Floats
    # Axes (kind, channel, phase, column), flattened: u = TOP_U - spacing (column + (phase - 1) / phases).
    slices: Reals
    phases: int
    columns: int
    scratch: Reals
    days: Days
    # A computed day's channels at each node, and room for those of one node.
    computed: Reals
    cell: Floats
    activity_terms: Reals


class Cursor(NamedTuple):
    """One observation's place in the slices, at node 0, and its interpolation weights."""

    day: int
    kind: int
    u: float
    column: int
    phase: int
    weights: tuple[float, float, float, float]


@subroutine
def resample(table: Floats, days: Days, grid: Grid, observations: int, like: Reals) -> Emission:
    """Resample a law's table at the grid's spacing, unless the series is too short to repay the work."""
    kinds, channels = table.shape[0], table.shape[1]
    # The cubic's bias, about 0.008 step^4 an observation, then sums to under 0.001.
    step = min((0.125 / observations) ** 0.25, (TOP_U - BOTTOM_U) / table.shape[2] * 1.6)
    phases = math.ceil(grid.spacing / step)
    columns = int((TOP_U - BOTTOM_U) / grid.spacing)
    if columns * (phases + 3) > 20 * observations + 2000:
        columns = 0
    slices = np.empty(kinds * channels * (phases + 3) * columns, like.dtype)
    for kind in range(kinds):
        for channel in range(channels):
            start = (kind * channels + channel) * (phases + 3) * columns
            _resample_row(table[kind, channel], _scale(channel), grid.spacing, phases, columns, slices[start:])
    return on_grid(table, slices, phases, columns, days, grid)


@subroutine
def on_grid(table: Floats, slices: Reals, phases: int, columns: int, days: Days, grid: Grid) -> Emission:
    """An `Emission` from slices that are already resampled. They serve any grid with the same spacing."""
    channels, like = table.shape[1], slices[:0]
    computed = np.empty((channels, grid.size + 2 * BLOCK if len(days.bounds) else 0), like.dtype)
    scratch, cell = np.empty(BLOCK, like.dtype), np.empty((channels, 1))
    return Emission(table, slices, phases, columns, scratch, days, computed, cell, activity_terms(days, grid, like))


@inlined
def _resample_row(row: Floats, scale: float, spacing: float, phases: int, columns: int, slices: Reals) -> None:
    blank = not row.any()
    for phase in range(phases + 3):
        entries = slices[phase * columns : (phase + 1) * columns]
        # A phase past the last is an earlier one, a column on.
        known = max(columns - 1, 0) if phase >= phases else 0
        for column in range(known):
            entries[column] = slices[(phase - phases) * columns + column + 1]
        top = TOP_U - spacing * (phase - 1) / phases
        for column in range(known, columns):
            entries[column] = 0.0 if blank else scale * interpolate(row, top - spacing * column)


@inlined
def _scale(channel: int) -> float:
    """Log densities go to base 2, for `simd.exp2`."""
    return LOG2_E if channel == LOG_DENSITY else 1.0


@inlined
def locate(emission: Emission, grid: Grid, day: int, first: int, last: int) -> Cursor:
    """Find a day's observation in the slices. The cursor serves the nodes `first` to `last`, until the next call."""
    days = emission.days
    kind, u = days.kinds[day], days.levels[day] - grid.origin
    if kind == COMPUTED:
        compute_day(
            emission.table, days.cumulative, days.bounds[day], grid, first, last, emission.cell, emission.computed
        )
        return Cursor(day, kind, u, NO_COLUMN, 0, (0.0, 0.0, 0.0, 0.0))
    position = (TOP_U - u) * (1 / grid.spacing)
    column = math.floor(position)
    fine = (position - column) * emission.phases
    phase = min(int(fine), emission.phases - 1)
    x = fine - phase
    inner, outer = x * (x - 1) * (1 / 6), (x + 1) * (x - 2) * 0.5
    return Cursor(day, kind, u, column, phase, (inner * (2 - x), outer * (x - 1), outer * -x, inner * (x + 1)))


@inlined
def read(emission: Emission, grid: Grid, cursor: Cursor, channel: int, node: int) -> simd.Vector:
    """The values of one channel of the table, at the vector of nodes that starts at `node`."""
    slices, columns, weights = emission.slices, emission.columns, cursor.weights
    column = cursor.column + node
    if 0 <= column <= columns - simd.lanes(slices):
        row = (cursor.kind * emission.table.shape[1] + channel) * (emission.phases + 3) + cursor.phase
        at = row * columns + column
        near = simd.load(slices, at) * weights[0] + simd.load(slices, at + columns) * weights[1]
        return (
            near + simd.load(slices, at + 2 * columns) * weights[2] + simd.load(slices, at + 3 * columns) * weights[3]
        )
    if cursor.kind == COMPUTED:
        return simd.load(emission.computed[channel], node)
    u = cursor.u - node * grid.spacing
    _read_singly(emission.table[cursor.kind, channel], _scale(channel), u, grid.spacing, emission.scratch)
    return simd.load(emission.scratch, 0)


@inlined
def read_log_density(emission: Emission, grid: Grid, cursor: Cursor, node: int) -> simd.Vector:
    """The base-2 log density of the day's return and of its further measurements, at a vector of nodes."""
    log_density = read(emission, grid, cursor, LOG_DENSITY, node)
    if len(emission.days.readings):
        return log_density + log_measurements(emission.days, emission.activity_terms, grid, cursor.day, node)
    return log_density


@inlined
def _read_singly(row: Floats, scale: float, u: float, spacing: float, values: Reals) -> None:
    for lane in range(simd.lanes(values)):
        values[lane] = scale * interpolate(row, u - lane * spacing)
