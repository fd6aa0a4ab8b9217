"""Simulates the joint model forward. A scenario is the return of every series over the horizon."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from volserve.estimation.numerics.allowance import checkpoint
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.portfolio.processes import ENTRIES_PER_UNIT, ENTRY_SCORES
from volserve.estimation.portfolio.state import Component, JointState

# Every number of paths is a multiple of this.
PATHS_UNIT = 4096
# A batch's arrays have about so many entries, so that they stay in a core's cache.
BATCH_ENTRIES, FEWEST_IN_A_BATCH = 2**16, 256
# Keeps single precision finite.
LARGEST_LOG = 35.0


def simulate_scenarios(state: JointState, horizon: int, paths: int, seed: Sequence[int]) -> Reals:
    """In single precision, shaped (distinct series, path), and not yet scaled. `paths` is a multiple of `PATHS_UNIT`.

    The paths come in antithetic pairs, and the components take turns. With the same seed, a longer horizon continues
    the same paths, and more paths begin with the same ones.
    """
    calendar, count, size = state.calendar(horizon), len(state.components), state.catch_up.size
    batch = int(np.clip(2 ** int(np.log2(BATCH_ENTRIES / size)), FEWEST_IN_A_BATCH, PATHS_UNIT // count))
    simulators, lags = [_Simulator(each, calendar, batch) for each in state.components], state.lags.astype(np.float32)
    totals = np.empty((size, paths), np.float32)
    for number in range(paths // batch):
        checkpoint()
        simulator = simulators[number % count]
        simulator.start(np.random.Generator(np.random.SFC64([*seed, number])))
        totals[:, number * batch : (number + 1) * batch] = _summed_returns(simulator, lags, horizon)
    return totals


def _summed_returns(simulator: "_Simulator", lags: sparse.csr_array, horizon: int) -> Reals:
    """Without lags the sum is linear in the processes' returns, so the loadings are applied only once."""
    # The period before is taken as unknown.
    latest = simulator.of_series(simulator.returns(0)) if lags.nnz else None
    total: Reals | float = 0.0
    for step in range(horizon):
        if step:
            simulator.advance()
        returns = simulator.returns(step)
        if latest is not None:
            returns = latest = simulator.of_series(returns) + lags @ latest
        total += returns
    return np.asarray(total) if lags.nnz else simulator.of_series(np.asarray(total))


class _Simulator:
    """Moves a batch of one component's paths. It works with log volatilities, which are half the log-variances.

    A factor's deviation from its mean is linear in the normals, so it is kept for only one path of each pair.
    """

    def __init__(self, component: Component, calendar: Floats, batch: int) -> None:
        processes, self._pairs = component.processes, batch // 2
        means = component.means * processes.persistence ** np.arange(len(calendar))[:, None]
        levels = processes.mu + calendar @ processes.on_calendar.T + sum(np.split(means, 2, axis=1))
        self._volatilities = np.exp(np.minimum(levels / 2, LARGEST_LOG)).astype(np.float32)[..., None]
        self._root, self._table = component.root.astype(np.float32), processes.table.ravel()
        self._spreads, self._on_common = ((e / 2).astype(np.float32) for e in (component.spreads, processes.on_common))
        self._persistence, self._on_score = (
            _column(processes.persistence),
            _column(processes.on_score / 2).reshape(2, -1, 1),
        )
        self._middles = np.arange(processes.size)[:, None] * ENTRY_SCORES.size + ENTRY_SCORES.size // 2
        self._loadings = None if component.loadings is None else component.loadings.astype(np.float32)

    def start(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._deviations = self._correlated(self._spreads)

    def returns(self, step: int) -> Reals:
        """Of the processes, shaped (side of the pair, process, pair)."""
        self._scores, size = self._correlated(self._root), len(self._root)
        places = np.rint(self._scores * ENTRIES_PER_UNIT).astype(np.intp)
        ratios = np.exp(np.clip(self._deviations[:size] + self._deviations[size:], -LARGEST_LOG, LARGEST_LOG))
        returns = np.empty((2, size, self._pairs), np.float32)
        np.multiply(self._table.take(self._middles + places, mode="clip"), ratios, out=returns[0])
        np.divide(self._table.take(self._middles - places, mode="clip"), ratios, out=returns[1])
        returns *= self._volatilities[step]
        return returns

    def of_series(self, returns: Reals) -> Reals:
        """The series' surprises, shaped (series, path), given the processes' returns."""
        return np.hstack(list(returns if self._loadings is None else self._loadings @ returns))

    def advance(self) -> None:
        """Move the factors on, by the shocks of the last `returns`."""
        self._deviations *= self._persistence
        self._deviations += (self._on_score * self._scores).reshape(self._deviations.shape)
        self._deviations += self._correlated(self._on_common)

    def _correlated(self, root: Reals) -> Reals:
        return root @ standard_normals(self._rng, root.shape[1] * self._pairs).reshape(-1, self._pairs)


def standard_normals(rng: np.random.Generator, count: int) -> Reals:
    """An even number of them, by Box and Muller (1958): sqrt(-2 log u) times the cosine and the sine of 2 pi v.

    In single precision that takes a third of the time of NumPy's own method.
    """
    u, v = rng.bit_generator.random_raw(count // 2).view(np.uint32).astype(np.float32).reshape(2, -1)
    radii, angles = np.sqrt(-2 * np.log((u + 0.5) * 2.0**-32)), v * (2 * math.pi * 2.0**-32)
    return np.concatenate([radii * np.cos(angles), radii * np.sin(angles)])


def _column(values: Floats) -> Reals:
    return values.astype(np.float32)[:, None]
