"""A stored law of the log-variance, from which a filter can start in place of the stationary one."""

from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.layout import Grid
from volserve.estimation.filters.grid.transition import Window
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import inlined, subroutine


class Start(NamedTuple):
    """One draw's law on evenly spaced nodes, which need not be those of the grid. Without nodes, there is none."""

    nodes: Floats
    # Smooth functions of h, with a column for each node. Each filter says what its rows are.
    rows: Floats


STATIONARY = Start(np.empty(0), np.empty((0, 0)))


@subroutine
def start_window(start: Start, grid: Grid) -> Window:
    """The grid's nodes that the law covers. Its last node is negative if there is no law."""
    if not start.nodes.size:
        return Window(0, -1)
    return Window(
        round((start.nodes[0] - grid.origin) / grid.spacing), round((start.nodes[-1] - grid.origin) / grid.spacing)
    )


@inlined
def stride(start: Start, grid: Grid) -> float:
    """The distance between the stored nodes, in the grid's."""
    return float((start.nodes[1] - grid.origin) / grid.spacing - (start.nodes[0] - grid.origin) / grid.spacing)


@inlined
def value_at(start: Start, row: int, grid: Grid, node: int) -> float:
    """A row at one of the grid's nodes, by the parabola through the three nearest. That is exact for a normal's log."""
    values, place = start.rows[row], (node - (start.nodes[0] - grid.origin) / grid.spacing) / stride(start, grid)
    k = min(max(round(place), 1), values.size - 2)
    x, slope, curvature = place - k, (values[k + 1] - values[k - 1]) / 2, values[k + 1] - 2 * values[k] + values[k - 1]
    return float(values[k] + x * (slope + x * curvature / 2))
