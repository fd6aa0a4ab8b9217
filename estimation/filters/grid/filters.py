"""The filter for each kind of hidden state, behind one interface. Each method takes a single draw, at one depth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.filters.grid.backward import CDF, KNOTS, summarise_path
from volserve.estimation.filters.grid.days import Days
from volserve.estimation.filters.grid.forward import (
    History,
    Workspace,
    fits_in_memory,
    log_likelihoods,
    prepare,
    run_filter,
)
from volserve.estimation.filters.grid.layered import factor_smoother, regimes
from volserve.estimation.filters.grid.layered.factors import STORED_ORDER
from volserve.estimation.filters.grid.layout import WIDEST_LEVEL, lay_out
from volserve.estimation.filters.grid.recording import Predictions, no_predictions
from volserve.estimation.filters.grid.starting import STATIONARY, Start, start_window, stride, value_at
from volserve.estimation.model.processes.base import HiddenState
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import kernel, subroutine

# A prediction's tables are as fine as for so many days, however many follow.
NOMINAL_DAYS = 1000
_NO_SUMMARY = np.empty((0, 0, 0))
_NO_PREDICTIONS = Predictions(2**62, np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty((0, 0)), _NO_SUMMARY)
_TINY = 1e-300


@dataclass(frozen=True)
class Pass:
    """One run of a filter: the data, a draw's table and row, the depth of the cut, and the precision."""

    days: Days
    table: Floats
    draw: Floats
    depth: float
    like: Reals


class Filter:
    """The grid filter of a process whose only state is h, and the interface of the others."""

    # The quantities in `Predictions.hidden`, and the columns of a path's summary.
    hidden = 0
    summary_columns = CDF + KNOTS.size

    def log_likelihood(self, run: Pass) -> float:
        """The log-likelihood less its constant, or NaN if the pass dropped too much and must be deeper."""
        return float(log_likelihoods(run.days, run.table[None], run.draw[None], run.depth, run.like)[0])

    def summarise(self, run: Pass, anchors: Floats, out: Floats) -> bool:
        """Fills `out` with each day's filtered and smoothed law. False asks for a deeper pass."""
        return summarise_path(run.days, run.table, run.draw, run.depth, run.like, anchors, out)

    def predict(self, run: Pass, predictions: Predictions) -> None:
        """Fill in the law of h before each day's return, for as long as this pass's truncation error is small."""
        _predict(run.days, run.table, run.draw, run.depth, run.like, predictions)

    def resume(self, run: Pass, start: Start, predictions: Predictions) -> float:
        """As `log_likelihood`, from a stored law. It also predicts the day after the last."""
        days = run.days.before(run.days.levels.size)
        return _resume(days, run.table, run.draw, run.depth, run.like, start, predictions)

    def start_rows(self, probabilities: Floats, hidden: Floats) -> Floats:
        """The rows of the `Start` for a stored law: here its log probabilities alone."""
        return np.log(probabilities + _TINY)[None]

    def in_units_of_h(self, hidden: Floats, spacings: Floats) -> Floats:
        """`Predicted.hidden`, from what the kernel recorded on grids with these spacings."""
        return hidden


class _LayeredFilter(Filter):
    """A filter whose nodes also carry a hidden state. One kernel serves all of its methods."""

    def __init__(self, compiled: Callable[..., float]) -> None:
        self._kernel = compiled

    def log_likelihood(self, run: Pass) -> float:
        return self._run(run, run.days.levels.size)

    def summarise(self, run: Pass, anchors: Floats, out: Floats) -> bool:
        return not math.isnan(self._run(run, run.days.levels.size, anchors=anchors, out=out))

    def predict(self, run: Pass, predictions: Predictions) -> None:
        self._run(run, NOMINAL_DAYS, predictions=predictions)

    def resume(self, run: Pass, start: Start, predictions: Predictions) -> float:
        days = run.days.levels.size
        if not math.isnan(found := self._run(run, min(days, NOMINAL_DAYS), start)):
            self._run(replace(run, days=run.days.before(days)), min(days, NOMINAL_DAYS), start, predictions)
        return found

    def _run(
        self,
        run: Pass,
        nominal_days: int,
        start: Start = STATIONARY,
        predictions: Predictions = _NO_PREDICTIONS,
        anchors: Floats = _NO_SUMMARY,
        out: Floats = _NO_SUMMARY,
    ) -> float:
        return self._kernel(*vars(run).values(), nominal_days, start, predictions, anchors, out)


