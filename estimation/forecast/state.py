"""The filtered state in which a fit ends: all that forecasts need, and all that new returns advance."""

from dataclasses import dataclass, field

import numpy as np

from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import UNREACHABLE, GridModel
from volserve.estimation.filters.grid.prediction import Predicted, StateLaws, predict
from volserve.estimation.forecast.memory import HIDDEN, memory_of
from volserve.estimation.model.processes.base import HiddenState
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Flags, Floats, Points
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.numerics.rounding import STATE_BITS, to_bits

STATE_DRAWS = 128


@dataclass(frozen=True)
class FilteredState:
    """Weighted draws of the parameters, and each draw's law of the log-variance in the period after the origin."""

    model: Model
    # Draws of every parameter.
    points: dict[str, Floats]
    laws: StateLaws
    # The number of returns that have been filtered.
    origin: int
    # None until later returns have made some draws more probable than others.
    weights: Floats | None = None
    # What a richer model must remember besides, by the names in `forecast.memory`. All are finite.
    memory: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def shares(self) -> Floats:
        """The draws' weights, which sum to 1."""
        count = self.points["mu"].size
        return np.full(count, 1 / count) if self.weights is None else self.weights

    @property
    def effective_share(self) -> float:
        """The draws' effective number, 1 / sum(w^2), over their number."""
        return 1.0 if self.weights is None else float(1 / (self.weights @ self.weights) / self.weights.size)

    @property
    def predicted(self) -> Predicted:
        """Its laws with their hidden states, as the filter gave them."""
        count, _, nodes = self.laws.probabilities.shape
        return Predicted(self.laws, self.memory.get(HIDDEN, np.empty((count, 0, nodes)))[:, None])


def filter_whole(grid: GridModel, points: Points, executor: Executor) -> FilteredState:
    """The state after all of the grid's returns, with these draws equally weighted."""
    size = grid.observations.size
    predicted = predict(grid, points, range(size, size + 1), executor)
    # A draw under which the returns are all but impossible has no weight.
    reached = predicted.laws.counts[:, 0] > 0
    if not reached.any():
        raise EstimationError(UNREACHABLE)
    return state_from(grid, points, predicted, reached)


def state_from(grid: GridModel, points: Points, predicted: Predicted, chosen: Flags) -> FilteredState:
    """The state of the chosen draws, from their predictions for the period after the grid's returns."""
    laws, points = predicted.laws.of_draws(chosen).narrowed(), {name: v[chosen] for name, v in points.items()}
    hidden = np.ascontiguousarray(predicted.hidden[chosen, 0, :, : laws.probabilities.shape[2]])
    data = grid.observations
    # Several draws are filtered in single precision. A regime's probability may lie too close to 1 to be rounded.
    if chosen.size > 1:
        laws = laws._replace(probabilities=to_bits(laws.probabilities, STATE_BITS))
        hidden = hidden if grid.model.process.hidden_state is HiddenState.REGIME else to_bits(hidden, STATE_BITS)
    return FilteredState(grid.model, points, laws, data.size, memory=memory_of(data, points, hidden))
