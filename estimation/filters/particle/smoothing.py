"""Draws of the whole log-variance path given all the returns, for any model, by a particle smoother."""

import math

import numpy as np

from volserve.estimation.errors import InputError
from volserve.estimation.filters.grid.tables import SCORE_MEAN, SCORE_VARIANCE, interpolate
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE
from volserve.estimation.filters.particle.bootstrap import (
    FAST,
    OFFSET,
    REGIME,
    SLOW,
    Values,
    first_cloud,
    move_on,
    weigh,
)
from volserve.estimation.filters.particle.running import bootstrap_inputs
from volserve.estimation.model.design import Design
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.compiled import kernel, subroutine
from volserve.estimation.numerics.execution import Executor

# Each draw of the parameters needs a filter of its own, whose particles are all kept.
PARAMETER_DRAWS, USUAL_PARTICLES, FEWEST_PARTICLES, MOST_KEPT = 32, 1000, 200, 10_000_000
_METROPOLIS_STEPS = 6
# The row of a kept cloud that follows the state's.
_SHOCK = 3


def draw_log_variances(
    design: Design, points: Points, shares: Floats, count: int, rng: np.random.Generator, executor: Executor
) -> Floats:
    """Draws from p(h_1..h_T | all returns), shaped (count, T). `points` are draws of the parameters, with weights."""
    size = design.returns.size
    if (particles := min(MOST_KEPT // size, USUAL_PARTICLES)) < FEWEST_PARTICLES:
        raise InputError(f"Paths are drawn for at most {MOST_KEPT // FEWEST_PARTICLES:,} returns. Fit the latest part.")
    runs = min(count, PARAMETER_DRAWS)
    chosen = np.searchsorted(np.cumsum(shares)[:-1], (np.arange(runs) + rng.random()) / runs)
    generators = rng.spawn(runs)

    def run(k: int) -> Floats:
        table, values, days = bootstrap_inputs(design, {name: each[[chosen[k]]] for name, each in points.items()})
        cloud = first_cloud(values, particles, generators[k])
        return _smooth(table, values, days, cloud, len(range(k, count, runs)), generators[k])

    paths = np.empty((count, size))
    with executor.stage(1.0, steps=runs):
        for k, drawn in enumerate(executor.map(run, range(runs))):
            paths[k::runs] = drawn
            executor.advance(1)
    return paths


@kernel
def _smooth(table: Floats, v: Values, days: Floats, cloud: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Forward filtering and backward simulation (Godsill, Doucet and West, 2004).

        P(particle i on day t | the state x on day t + 1) is proportional to weight_i p(x | particle i)

    That choice starts from x's own ancestor, and takes Metropolis steps whose proposals follow the weights (Bunch and
    Godsill, 2013). The resampled ancestors are such proposals.
    """
    size, particles = len(days), cloud.shape[1]
    kept, ancestors = np.empty((size, _SHOCK + 1, particles), np.float32), np.empty((size, particles), np.int32)
    log_variances, z, weights = np.empty(particles), np.empty(particles), np.empty(particles)
    parents = np.empty(particles, np.int64)
    for t in range(size):
        weigh(table, v, days[t], cloud, log_variances, z, weights, rng)
        for i in range(particles):
            kept[t, SLOW, i], kept[t, FAST, i], kept[t, REGIME, i] = cloud[SLOW, i], cloud[FAST, i], cloud[REGIME, i]
            kept[t, _SHOCK, i] = z[i]
        move_on(table, v, z, weights, cloud, parents, rng)
        for i in range(particles):
            ancestors[t, i] = parents[i]

    paths, later = np.empty((count, size)), np.zeros(count, np.int64)
    for t in range(size - 1, -1, -1):
        for path in range(count):
            i = ancestors[t, int(rng.random() * particles) if t == size - 1 else later[path]]
            if t < size - 1:
                after = kept[t + 1, :, later[path]]
                density = _log_transition(table, v, kept[t, :, i], after)
                for _ in range(_METROPOLIS_STEPS):
                    other = ancestors[t, int(rng.random() * particles)]
                    proposed = _log_transition(table, v, kept[t, :, other], after)
                    if proposed - density > -rng.standard_exponential():
                        i, density = other, proposed
            later[path] = i
            paths[path, t] = v.mu + days[t, OFFSET] + kept[t, SLOW, i] + kept[t, FAST, i] + v.shift * kept[t, REGIME, i]
    return paths


@subroutine
def _log_transition(table: Floats, v: Values, before: np.ndarray, after: np.ndarray) -> float:
    """log p(next state | state, its day's return), up to a constant. The leverage shock given z is taken as normal."""
    mean, variance, z = 0.0, 1.0, float(before[_SHOCK])
    if table.shape[1] > 1 and not math.isnan(z):
        rows, u = table[POSITIVE if z > 0 else NEGATIVE], math.log(z * z + 1e-16)
        mean, variance = interpolate(rows[SCORE_MEAN], u), max(interpolate(rows[SCORE_VARIANCE], u), 0.0)
    slow = (after[SLOW] - v.phi * before[SLOW]) / v.sigma - v.rho * mean
    slow_variance = 1 - v.rho**2 * (1 - variance)
    total = -(slow * slow / slow_variance + math.log(slow_variance)) / 2
    if v.sigma_fast:
        slope = (v.rho * v.fast_on_e * variance + math.sqrt(1 - v.rho**2) * v.fast_on_slow) / slow_variance
        fast = (after[FAST] - v.phi_fast * before[FAST]) / v.sigma_fast - v.fast_on_e * mean - slope * slow
        fast_variance = v.fast_on_e**2 * variance + v.fast_on_slow**2 + v.fast_on_own**2 - slope**2 * slow_variance
        total -= (fast * fast / fast_variance + math.log(fast_variance)) / 2
    if v.shift:
        high = v.stay_high if before[REGIME] else 1 - v.stay_low
        total += math.log(high if after[REGIME] else 1 - high)
    return float(total)
