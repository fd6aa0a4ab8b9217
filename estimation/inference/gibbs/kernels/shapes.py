"""The mixture sampler's steps for the shock law, given the path."""

import math

import numpy as np

from volserve.estimation.filters.log_square_mixtures import MEAN, flexible_table
from volserve.estimation.filters.theta import DF, GAP_2, MU, RHO, SPREAD_3
from volserve.estimation.inference.gibbs.kernels.joint import (
    cube_root_moments,
    log_joint,
    log_transition,
    scale_at,
    shocks_of,
    standardised_cube_roots,
)
from volserve.estimation.inference.gibbs.kernels.priors import coordinate_of, log_prior, value_of
from volserve.estimation.inference.gibbs.kernels.state import LOG_VARIANCE, SCALE, Setup, State, copy_into
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import subroutine


@subroutine
def _step(state: State, k: int, rng: np.random.Generator) -> tuple[Floats, float]:
    """A random walk's proposal in one coordinate, and its length."""
    proposed, move = state.theta.copy(), state.steps[k, k] * rng.standard_normal()
    proposed[k] = value_of(k, coordinate_of(k, proposed[k]) + move)
    return proposed, move


@subroutine
def draw_student(setup: Setup, state: State, rng: np.random.Generator) -> None:
    """Update each day's scale sqrt(tau), and then df, for t shocks.

        tau | z ~ inverse gamma((df + 1) / 2, (df - 2 + z^2) / 2)

    is exact without leverage, and a Metropolis-Hastings proposal with it. df takes a random-walk step with the
    standardised cube roots held, so that the scales move with it.
    """
    theta, h, scales, z = state.theta, state.days[LOG_VARIANCE], state.days[SCALE], shocks_of(state.days)
    for t in range(z.size):
        scale = math.sqrt((theta[DF] - 2 + z[t] ** 2) / (2 * rng.standard_gamma((theta[DF] + 1) / 2)))
        loss = log_transition(theta, h, t, z[t] / scales[t]) - log_transition(theta, h, t, z[t] / scale)
        if theta[RHO] == 0 or loss < rng.standard_exponential():
            scales[t] = scale
    if setup.free[DF]:
        roots, (proposed, move) = standardised_cube_roots(setup, theta[DF], z, scales), _step(state, DF, rng)
        if log_joint(setup, theta, h, z, roots) - log_joint(setup, proposed, h, z, roots) < rng.standard_exponential():
            theta[DF], (mean, sd) = proposed[DF], cube_root_moments(proposed[DF])
            state.jumps[DF, DF] += move * move
            for t in range(z.size):
                scales[t] = scale_at(theta[DF], z[t], mean + sd * roots[t])


@subroutine
def draw_flexible(setup: Setup, state: State, rng: np.random.Generator) -> None:
    """Update each shape parameter of the law `flexible` by a random-walk Metropolis step.

    A new shape shifts the means of all components, to keep E z^2 = 1. Where mu is free, mu and the path shift the other
    way in the same step.
    """
    h, z = state.days[LOG_VARIANCE], shocks_of(state.days)
    current, moved_h, moved_z = log_joint(setup, state.theta, h, z, z[:0]), np.empty(z.size), np.empty(z.size)
    for k in range(GAP_2, SPREAD_3 + 1):
        proposed, move = _step(state, k, rng)
        if not setup.free[k] or log_prior(setup.priors, k, proposed[k]) == -math.inf:
            continue
        shift = flexible_table(state.theta)[MEAN, 0] - flexible_table(proposed)[MEAN, 0] if setup.free[MU] else 0.0
        proposed[MU] += shift
        for t in range(z.size):
            moved_h[t], moved_z[t] = h[t] + shift, z[t] * math.exp(-shift / 2)
        at_proposed = log_joint(setup, proposed, moved_h, moved_z, z[:0])
        if current - at_proposed + z.size * shift / 2 < rng.standard_exponential():
            current = at_proposed
            state.jumps[k, k] += move * move
            copy_into(state.theta, proposed)
            copy_into(h, moved_h)
            copy_into(z, moved_z)
