"""What the layered filters share: a day's return weighs the predicted mass."""

import math

import numpy as np

from volserve.estimation.filters.grid.emission import Cursor, Emission, read_log_density
from volserve.estimation.filters.grid.forward import FRINGE_HEIGHT, largest_exponent
from volserve.estimation.filters.grid.layout import Grid
from volserve.estimation.filters.grid.transition import Window, block_start
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Reals
from volserve.estimation.numerics.compiled import inlined

# The rows that a layer has in a filter's state. PREDICTED and TOUCHED hold mass and fringe before the day's return.
MASS, FRINGE, PREDICTED, TOUCHED = range(4)


@inlined
def weigh(
    emission: Emission, grid: Grid, cursor: Cursor, targets: Window, offset: float, overall: Reals, layer: Reals
) -> tuple[float, float]:
    """The layer's new mass and fringe, and their sums. `overall` is the predicted mass of all layers."""
    mass_sum = fringe_sum = simd.zeros(overall)
    edge = FRINGE_HEIGHT * math.exp(-grid.depth)
    for node in range(block_start(targets.first, overall), targets.last + 1, simd.lanes(overall)):
        log_density = read_log_density(emission, grid, cursor, node) - offset
        density = simd.exp2(simd.minimum(log_density, largest_exponent(overall)))
        predicted = simd.load(layer[PREDICTED], node)
        touched = simd.where_less(simd.load(overall, node), edge, predicted, simd.load(layer[TOUCHED], node))
        mass, fringe = predicted * density, touched * density
        simd.store(layer[MASS], node, mass)
        simd.store(layer[FRINGE], node, fringe)
        mass_sum += mass
        fringe_sum += fringe
    return np.float64(simd.total(mass_sum)), np.float64(simd.total(fringe_sum))
