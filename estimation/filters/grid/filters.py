"""Each volatility process's filter, behind one interface. Every method takes a single draw, at a single depth."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from volserve.estimation.filters.grid.backward import CDF, KNOTS, summarise_path
from volserve.estimation.filters.grid.days import Days
from volserve.estimation.filters.grid.forward import History, fits_in_memory, log_likelihoods, prepare, run_filter
from volserve.estimation.filters.grid.layered import factor_smoother, regimes
from volserve.estimation.filters.grid.layout import WIDEST_LEVEL, lay_out
from volserve.estimation.filters.grid.recording import Predictions
from volserve.estimation.model.processes.base import HiddenState
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import kernel

# A prediction's tables are as fine as for so many days, however many follow.
NOMINAL_DAYS = 1000
_NO_SUMMARY = np.empty((0, 0, 0))
_NO_PREDICTIONS = Predictions(2**62, np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty((0, 0)), _NO_SUMMARY)


@dataclass(frozen=True)
class Pass:
    days: Days
    table: Floats
    draw: Floats
    depth: float
    like: Reals


@dataclass(frozen=True, kw_only=True)
class Filter:
    # The quantities in `Predictions.hidden`, and the columns of a path's summary.
    hidden: int = 0
    summary_columns: int = CDF + KNOTS.size

    def log_likelihood(self, run: Pass) -> float:
        """Less its constant. NaN asks for a deeper pass."""
        return float(log_likelihoods(run.days, run.table[None], run.draw[None], run.depth, run.like)[0])

    def summarise(self, run: Pass, anchors: Floats, out: Floats) -> bool:
        return summarise_path(run.days, run.table, run.draw, run.depth, run.like, anchors, out)

    def predict(self, run: Pass, predictions: Predictions) -> None:
        _predict(run.days, run.table, run.draw, run.depth, run.like, predictions)


@dataclass(frozen=True, kw_only=True)
class LayeredFilter(Filter):
    kernel: Callable[..., float]

    def log_likelihood(self, run: Pass) -> float:
        return self.kernel(*vars(run).values(), run.days.levels.size, _NO_PREDICTIONS, _NO_SUMMARY, _NO_SUMMARY)

    def summarise(self, run: Pass, anchors: Floats, out: Floats) -> bool:
        return not math.isnan(self.kernel(*vars(run).values(), run.days.levels.size, _NO_PREDICTIONS, anchors, out))

    def predict(self, run: Pass, predictions: Predictions) -> None:
        self.kernel(*vars(run).values(), NOMINAL_DAYS, predictions, _NO_SUMMARY, _NO_SUMMARY)


@kernel
def _predict(days: Days, table: Floats, draw: Floats, depth: float, like: Reals, predictions: Predictions) -> None:
    grid, count = lay_out(draw, depth, -WIDEST_LEVEL, WIDEST_LEVEL), days.levels.size
    if fits_in_memory(grid):
        history = History(np.empty((count, 2), np.int64), like[:0], predictions)
        run_filter(prepare(grid, table, days, NOMINAL_DAYS, like), count, history)


FILTERS: dict[HiddenState, Filter] = {
    HiddenState.NONE: Filter(),
    HiddenState.FAST_FACTOR: LayeredFilter(kernel=factor_smoother.run, hidden=2),
    HiddenState.REGIME: LayeredFilter(kernel=regimes.run, hidden=1, summary_columns=regimes.HIGH_REGIME + 1),
}
