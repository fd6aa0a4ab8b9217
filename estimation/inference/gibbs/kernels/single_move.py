"""Draws each h_t given its neighbours, which alone make it normal with some `mean` and `variance`."""

import math

import numpy as np

from volserve.estimation.filters.theta import MU, NU, PHI, SIGMA, SKEW
from volserve.estimation.inference.gibbs.kernels.arms import draw_by_arms
from volserve.estimation.inference.gibbs.kernels.joint import shocks_of
from volserve.estimation.inference.gibbs.kernels.process import draw_process
from volserve.estimation.inference.gibbs.kernels.skew_ged import SkewGedShape, log_density, shape_at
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
from volserve.estimation.numerics.compiled import inlined, kernel, subroutine

MOST_NEWTON_STEPS, MOST_TRIES = 100, 10_000


@kernel
def advance(setup: Setup, state: State, rng: np.random.Generator, record: Record) -> None:
    """Run a sweep of the single-move sampler (Cappuccio, Lubian and Raggi, section 4) for each row of `record`.

    Each h_t is drawn from p(y_t | h_t) times its law given its neighbours, which for an inner day is

        N(mu + phi (h_{t-1} + h_{t+1} - 2 mu) / (1 + phi^2), sigma^2 / (1 + phi^2))
    """
    for sweep in range(len(record.thetas)):
        draw_volatility(setup, state, rng)
        keep(record, sweep, state)


@subroutine
def draw_volatility(setup: Setup, state: State, rng: np.random.Generator) -> None:
    """One sweep: update the path, the zero returns, the law's shape, and then sigma, phi and mu."""
    _draw_days(setup, state, rng)
    draw_zeros(setup, state, rng)
    if setup.free[NU] or setup.free[SKEW]:
        z = shocks_of(state.days)
        for k in range(NU, SKEW + 1):
            if setup.free[k]:
                draw_by_arms(setup, state, k, z, rng)
    draw_process(setup, state.theta, state.days[LOG_VARIANCE], rng)


@subroutine
def _draw_days(setup: Setup, state: State, rng: np.random.Generator) -> None:
    mu, phi, sigma = state.theta[MU], state.theta[PHI], state.theta[SIGMA]
    h, y, shape = state.days[LOG_VARIANCE], state.days[RETURN], shape_at(state.theta[NU], state.theta[SKEW])
    last, proposed, moved = h.size - 1, 0, 0
    for t in range(h.size):
        neighbours = (h[t - 1] - mu if t > 0 else 0.0) + (h[t + 1] - mu if t < last else 0.0)
        share = 1 / (1 + phi * phi) if 0 < t < last else 1.0
        mean, variance = mu + phi * share * neighbours, sigma * sigma * share
        if setup.accepts_rejects:
            drawn, tries = _accept_reject(y[t], h[t], mean, variance, rng)
        else:
            drawn, tries = _delayed_rejection(shape, y[t], h[t], mean, variance, rng)
        proposed, moved, h[t] = proposed + tries, moved + (drawn != h[t]), drawn
    state.tally[PROPOSED] += proposed
    state.tally[ACCEPTED] += moved


@inlined
def _log_target(shape: SkewGedShape, y: float, h: float, mean: float, variance: float) -> float:
    return log_density(shape, y * math.exp(-h / 2)) - h / 2 - (h - mean) ** 2 / (2 * variance)


@inlined
def _delayed_rejection(
    shape: SkewGedShape, y: float, current: float, mean: float, variance: float, rng: np.random.Generator
) -> tuple[float, int]:
    """Kim, Shephard and Chib's independent proposal; if that is refused, a random walk (Tierney and Mira)."""
    centre, sd = mean + variance / 2 * (y * y * math.exp(-mean) - 1), math.sqrt(variance)
    first = centre + sd * rng.standard_normal()
    at_current = _log_target(shape, y, current, mean, variance)
    first_weight = _log_target(shape, y, first, mean, variance) + (first - centre) ** 2 / (2 * variance)
    shortfall = at_current + (current - centre) ** 2 / (2 * variance) - first_weight
    if shortfall < rng.standard_exponential():
        return first, 1
    second = current + sd * rng.standard_normal()
    at_second = _log_target(shape, y, second, mean, variance)
    # The way back must refuse the first proposal too.
    shortfall_back = at_second + (second - centre) ** 2 / (2 * variance) - first_weight
    if shortfall_back <= 0:
        return current, 2
    gain = at_second - at_current + math.log(math.expm1(-shortfall_back) / math.expm1(-shortfall))
    return second if -gain < rng.standard_exponential() else current, 2


@inlined
def _accept_reject(
    y: float, current: float, mean: float, variance: float, rng: np.random.Generator
) -> tuple[float, int]:
    """Asai, 3.G: a tangent to exp(-h) bounds the density by a normal one. It touches near the mode."""
    sd, tangent_at = math.sqrt(variance), mean
    curvature = y * y / 2 * math.exp(-tangent_at)
    for _ in range(MOST_NEWTON_STEPS):
        gap = mean + variance * (curvature - 0.5) - tangent_at
        if abs(gap) < sd / 4:
            break
        tangent_at += gap / (1 + variance * curvature)
        curvature = y * y / 2 * math.exp(-tangent_at)
    for tries in range(1, MOST_TRIES):
        drawn = mean + variance * (curvature - 0.5) + sd * rng.standard_normal()
        if curvature * (math.exp(tangent_at - drawn) - 1 - tangent_at + drawn) < rng.standard_exponential():
            return drawn, tries
    return current, MOST_TRIES
