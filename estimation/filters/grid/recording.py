"""Keeps each day's predictive law of h while the filter runs."""

from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.layout import Grid
from volserve.estimation.filters.grid.transition import Window
from volserve.estimation.numerics.arrays import Floats, Integers, Reals
from volserve.estimation.numerics.compiled import outlined, subroutine

# Nodes less probable than this are left out.
NEGLIGIBLE = 1e-11


class Predictions(NamedTuple):
    """The predictive law of h for each day from `first_day` on. A row whose count is 0 is not yet known."""

    first_day: int
    lowest: Floats
    spacing: Floats
    counts: Integers
    probabilities: Floats
    # Axes (day, quantity, node): what a layered filter knows at each node besides.
    hidden: Floats


@subroutine
def no_predictions(days: int) -> Predictions:
    """An empty record, with which a filter over so many days keeps no predictions."""
    return Predictions(days, np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty((0, 0)), np.empty((0, 0, 0)))


@outlined
def record_prediction(
    predictions: Predictions, day: int, grid: Grid, mass: Reals, window: Window, hidden: Reals
) -> None:
    """Keep the day's predictive law of h, without its negligible nodes.

    A row that a shallower pass has filled stays as it is, so that no later return can change it.
    """
    row = day - predictions.first_day
    if predictions.counts[row]:
        return
    first, last = window
    while first < last and mass[first] < NEGLIGIBLE:
        first += 1
    while first < last and mass[last] < NEGLIGIBLE:
        last -= 1
    # A law too wide for the row is smooth enough to be taken at every few nodes.
    stride = (last - first) // predictions.probabilities.shape[1] + 1
    count, total = (last - first) // stride + 1, 0.0
    for k in range(count):
        total += mass[first + k * stride]
    for k in range(count):
        predictions.probabilities[row, k] = mass[first + k * stride] / total
        for quantity in range(predictions.hidden.shape[1]):
            predictions.hidden[row, quantity, k] = hidden[quantity * grid.size + first + k * stride]
    predictions.lowest[row], predictions.spacing[row] = grid.origin + first * grid.spacing, stride * grid.spacing
    predictions.counts[row] = count
