"""Carries the filter on from each draw's stored law of the log-variance, over later returns only."""

import math

import numpy as np

from volserve.estimation.filters.grid.days import read_days
from volserve.estimation.filters.grid.filters import Pass
from volserve.estimation.filters.grid.layout import SPACING
from volserve.estimation.filters.grid.likelihood import GridModel, single
from volserve.estimation.filters.grid.prediction import MOST_NODES, Predicted, StateLaws, accuracy_for
from volserve.estimation.filters.grid.recording import Predictions
from volserve.estimation.filters.grid.starting import Start
from volserve.estimation.numerics.arrays import Floats, Points

# A stored law is interpolated by parabolas, which need three nodes.
FEWEST_NODES = 3


def resume(later: GridModel, points: Points, stored: Predicted) -> tuple[Predicted, Floats]:
    """Each draw's law after the later returns, and their log-likelihood up to a constant that all draws share.

    That is NaN where a jump leans on the far tail, which the stored law leaves out.
    """
    count, data = points["mu"].size, later.observations
    accuracy = accuracy_for(count)
    draws, tables = later.draws(points, accuracy), later.tables(points, accuracy)
    laws, hidden = StateLaws.unknown(count, 1), np.zeros((count, 1, later.filter.hidden, MOST_NODES))
    log_likelihoods = np.full(count, np.nan)
    for draw in np.flatnonzero(stored.laws.counts[:, 0] >= FEWEST_NODES).tolist():
        table, start = tables[min(draw, len(tables) - 1)], _start_of(later, stored, draw)
        days, constant = read_days(data, single(points, draw), table)
        predictions = Predictions(data.size, *(each[draw] for each in laws), hidden[draw])  # type: ignore[call-arg]
        for depth, like in accuracy.passes:
            found = later.filter.resume(Pass(days, table, draws[draw], depth, like), start, predictions)
            if laws.counts[draw, 0] and not math.isnan(found):
                log_likelihoods[draw] = found + constant
                break
    hidden = later.filter.in_units_of_h(hidden, draws[:, SPACING])
    return Predicted(laws._replace(lowest=laws.lowest + data.log_variance), hidden), log_likelihoods


def _start_of(later: GridModel, stored: Predicted, draw: int) -> Start:
    lowest, spacing, count, probabilities = (each[draw, 0] for each in stored.laws)
    nodes = lowest - later.observations.log_variance + spacing * np.arange(count)
    return Start(nodes, later.filter.start_rows(probabilities[:count], stored.hidden[draw, 0, :, :count]))