class _FactorFilter(_LayeredFilter):
    """At each node of the log-variance: the fast factor's mean, its variance, and the next terms of its series."""

    hidden = STORED_ORDER

    def start_rows(self, probabilities: Floats, hidden: Floats) -> Floats:
        # The first release stored the mean and the variance alone.
        terms = np.pad(hidden, [(0, STORED_ORDER - len(hidden)), (0, 0)])
        return np.vstack([np.log(probabilities + _TINY), terms])

    def in_units_of_h(self, hidden: Floats, spacings: Floats) -> Floats:
        return hidden * spacings[:, None, None, None] ** np.arange(1, STORED_ORDER + 1)[:, None]


class _RegimeFilter(_LayeredFilter):
    """At each node of h: the probability of the high regime."""

    hidden = 1
    summary_columns = regimes.HIGH_REGIME + 1

    def start_rows(self, probabilities: Floats, hidden: Floats) -> Floats:
        # Single precision leaves a share no closer to 0 or 1 than this.
        high = np.clip(hidden[0], 1e-30, 1 - 1e-8)
        return np.log(probabilities * np.array([1 - high, high]) + _TINY)


@kernel
def _predict(days: Days, table: Floats, draw: Floats, depth: float, like: Reals, predictions: Predictions) -> None:
    grid, count = lay_out(draw, depth, -WIDEST_LEVEL, WIDEST_LEVEL), days.levels.size
    if fits_in_memory(grid):
        history = History(np.empty((count, 2), np.int64), like[:0], predictions)
        run_filter(prepare(grid, table, days, NOMINAL_DAYS, like), count, history)


@kernel
def _resume(
    given: Days, table: Floats, draw: Floats, depth: float, like: Reals, start: Start, predictions: Predictions
) -> float:
    """`given` ends in a blank day, which is predicted but adds nothing to the likelihood."""
    grid, days = lay_out(draw, depth, -WIDEST_LEVEL, WIDEST_LEVEL), given.levels.size - 1
    window = start_window(start, grid)
    if not fits_in_memory(grid) or window.first < 0 or window.last >= grid.size:
        return np.nan
    fresh, windows = prepare(grid, table, given, min(days, NOMINAL_DAYS), like), np.empty((days + 1, 2), np.int64)
    work = Workspace(grid, fresh.emission, fresh.band, fresh.moves, fresh.state, window)
    _load_start(work, start)
    log_likelihood = run_filter(work, days, History(windows, like[:0], no_predictions(days)))
    if not math.isnan(log_likelihood):
        _load_start(work, start)
        run_filter(work, days + 1, History(windows, like[:0], predictions))
    return log_likelihood


@subroutine
def _load_start(work: Workspace, start: Start) -> None:
    size, (first, last) = work.grid.size, work.start
    mass, fringe = work.state[2 * size : 3 * size], work.state[3 * size : 4 * size]
    mass[:], fringe[:] = 0, 0
    for node in range(first, last + 1):
        mass[node] = math.exp(value_at(start, 0, work.grid, node)) / stride(start, work.grid)
    # Paths from the law's two ends show whether what lies beyond them would have mattered.
    fringe[first], fringe[last] = mass[first], mass[last]


FILTERS: dict[HiddenState, Filter] = {
    HiddenState.NONE: Filter(),
    HiddenState.FAST_FACTOR: _FactorFilter(factor_smoother.run),
    HiddenState.REGIME: _RegimeFilter(regimes.run),
}
