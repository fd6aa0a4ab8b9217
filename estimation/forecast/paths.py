"""Simulates the whole model forward from the ensemble's state."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.days import LOG2_E
from volserve.estimation.filters.shock_tables import SCORES_PER_UNIT, WIDEST_SCORE
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.model.processes.two_factor import fast_shock_loadings
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.allowance import checkpoint, reserve
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import inlined, kernel

MIN_PATHS, MAX_PATHS = 2**15, 2**21
# Each batch is a sample of the whole in its own right, with its own random numbers, and fits in a core's cache.
BATCHES = 32
# The rows of a batch's state. A richer model's log-variance is h, the fast factor, the regime's shift and the offset.
H, VOLATILITY, RETURN, VARIANCE, GUIDE, ADDED, FAST, REGIME, MEMORY = range(9)
# The columns of `Extensions.process`. The fast factor's shock loads on e, on h's own shock, and on one of its own.
PHI_FAST, ON_E, ON_SLOW, ON_OWN, SHIFT, STAY_LOW, STAY_HIGH = range(7)
LARGEST_LOG = 200.0
# What each path takes beside its state, while its risk or its option prices are worked out.
_BYTES_FOR_RISK, _BYTES_FOR_PRICES = 32, 110


class Extensions(NamedTuple):
    """What a richer model adds to the simulation, with a row for each member. It is empty for a basic model."""

    # With the columns named above.
    process: Floats
    # Axes (member, ar or ma, lag), and each one's in_mean.
    lags: Floats
    premiums: Floats
    # Axes (member, step), for the steps to be taken.
    means: Floats
    log_variance_offsets: Floats


class Paths:
    """Monte Carlo paths of the model in antithetic pairs, shaped (batch, path).

    The paths up to a horizon are the same whichever earlier horizons were asked for.
    """

    def __init__(
        self, ensemble: Ensemble, count: int, seed: int, shock_mean: float = 0.0, *, for_prices: bool = False
    ) -> None:
        """`count` is rounded up to fill the batches. `shock_mean` is the mean of the shocks to h.

        Paths `for_prices` have no mean, and keep their variances and guides.
        """
        self._ensemble, self._steps, self._with_mean = ensemble, 0, ensemble.has_mean and not for_prices
        self._generators = [np.random.Generator(np.random.SFC64([seed, batch])) for batch in range(BATCHES)]
        pairs = 8 * math.ceil(count / (16 * BATCHES))
        has_hidden_state = ensemble.has_fast_factor or ensemble.has_regimes
        self._is_richer = self._with_mean or has_hidden_state or ensemble.has("volatility_regressors", "calendar")
        rows = MEMORY + ensemble.error_memory.shape[1] if self._is_richer else FAST
        # Only these rows outlast a batch's turn. The others are working space, which the batches share.
        self._kept = [
            H,
            RETURN,
            *((VARIANCE, GUIDE) if for_prices else ()),
            *((FAST, REGIME) if has_hidden_state else ()),
        ]
        self._kept += range(MEMORY, rows - 1) if self._with_mean else ()
        reserve(2 * pairs * BATCHES * (8 * len(self._kept) + (_BYTES_FOR_PRICES if for_prices else _BYTES_FOR_RISK)))
        self._work, self._state = np.zeros((rows, 2 * pairs)), np.empty((BATCHES, len(self._kept), 2 * pairs))
        self._starts = np.empty((BATCHES, pairs), np.int32)
        self._start_batches()
        mu, phi, sigma, rho = ensemble.mu, ensemble.phi, ensemble.sigma, ensemble.rho
        self._moves = np.column_stack(
            [mu * (1 - phi) + sigma * shock_mean, phi, sigma * rho, sigma * np.sqrt(1 - rho**2)]
        )
        self._factors = np.concatenate([each.factors() for each in ensemble.shocks])
        self._is_mixed = bool((self._factors[:, 1] != 1).any())
        self._rows = ensemble.shock_rows

    def advance(self, guide_weights: Floats) -> None:
        """Simulate one more period for each weight. The weight multiplies that period's shock e in `guides`."""
        richer = self._richer(self._steps, self._steps + guide_weights.size)
        tables, work = (self._moves, self._factors, self._rows, self._is_mixed, richer), self._work
        for rng, starts, state in zip(self._generators, self._starts, self._state, strict=True):
            checkpoint()
            work[self._kept] = state
            _advance(rng, self._members(starts), *tables, guide_weights, work)
            state[:] = work[self._kept]
        self._steps += guide_weights.size

    def _start_batches(self) -> None:
        """Each spreads its first states evenly over the members, in their order, and over their nodes."""
        ensemble, work, pairs = self._ensemble, self._work, self._starts.shape[1]
        joint = np.cumsum(ensemble.weights[:, None] * ensemble.probabilities)
        fast = ensemble.fast_factor(ensemble.nodes) if ensemble.has_fast_factor else None
        for rng, starts, state in zip(self._generators, self._starts, self._state, strict=True):
            starts[:] = np.searchsorted(
                joint / joint[-1], (np.arange(pairs) + rng.uniform(1e-6, 1 - 1e-6, pairs)) / pairs
            )
            work[H] = ensemble.nodes.ravel()[places := starts.repeat(2)]
            if fast:
                means, variances = (each.ravel()[places] for each in fast)
                work[FAST] = means + np.sqrt(variances) * np.outer(rng.standard_normal(pairs), [1, -1]).ravel()
            if self._is_richer:
                work[REGIME] = ensemble.is_high[members := self._members(places)]
                work[H] -= work[FAST] + work[REGIME] * ensemble.shift[members]
                work[MEMORY:] = self._with_mean * ensemble.error_memory[members].T
            state[:] = work[self._kept]

    def _members(self, starts: np.ndarray) -> Integers:
        return starts.astype(np.int64) // self._ensemble.nodes.shape[1]

    def _richer(self, first: int, stop: int) -> Extensions:
        if not self._is_richer:
            return Extensions(np.empty((0, 0)), np.empty((0, 0, 0)), np.empty(0), np.empty((0, 0)), np.empty((0, 0)))
        ensemble, values = self._ensemble, self._ensemble.values
        loads = ensemble.sigma_fast * fast_shock_loadings(ensemble.rho, values("rho_fast"))
        process = np.column_stack([ensemble.phi_fast, *loads, ensemble.shift, values("stay_low"), values("stay_high")])
        orders = range(1, ensemble.error_memory.shape[1] + 1)
        lags = np.array([[values(f"{kind}{lag}") for lag in orders] for kind in ("ar", "ma")]).transpose(2, 0, 1)
        log_variance_offsets = np.array(ensemble.log_variance_offsets(stop)[:, first:], order="C")
        means = (
            np.array(ensemble.means(stop)[:, first:], order="C")
            if self._with_mean
            else np.zeros(log_variance_offsets.shape)
        )
        lags, premiums = np.ascontiguousarray(self._with_mean * lags), self._with_mean * values("in_mean")
        return Extensions(process, lags, premiums, means, log_variance_offsets)

    def at_start(self, values: Floats) -> Floats:
        """For each path, the entry for its member and its first node."""
        return np.repeat(values.ravel()[self._starts], 2, axis=1)

    @property
    def returns(self) -> Floats:
        """The sum of the returns so far."""
        return self._state[:, self._kept.index(RETURN)]

    @property
    def variances(self) -> Floats:
        """The sum of exp(h) so far."""
        return self._state[:, self._kept.index(VARIANCE)]

    @property
    def guides(self) -> Floats:
        """The weighted sum of the standard normals e behind the returns."""
        return self._state[:, self._kept.index(GUIDE)]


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


