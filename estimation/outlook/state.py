"""All that forecasts need of a fit: a few draws of the parameters, and each one's law of the next log-variance."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats, Points
from estimation.errors import EstimationError
from estimation.execution import Executor
from estimation.grid.likelihood import UNREACHABLE, GridModel
from estimation.grid.prediction import StateLaws, predict
from estimation.model import Model

OUTLOOK_DRAWS = 128


@dataclass(frozen=True)
class Outlook:
    model: Model
    # Every parameter, with equally weighted draws.
    points: dict[str, Floats]
    # For the one day after the last return.
    state: StateLaws


def look_ahead(grid: GridModel, points: Points, executor: Executor) -> Outlook:
    size = grid.observations.size
    state = predict(grid, points, range(size, size + 1), executor)
    # A draw under which the returns are all but impossible has no weight.
    reached = state.counts[:, 0] > 0
    if not reached.any():
        raise EstimationError(UNREACHABLE)
    state = state.of_draws(reached)
    state = state._replace(probabilities=np.ascontiguousarray(state.probabilities[..., : state.counts.max()]))
    return Outlook(grid.model, {name: values[reached] for name, values in points.items()}, state)
