"""p(h_t | y_1..y_{t-1}), for a run of days and for several draws of the parameters.

Not a bit of a day's law depends on that day's return or a later one: the grid's layout is fixed beforehand, and each
day comes from the shallowest pass that could still vouch for itself on the day before.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats, Integers, Points, Reals
from estimation.compiled import kernel
from estimation.execution import Executor
from estimation.grid.forward import History, fits_in_memory, prepare, run_filter
from estimation.grid.layout import lay_out
from estimation.grid.likelihood import EXACT, FAST, STEPS_PER_CALL, Accuracy, GridModel
from estimation.grid.recording import Predictions
from estimation.observations import SMALLEST_SIZE, Observations

# The far tails of h matter more to risk than to a likelihood.
AVERAGED = replace(FAST, passes=FAST.passes[1:], spacing_factor=0.8)
SINGLE = replace(EXACT, spacing_factor=0.35, cusp_refinement=1.0, table_step=1 / 64)
MOST_NODES = 128
# The filter starts where phi alone, without the help of any return, has shrunk the start's effect to this.
FORGOTTEN, SHORTEST_RUN_IN = 1e-3, 60
WIDEST_LEVEL = -2 * math.log(SMALLEST_SIZE)
NOMINAL_DAYS = 1000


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
        shape = (draws, days)
        return cls(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64), np.zeros((*shape, MOST_NODES)))

    def narrowed(self) -> "StateLaws":
        """Without the room that no law uses."""
        return self._replace(probabilities=np.ascontiguousarray(self.probabilities[..., : self.counts.max()]))

    def of_draws(self, chosen: np.ndarray) -> "StateLaws":
        return self._map(lambda each: each[chosen])

    def of_first_days(self, count: int) -> "StateLaws":
        return self._map(lambda each: np.ascontiguousarray(each[:, :count]))

    def _map(self, function: Callable[[np.ndarray], np.ndarray]) -> "StateLaws":
        return StateLaws(*map(function, self))


def predict(
    grid: GridModel, points: Points, days: range, executor: Executor, data: Observations | None = None
) -> StateLaws:
    """`data` may carry the grid's observations further. The last day may be the one after them."""
    count, data = points["mu"].size, data or grid.observations
    accuracy = accuracy_for(count)
    draws, tables = grid.draws(points, accuracy), replace(grid, observations=data).tables(points, accuracy)
    # A day is predicted before its return is read, so any will do for the last.
    kinds, levels = np.append(data.kinds[: days.stop - 1], 0), np.append(data.levels[: days.stop - 1], 0.0)
    laws = StateLaws.unknown(count, len(days))
    starts = np.maximum(days.start - run_in(points["phi"]), 0)

    def run(draw: int) -> None:
        start, table = int(starts[draw]), tables[min(draw, len(tables) - 1)]
        rows = [each[draw] for each in laws]
        for depth, like in accuracy.passes:
            _predict(kinds[start:], levels[start:], table, draws[draw], depth, like, days.start - start, *rows)
            if laws.counts[draw].all():
                return

    size = executor.even_share(count, max(STEPS_PER_CALL // (days.stop - int(starts.min())), 1))
    for _ in executor.map(lambda first: list(map(run, range(count)[first : first + size])), range(0, count, size)):
        executor.advance(0)
    return laws._replace(lowest=laws.lowest + data.log_variance)


def accuracy_for(draws: int) -> Accuracy:
    return SINGLE if draws == 1 else AVERAGED


def run_in(phi: Floats) -> Integers:
    days = math.log(FORGOTTEN) / np.log(np.maximum(np.abs(phi), 0.5))
    return np.maximum(days.astype(np.int64), SHORTEST_RUN_IN)


@kernel
def _predict(
    kinds: Integers,
    levels: Floats,
    table: Floats,
    draw: Floats,
    depth: float,
    like: Reals,
    first_day: int,
    lowest: Floats,
    spacing: Floats,
    counts: Integers,
    probabilities: Floats,
) -> None:
    grid = lay_out(draw, depth, -WIDEST_LEVEL, WIDEST_LEVEL)
    if fits_in_memory(grid):
        predictions = Predictions(first_day, lowest, spacing, counts, probabilities)
        history = History(np.empty((levels.size, 2), np.int64), like[:0], predictions)
        run_filter(prepare(grid, table, NOMINAL_DAYS, like), kinds, levels, history)
