"""The law of each day's return given those before it, over a run of days."""

from collections.abc import Iterator

import numpy as np

from estimation.arrays import Points
from estimation.execution import Executor
from estimation.grid.likelihood import GridModel
from estimation.grid.prediction import predict
from estimation.observations import Observations
from estimation.outlook.one_period import PredictiveLaws
from estimation.outlook.shocks import table_step, tabulate_shocks

# Draws times days in one piece, which bounds the memory.
LAWS_AT_ONCE = 16_000


def daily_laws(
    grid: GridModel, points: Points, days: range, executor: Executor, data: Observations | None = None
) -> Iterator[tuple[range, PredictiveLaws]]:
    """In pieces. They stop short at a day that no draw can reach."""
    count = points["mu"].size
    shocks, length = tabulate_shocks(grid.model, points, table_step(count)), LAWS_AT_ONCE // count
    for first in range(days.start, days.stop, length):
        piece = range(first, min(first + length, days.stop))
        states = predict(grid, points, piece, executor, data).laws
        reached = int(np.append(states.counts.any(axis=0), False).argmin())
        if reached:
            laws = PredictiveLaws(shocks.tails, shocks.rows, np.full(count, 1 / count), states.of_first_days(reached))
            yield piece[:reached], laws
        if reached < len(piece):
            return
