"""The law of each day's return given those before it, over a run of days."""

from collections.abc import Iterator

import numpy as np

from volserve.estimation.filters.grid.likelihood import GridModel, single
from volserve.estimation.filters.grid.prediction import Predicted, predict
from volserve.estimation.filters.observations import Observations
from volserve.estimation.filters.shock_tables import ShockTables, table_step, tabulate_shocks
from volserve.estimation.forecast.members import by_regime
from volserve.estimation.forecast.one_period import PredictiveLaws
from volserve.estimation.forecast.shifted import ReturnLaws, ShiftedLaws
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.processes.base import HiddenState
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Points
from volserve.estimation.numerics.execution import Executor

# Draws times days in one piece, which bounds the memory.
LAWS_AT_ONCE = 16_000


def daily_laws(
    grid: GridModel, points: Points, days: range, executor: Executor, data: Observations | None = None
) -> Iterator[tuple[range, ReturnLaws]]:
    """Yield the one-step predictive distributions of these days, a batch of days at a time.

    They end early at a day whose past is all but impossible under every draw. They include a modelled mean, but not a
    subtracted sample mean. For a richer model, `data` must reach through the last day.
    """
    count, data = points["mu"].size, data or grid.observations
    shocks, length = tabulate_shocks(grid.model, points, table_step(count)), LAWS_AT_ONCE // count
    for first in range(days.start, days.stop, length):
        piece = range(first, min(first + length, days.stop))
        predicted = predict(grid, points, piece, executor, data)
        reached = int(np.append(predicted.laws.counts.any(axis=0), False).argmin())
        if reached:
            yield piece[:reached], _laws(grid.model, data, points, shocks, predicted, piece[:reached])
        if reached < len(piece):
            return


def laws_after(
    state: FilteredState, data: Observations, days: range, executor: Executor
) -> Iterator[tuple[range, ReturnLaws]]:
    """As `daily_laws`, for days from the state's origin on. The draws keep their equal weights throughout."""
    assert state.weights is None
    return daily_laws(GridModel(state.model, data.part(0, state.origin)), state.points, days, executor, data)


def _laws(
    model: Model, data: Observations, points: Points, shocks: ShockTables, predicted: Predicted, days: range
) -> ReturnLaws:
    states, design, draws = predicted.laws, data.design, np.arange(points["mu"].size)
    each = [single(points, draw) for draw in range(draws.size)]
    if model.process.hidden_state is HiddenState.REGIME:
        states, shares = by_regime(predicted, points["shift"])
        # Two equally weighted members stand for a draw, so each day's shares go into their probabilities.
        states, draws = states._replace(probabilities=states.probabilities * 2 * shares[..., None]), draws.repeat(2)
    states, rows = states.of_first_days(len(days)), np.array(days) + data.rows.start
    if design and design.model.volatility_coefficients:
        states = states._replace(
            lowest=states.lowest + np.array([design.log_variance_offsets(p)[rows] for p in each])[draws]
        )
    centred = PredictiveLaws(shocks.tails, shocks.rows[draws], np.full(draws.size, 1 / draws.size), states)
    if not (design and design.model.has_mean):
        return centred
    means = np.array([(design.returns - design.shocks(point))[rows] for point in each])
    return ShiftedLaws(centred, means[draws], points.get("in_mean", np.zeros(len(each)))[draws])
