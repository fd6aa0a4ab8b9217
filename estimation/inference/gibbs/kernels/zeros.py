"""A zero return is only known to lie in an interval, so the samplers draw it there, as one more unknown."""

import math

import numpy as np

from volserve.estimation.filters.log_square_mixtures import flexible_table, log_shock_density
from volserve.estimation.filters.theta import NU, SKEW
from volserve.estimation.inference.gibbs.kernels import skew_ged
from volserve.estimation.inference.gibbs.kernels.joint import log_transition
from volserve.estimation.inference.gibbs.kernels.state import FLEXIBLE, LOG_VARIANCE, RETURN, SCALE, Setup, State
from volserve.estimation.numerics.compiled import subroutine


@subroutine
def draw_zeros(setup: Setup, state: State, rng: np.random.Generator) -> None:
    """Update each zero return by a Metropolis step, whose proposal is uniform over the return's interval.

    The target is p(y_t | h_t) p(h_{t+1} | h_t, y_t) within that interval.
    """
    if not setup.zero_days.size:
        return
    theta, h, y = state.theta, state.days[LOG_VARIANCE], state.days[RETURN]
    shape, table = skew_ged.shape_at(theta[NU], theta[SKEW]), flexible_table(theta)
    for row, t in enumerate(setup.zero_days):
        low, high = setup.zero_ends[row, 0], setup.zero_ends[row, 1]
        proposed, gain = low + (high - low) * rng.random(), 0.0
        for value, sign in ((proposed, 1.0), (y[t], -1.0)):
            e = value * math.exp(-h[t] / 2) / state.days[SCALE, t]
            density = log_shock_density(table, e) if setup.law == FLEXIBLE else skew_ged.log_density(shape, e)
            gain += sign * (density + log_transition(theta, h, t, e))
        if -gain < rng.standard_exponential():
            y[t] = proposed
