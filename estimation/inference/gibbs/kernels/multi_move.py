"""Draws the path in blocks between random knots, by accept-reject Metropolis-Hastings (the survey, 4.2.3)."""

import math

import numpy as np

from volserve.estimation.filters.kalman_smoother import Ar1Block
from volserve.estimation.filters.theta import MU, PHI, SIGMA
from volserve.estimation.inference.gibbs.kernels.laplace import approximate_at_mode
from volserve.estimation.inference.gibbs.kernels.process import draw_process
from volserve.estimation.inference.gibbs.kernels.state import (
    ACCEPTED,
    LOG_VARIANCE,
    PROPOSED,
    RETURN,
    Record,
    Setup,
    State,
    keep,
)
from volserve.estimation.inference.gibbs.kernels.zeros import draw_zeros
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel, subroutine

MODE_TOLERANCE, MOST_TRIES = 0.1, 100


@kernel
def advance(setup: Setup, state: State, rng: np.random.Generator, record: Record) -> None:
    """Run a sweep of the multi-move sampler for each row of `record`.

    Knot i of K lies at T (i + U_i) / (K + 2), with U_i uniform. Each block between two knots is proposed from Laplace's
    approximation (Shephard and Pitt, 1997; Watanabe and Omori, 2004). The zero returns, and then sigma, phi and mu,
    follow.
    """
    size = state.days.shape[1]
    knots = max(round(size / setup.block_length) - 1, 1)
    for sweep in range(len(record.thetas)):
        start = 0
        for knot in range(1, knots + 2):
            stop = int(size * (knot + rng.random()) / (knots + 2)) if knot <= knots else size
            if stop > start:
                _draw_block(setup, state, start, stop, rng)
                start = stop
        draw_zeros(setup, state, rng)
        draw_process(setup, state.theta, state.days[LOG_VARIANCE], rng)
        keep(record, sweep, state)


@subroutine
def _draw_block(setup: Setup, state: State, start: int, stop: int, rng: np.random.Generator) -> None:
    mu, h, size = state.theta[MU], state.days[LOG_VARIANCE], stop - start
    before, after = h[start - 1] - mu if start > 0 else math.nan, h[stop] - mu if stop < h.size else math.nan
    block = Ar1Block(state.theta[PHI], state.theta[SIGMA], before, after)
    # The search does not start from the block itself, on which the proposal must not depend.
    mode, current, drawn = np.empty(size), np.empty(size), np.empty(size)
    for t in range(size):
        mode[t], current[t] = setup.reference[start + t] - mu, h[start + t] - mu
    law, precision = approximate_at_mode(block, mu, state.days[RETURN, start:stop], mode, MODE_TOLERANCE)
    for _ in range(MOST_TRIES):
        noise = 0.0
        for t in range(size - 1, -1, -1):
            noise = law.gains[t] * noise + math.sqrt(law.variances[t]) * rng.standard_normal()
            drawn[t] = law.means[t] + noise
        excess = _log_excess(drawn, mode, precision)
        state.tally[PROPOSED] += 1
        if -excess < rng.standard_exponential():
            if max(_log_excess(current, mode, precision), 0.0) - max(excess, 0.0) < rng.standard_exponential():
                state.tally[ACCEPTED] += 1
                for t in range(size):
                    h[start + t] = mu + drawn[t]
            return


@subroutine
def _log_excess(x: Floats, mode: Floats, precision: Floats) -> float:
    """The log density of the returns, less its expansion to the second order."""
    total = 0.0
    for t in range(x.size):
        gap = mode[t] - x[t]
        total -= precision[t] * (math.exp(gap) - 1 - gap - gap * gap / 2)
    return total
