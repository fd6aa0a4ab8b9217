"""Simulates the joint model forward. A scenario is the return of every series over the horizon."""

from collections.abc import Sequence

import numpy as np

from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.portfolio.processes import ENTRIES_PER_UNIT, ENTRY_SCORES
from volserve.estimation.portfolio.state import Component, JointState

# Every number of paths is a multiple of this.
PATHS_UNIT = 4096
# A batch's arrays have about so many entries, so that they stay in a core's cache.
BATCH_ENTRIES = 2**16
# Keeps single precision finite.
LARGEST_HALF_LOG = 60.0


def simulate_scenarios(state: JointState, horizon: int, paths: int, seed: Sequence[int]) -> Reals:
    """In single precision, shaped (series, path). `paths` is a multiple of `PATHS_UNIT`.

    The paths come in antithetic pairs, and the components take turns. With the same seed, a longer horizon continues
    the same paths, and more paths begin with the same ones.
    """
    calendar, count, size = state.calendar(horizon), len(state.components), state.catch_up.size
    batch = min(2 ** int(np.log2(BATCH_ENTRIES / size)), PATHS_UNIT // count)
    simulators, lags = [_Simulator(each, calendar, batch) for each in state.components], state.lags.astype(np.float32)
    totals = np.empty((size, paths), np.float32)
    for number in range(paths // batch):
        simulator = simulators[number % count]
        simulator.start(np.random.Generator(np.random.SFC64([*seed, number])))
        # The period before is taken as unknown.
        returns = simulator.surprises(0) if lags.nnz else None
        total = np.zeros((size, batch), np.float32)
        for step in range(horizon):
            if step:
                simulator.advance()
            returns = simulator.surprises(step) + lags @ returns if lags.nnz else simulator.surprises(step)
            total += returns
        totals[:, number * batch : (number + 1) * batch] = total
    return totals if state.sources.size == size else totals[state.sources] * _column(state.multiples)


class _Simulator:
    """Moves a batch of one component's paths. Its arrays are shaped (process, path), and halve the log-variance."""

    def __init__(self, component: Component, calendar: Floats, batch: int) -> None:
        processes, self._batch = component.processes, batch
        self._root, self._table = component.root.astype(np.float32), processes.table.ravel()
        self._loadings = None if component.loadings is None else component.loadings.astype(np.float32)
        self._levels = ((processes.mu + calendar @ processes.on_calendar.T) / 2).astype(np.float32)[..., None]
        self._means, self._spreads = _column(component.means / 2), (component.spreads / 2).astype(np.float32)
        self._persistence, self._on_common = (
            _column(processes.persistence),
            (processes.on_common / 2).astype(np.float32),
        )
        self._on_score = _column(processes.on_score / 2).reshape(2, -1, 1)
        self._rows = np.arange(processes.size)[:, None] * ENTRY_SCORES.size

    def start(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._factors = self._means + self._correlated(self._spreads)

    def surprises(self, step: int) -> Reals:
        self._scores, (slow, fast) = self._correlated(self._root), np.split(self._factors, 2)
        places = (self._scores * ENTRIES_PER_UNIT + ENTRY_SCORES.size / 2).astype(np.intp)
        places += self._rows
        returns = slow + fast
        returns += self._levels[step]
        np.exp(np.minimum(returns, LARGEST_HALF_LOG, out=returns), out=returns)
        returns *= self._table.take(places, mode="clip")
        return np.asarray(returns if self._loadings is None else self._loadings @ returns)

    def advance(self) -> None:
        """Move the factors on, by the shocks of the last `surprises`."""
        self._factors *= self._persistence
        self._factors += (self._on_score * self._scores).reshape(self._factors.shape)
        self._factors += self._correlated(self._on_common)

    def _correlated(self, root: Reals) -> Reals:
        half = root @ self._rng.standard_normal((root.shape[1], self._batch // 2), np.float32)
        return np.hstack([half, -half])


def _column(values: Floats) -> Reals:
    return values.astype(np.float32)[:, None]
