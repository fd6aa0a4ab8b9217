"""All that forecasts need of a fit: a few draws of the parameters, and each one's law of the next log-variance."""

from dataclasses import dataclass, field

import numpy as np

from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import UNREACHABLE, GridModel
from volserve.estimation.filters.grid.prediction import Predicted, StateLaws, predict
from volserve.estimation.forecast.memory import remember
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.execution import Executor

STATE_DRAWS = 128


@dataclass(frozen=True)
class FilteredState:
    model: Model
    # Draws of every parameter.
    points: dict[str, Floats]
    # For the one day after the last return.
    laws: StateLaws
    # Once later returns have made some draws more probable than others.
    weights: Floats | None = None
    # What a richer model must remember besides, by the names in `state.memory`. All are finite.
    memory: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def shares(self) -> Floats:
        count = self.points["mu"].size
        return np.full(count, 1 / count) if self.weights is None else self.weights


def filter_whole(grid: GridModel, points: Points, executor: Executor) -> FilteredState:
    size = grid.observations.size
    predicted = predict(grid, points, range(size, size + 1), executor)
    # A draw under which the returns are all but impossible has no weight.
    reached = predicted.laws.counts[:, 0] > 0
    if not reached.any():
        raise EstimationError(UNREACHABLE)
    return state_from(grid, points, predicted, reached)


def state_from(grid: GridModel, points: Points, predicted: Predicted, chosen: np.ndarray) -> FilteredState:
    """From the predictions for the day after the grid's observations."""
    laws, points = predicted.laws.of_draws(chosen).narrowed(), {name: v[chosen] for name, v in points.items()}
    hidden = np.ascontiguousarray(predicted.hidden[chosen, 0, :, : laws.probabilities.shape[2]])
    return FilteredState(grid.model, points, laws, memory=remember(grid.observations, points, hidden))
