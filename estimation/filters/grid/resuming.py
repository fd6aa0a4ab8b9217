"""Carries the filter on from a stored law of h, over later returns only. It serves the basic model."""

import math

import numpy as np

from volserve.estimation.filters.grid.days import Days
from volserve.estimation.filters.grid.filters import NOMINAL_DAYS
from volserve.estimation.filters.grid.forward import History, Workspace, fits_in_memory, prepare, run_filter
from volserve.estimation.filters.grid.layout import WIDEST_LEVEL, lay_out
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.grid.prediction import StateLaws, accuracy_for
from volserve.estimation.filters.grid.recording import Predictions, no_predictions
from volserve.estimation.filters.grid.transition import Window
from volserve.estimation.numerics.arrays import Floats, Integers, Points, Reals
from volserve.estimation.numerics.compiled import kernel, subroutine


def resume(later: GridModel, points: Points, state: StateLaws) -> tuple[StateLaws, Floats]:
    """Each draw's law of the next h, and the later returns' log-likelihood less its constant.

    That is NaN where a jump leans on the far tail that the stored law leaves out.
    """
    count, data = points["mu"].size, later.observations
    accuracy = accuracy_for(count)
    draws, tables = later.draws(points, accuracy), later.tables(points, accuracy)
    days = Days(data.kinds, data.levels).before(data.size)
    laws, log_likelihoods = StateLaws.unknown(count, 1), np.full(count, np.nan)
    for draw in range(count):
        nodes = state.lowest[draw, 0] - data.log_variance + state.spacing[draw, 0] * np.arange(state.counts[draw, 0])
        logs = np.log(state.probabilities[draw, 0, : nodes.size] + 1e-300)
        table, rows = tables[min(draw, len(tables) - 1)], [each[draw] for each in laws]
        for depth, like in accuracy.passes:
            found = _resume(days, table, draws[draw], depth, like, nodes, logs, *rows)
            if laws.counts[draw, 0]:
                log_likelihoods[draw] = found
                break
    return laws._replace(lowest=laws.lowest + data.log_variance), log_likelihoods


@kernel
def _resume(
    given: Days,
    table: Floats,
    draw: Floats,
    depth: float,
    like: Reals,
    nodes: Floats,
    log_probabilities: Floats,
    lowest: Floats,
    spacing: Floats,
    counts: Integers,
    probabilities: Floats,
) -> float:
    grid, days = lay_out(draw, depth, -WIDEST_LEVEL, WIDEST_LEVEL), given.levels.size - 1
    places = (nodes - grid.origin) / grid.spacing
    start = Window(round(places[0]), round(places[-1]))
    if not fits_in_memory(grid) or start.first < 0 or start.last >= grid.size or nodes.size < 3:
        return np.nan
    fresh = prepare(grid, table, given, min(days, NOMINAL_DAYS), like)
    work, windows = (
        Workspace(grid, fresh.emission, fresh.band, fresh.moves, fresh.state, start),
        np.empty((days + 1, 2), np.int64),
    )
    _load_start(work, places, log_probabilities)
    log_likelihood = run_filter(work, days, History(windows, like[:0], no_predictions(days)))
    if not math.isnan(log_likelihood):
        _load_start(work, places, log_probabilities)
        predictions = Predictions(days, lowest, spacing, counts, probabilities, np.empty((1, 0, 0)))
        run_filter(work, days + 1, History(windows, like[:0], predictions))
    return log_likelihood


@subroutine
def _load_start(work: Workspace, places: Floats, logs: Floats) -> None:
    """The stored nodes lie between this grid's. The law is nearly normal, so parabolas through its logs serve."""
    size, (first, last) = work.grid.size, work.start
    mass, fringe = work.state[2 * size : 3 * size], work.state[3 * size : 4 * size]
    mass[:], fringe[:] = 0, 0
    stride = places[1] - places[0]
    for node in range(first, last + 1):
        place = (node - places[0]) / stride
        k = min(max(round(place), 1), logs.size - 2)
        x, slope, bend = place - k, (logs[k + 1] - logs[k - 1]) / 2, logs[k + 1] - 2 * logs[k] + logs[k - 1]
        mass[node] = math.exp(logs[k] + x * (slope + x * bend / 2)) / stride
    # Paths from the law's two ends show whether what lies beyond them would have mattered.
    fringe[first], fringe[last] = mass[first], mass[last]