@inlined
def _step_richer(
    richer: Extensions,
    member: np.uint64,
    step: int,
    state: Floats,
    path: np.uint64,
    z: float,
    fast: float,
    chance: float,
) -> None:
    """Add a path's expected return, and move all of its state but h."""
    process, sd = richer.process[member], state[VOLATILITY, path]
    shock, carried = sd * z, state[MEMORY, path]
    state[RETURN, path] += richer.means[member, step] + richer.premiums[member] * sd * sd + carried
    for lag in range(len(state) - MEMORY - 1):
        ar, ma = richer.lags[member, 0, lag], richer.lags[member, 1, lag]
        state[MEMORY + lag, path] = state[MEMORY + lag + 1, path] + ar * (shock + carried) + ma * shock
    state[FAST, path] = process[PHI_FAST] * state[FAST, path] + fast
    if chance > process[STAY_HIGH if state[REGIME, path] else STAY_LOW]:
        state[REGIME, path] = 1 - state[REGIME, path]


@kernel
def _advance(
    rng: np.random.Generator,
    draws: Integers,
    moves: Floats,
    factors: Floats,
    rows: Integers,
    is_mixed: bool,
    richer: Extensions,
    guide_weights: Floats,
    state: Floats,
) -> None:
    h, volatility = state[H], state[VOLATILITY]
    returns, variances, guides = state[RETURN], state[VARIANCE], state[GUIDE]
    is_richer = richer.premiums.size > 0
    for step, weight in enumerate(guide_weights):
        for each in range(h.size if is_richer else 0):
            member = draws[each // 2]
            shift = state[REGIME, each] * richer.process[member, SHIFT]
            state[ADDED, each] = state[FAST, each] + shift + richer.log_variance_offsets[member, step]
        for first in range(0, h.size, simd.lanes(h)):
            sd = simd.exp2(
                simd.minimum(simd.load(h, first) + simd.load(state[ADDED], first), LARGEST_LOG) * (LOG2_E / 2)
            )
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
            own = rng.standard_normal()
            shock = moves[draw, 2] * e + moves[draw, 3] * own
            if is_richer:
                process = richer.process[draw]
                fast = process[ON_E] * e + process[ON_SLOW] * own
                fast += process[ON_OWN] * rng.standard_normal() if process[ON_OWN] else 0.0
                chance = rng.random() if process[SHIFT] else 0.0
                _step_richer(richer, draw, step, state, path, z, fast, chance)
                _step_richer(richer, draw, step, state, twin, twin_z, -fast, 1 - chance)
            h[path] = moves[draw, 0] + moves[draw, 1] * h[path] + shock
            h[twin] = moves[draw, 0] + moves[draw, 1] * h[twin] - shock
