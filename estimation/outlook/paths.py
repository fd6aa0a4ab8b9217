"""Simulates the whole model forward from the ensemble's state."""

import math

import numpy as np

from estimation.arrays import Floats, Integers
from estimation.compiled import inlined, kernel
from estimation.grid import simd
from estimation.grid.days import LOG2_E
from estimation.outlook.ensemble import Ensemble
from estimation.outlook.shocks import SCORES_PER_UNIT, WIDEST_SCORE

MIN_PATHS, MAX_PATHS = 2**15, 2**21
# Each batch is a sample of the whole in its own right, with its own random numbers, and fits in a core's cache.
BATCHES = 32
LOG_VARIANCE, VOLATILITY, RETURN, VARIANCE, GUIDE = range(5)
LARGEST_LOG = 200.0


class Paths:
    """Antithetic pairs, shaped (batch, path). A horizon's paths do not depend on the stops made on the way."""

    def __init__(self, ensemble: Ensemble, count: int, seed: int, push: float = 0.0) -> None:
        """`count` is rounded up to fill the batches. `push` is the mean of the shocks to h."""
        self._generators = [np.random.Generator(np.random.SFC64([seed, batch])) for batch in range(BATCHES)]
        pairs = 8 * math.ceil(count / (16 * BATCHES))
        # Each batch spreads its first states evenly over the draws, in their order, and over their nodes.
        places = np.array([np.arange(pairs) + rng.uniform(1e-6, 1 - 1e-6, pairs) for rng in self._generators]) / pairs
        joint = np.cumsum(ensemble.weights[:, None] * ensemble.probabilities)
        self._starts = np.searchsorted(joint / joint[-1], places)
        self._draws = self._starts // ensemble.nodes.shape[1]
        self._state = np.zeros((BATCHES, 5, 2 * pairs))
        self._state[:, LOG_VARIANCE] = self.at_start(ensemble.nodes)
        mu, phi, sigma, rho = ensemble.mu, ensemble.phi, ensemble.sigma, ensemble.rho
        self._moves = np.column_stack([mu * (1 - phi) + sigma * push, phi, sigma * rho, sigma * np.sqrt(1 - rho**2)])
        self._factors = np.concatenate([each.factors() for each in ensemble.shocks])
        self._is_mixed = bool((self._factors[:, 1] != 1).any())
        self._rows = ensemble.shock_rows

    def advance(self, guide_weights: Floats) -> None:
        """Take a step for each weight."""
        for rng, draws, state in zip(self._generators, self._draws, self._state, strict=True):
            _advance(rng, draws, self._moves, self._factors, self._rows, self._is_mixed, guide_weights, state)

    def at_start(self, values: Floats) -> Floats:
        """For each path, the entry for its draw and its first node."""
        return np.repeat(values.ravel()[self._starts], 2, axis=1)

    @property
    def returns(self) -> Floats:
        """The sum of the returns so far."""
        return self._state[:, RETURN]

    @property
    def variances(self) -> Floats:
        """The sum of exp(h) so far."""
        return self._state[:, VARIANCE]

    @property
    def guides(self) -> Floats:
        """The weighted sum of the standard normals e behind the returns."""
        return self._state[:, GUIDE]


@inlined
def _both_quantiles(factors: Floats, row: np.uint64, factor: int, normal: float) -> tuple[float, float]:
    """A table's values at a score and at its negative."""
    last, one = factors.shape[2] - 1, np.uint64(1)
    position = min(max((normal + WIDEST_SCORE) * SCORES_PER_UNIT, 0.0), last - 0.001)
    left, share = np.uint64(int(position)), position - int(position)
    value, mirrored = factors[row, factor, left], factors[row, factor, np.uint64(last) - left]
    return (
        value + share * (factors[row, factor, left + one] - value),
        mirrored + share * (factors[row, factor, np.uint64(last) - left - one] - mirrored),
    )


@kernel
def _advance(
    rng: np.random.Generator,
    draws: Integers,
    moves: Floats,
    factors: Floats,
    rows: Integers,
    is_mixed: bool,
    guide_weights: Floats,
    state: Floats,
) -> None:
    h, volatility = state[LOG_VARIANCE], state[VOLATILITY]
    returns, variances, guides = state[RETURN], state[VARIANCE], state[GUIDE]
    for weight in guide_weights:
        for first in range(0, h.size, simd.lanes(h)):
            sd = simd.exp2(simd.minimum(simd.load(h, first), LARGEST_LOG) * (LOG2_E / 2))
            simd.store(volatility, first, sd)
            simd.store(variances, first, simd.load(variances, first) + sd * sd)
        for pair in range(draws.size):
            draw, path, twin = np.uint64(draws[pair]), np.uint64(2 * pair), np.uint64(2 * pair + 1)
            row, e = np.uint64(rows[draw]), rng.standard_normal()
            z, twin_z = _both_quantiles(factors, row, 0, e)
            if is_mixed:
                scale, twin_scale = _both_quantiles(factors, row, 1, rng.standard_normal())
                z, twin_z = z * scale, twin_z * twin_scale
            returns[path] += volatility[path] * z
            returns[twin] += volatility[twin] * twin_z
            guides[path] += weight * e
            guides[twin] -= weight * e
            shock = moves[draw, 2] * e + moves[draw, 3] * rng.standard_normal()
            h[path] = moves[draw, 0] + moves[draw, 1] * h[path] + shock
            h[twin] = moves[draw, 0] + moves[draw, 1] * h[twin] - shock
