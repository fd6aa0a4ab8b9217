"""p(h_t | y_1..y_{t-1}), for a run of days and for several draws of the parameters.

Not a bit of a day's law depends on that day's return or a later one: the grid's layout is fixed beforehand, and each
day comes from the shallowest pass that could still vouch for itself on the day before.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.days import read_days
from volserve.estimation.filters.grid.filters import Pass
from volserve.estimation.filters.grid.layout import SPACING
from volserve.estimation.filters.grid.likelihood import EXACT, FAST, STEPS_PER_CALL, Accuracy, GridModel, single
from volserve.estimation.filters.grid.recording import Predictions
from volserve.estimation.filters.observations import FIRST_INTERVAL, Observations
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Integers, Points
from volserve.estimation.numerics.execution import Executor

# The far tails of h matter more to risk than to a likelihood.
AVERAGED = replace(FAST, passes=FAST.passes[1:], spacing_factor=0.8)
SINGLE = replace(EXACT, spacing_factor=0.35, cusp_refinement=1.0, table_step=1 / 64)
MOST_NODES = 128
# The filter starts so early that the start's effect has shrunk to this.
FORGOTTEN, SHORTEST_WARM_UP = 1e-4, 60


class StateLaws(NamedTuple):
    """Laws of h in the unit of the returns, with the axes (draw, day, node). Node k lies at lowest + spacing k.

    A law has no nodes where the returns before it are out of the draw's reach.
    """

    lowest: Floats
    spacing: Floats
    counts: Integers
    probabilities: Floats

    @classmethod
    def unknown(cls, draws: int, days: int) -> "StateLaws":
        """Empty laws, for a filter to fill in."""
        shape = (draws, days)
        return cls(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64), np.zeros((*shape, MOST_NODES)))

    def narrowed(self) -> "StateLaws":
        """The same laws without the trailing nodes that none of them uses."""
        return self._replace(probabilities=np.ascontiguousarray(self.probabilities[..., : self.counts.max()]))

    def of_draws(self, chosen: np.ndarray) -> "StateLaws":
        """The laws of the chosen draws."""
        return self._map(lambda each: each[chosen])

    def of_first_days(self, count: int) -> "StateLaws":
        """The laws of the first `count` days."""
        return self._map(lambda each: np.ascontiguousarray(each[:, :count]))

    def _map(self, function: Callable[[np.ndarray], np.ndarray]) -> "StateLaws":
        return StateLaws(*map(function, self))


class Predicted(NamedTuple):
    """With two factors the laws are of their sum. Neither a regime's shift nor the regressors' offset is in them."""

    laws: StateLaws
    # Axes (draw, day, quantity, node). Switching: P(high regime). Two factors: the fast one's moments.
    hidden: Floats


def predict(
    grid: GridModel, points: Points, days: range, executor: Executor, data: Observations | None = None
) -> Predicted:
    """Each draw's predictive law p(h_t | y_1..y_{t-1}) on each of these days.

    `data` may extend the grid's observations, and the last day may be the one after them.
    """
    count, data = points["mu"].size, data or grid.observations
    accuracy = accuracy_for(count)
    starts = warm_up_starts(grid.model, points, data, days.start)
    first = int(starts.min())
    needed = replace(grid, observations=data.part(first, data.size))
    draws, tables = grid.draws(points, accuracy), needed.tables(points, accuracy)
    laws, hidden = StateLaws.unknown(count, len(days)), np.zeros((count, len(days), grid.filter.hidden, MOST_NODES))

    def run(draw: int) -> None:
        start, table = int(starts[draw]), tables[min(draw, len(tables) - 1)]
        earlier = read_days(needed.observations, single(points, draw), table)[0]
        earlier = earlier.before(days.stop - 1 - first, start - first)
        predictions = Predictions(days.start - start, *(each[draw] for each in laws), hidden[draw])  # type: ignore[call-arg]
        for depth, like in accuracy.passes:
            grid.filter.predict(Pass(earlier, table, draws[draw], depth, like), predictions)
            if laws.counts[draw].all():
                return

    size = executor.even_share(count, max(STEPS_PER_CALL // (days.stop - first), 1))
    for _ in executor.map(lambda draw: list(map(run, range(count)[draw : draw + size])), range(0, count, size)):
        executor.advance(0)
    hidden = grid.filter.in_units_of_h(hidden, draws[:, SPACING])
    return Predicted(laws._replace(lowest=laws.lowest + data.log_variance), hidden)


def accuracy_for(draws: int) -> Accuracy:
    """The accuracy of predictions from so many draws. A single draw gets a finer grid."""
    return SINGLE if draws == 1 else AVERAGED


def warm_up_starts(model: Model, points: Points, data: Observations, day: int) -> Integers:
    """For each draw, the row from which a filter has forgotten its start by this day.

    Each return makes it forget faster than phi alone would. A zero or a missing one says little, and does not count.
    """
    rates = np.clip(model.process.filtered_persistence(points), 0.5, 1 - 1e-12)
    needed = np.maximum((math.log(FORGOTTEN) / np.log(rates)).astype(np.int64), SHORTEST_WARM_UP)
    rows = np.append(0, np.flatnonzero(data.kinds[:day] < FIRST_INTERVAL))
    return rows[np.maximum(rows.size - needed, 0)]
