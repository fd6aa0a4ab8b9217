"""The integration sampler: phi, sigma and rho given only the components, then mu, then the whole path.

That move is reversible under the mixture model. Accepted with the ratio of the weights, it is so under the exact one.
"""

import math

import numpy as np

from volserve.estimation.filters.kalman import StateSpace, augmented_kalman_filter, simulation_smoother
from volserve.estimation.filters.log_square_mixtures import flexible_table
from volserve.estimation.filters.theta import MU, PHI, RHO
from volserve.estimation.inference.gibbs.kernels.indicators import (
    LogSquareReturns,
    allocate_odds,
    draw_components,
    weigh_components,
)
from volserve.estimation.inference.gibbs.kernels.priors import (
    FIRST,
    SECOND,
    coordinate_of,
    log_coordinate_prior,
    value_of,
)
from volserve.estimation.inference.gibbs.kernels.shapes import draw_flexible, draw_student
from volserve.estimation.inference.gibbs.kernels.state import (
    ACCEPTED,
    FLEXIBLE,
    LANES,
    LOG_VARIANCE,
    LOG_WEIGHT,
    PROPOSED,
    RETURN,
    SCALE,
    SQUARED_LOG_WEIGHT,
    STUDENT,
    WEIGHED,
    Record,
    Setup,
    State,
    copy_into,
    keep,
)
from volserve.estimation.inference.gibbs.kernels.zeros import draw_zeros
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel, subroutine

CHOICES_PER_SWEEP = 2


@kernel
def advance(setup: Setup, state: State, rng: np.random.Generator, record: Record) -> None:
    """Run a sweep of the integration sampler (Kim, Shephard and Chib, 1998) for each row of `record`.

    A sweep draws the components, then the parameters with the path integrated out, and then the path. It accepts the
    new parameters and path with the probability min(1, w' / w), where w is the weight from `weigh_components`. The zero
    returns and the shock law's parameters follow.
    """
    h, size = state.days[LOG_VARIANCE], state.days.shape[1]
    data, proposed_h = LogSquareReturns(np.empty(size), np.empty(size)), np.empty(size)
    mixture = flexible_table(state.theta) if setup.law == FLEXIBLE else setup.mixture
    odds = allocate_odds(mixture, size)
    for sweep in range(len(record.thetas)):
        if sweep == 0 or setup.law == STUDENT or setup.zero_days.size:
            _transform(state.days, data)
        log_weight = weigh_components(mixture, data, state.theta, h, odds)
        system, proposed = draw_components(mixture, data, odds, rng), state.theta.copy()
        _draw_parameters(setup, state, system, proposed, rng)
        simulation_smoother(system, proposed, proposed_h, rng)
        is_accepted = True
        if setup.law != FLEXIBLE:
            loss = log_weight - weigh_components(mixture, data, proposed, proposed_h, odds)
            is_accepted = loss < rng.standard_exponential()
            _count(state.tally, is_accepted, log_weight)
        if is_accepted:
            copy_into(state.theta, proposed)
            copy_into(h, proposed_h)
        draw_zeros(setup, state, rng)
        if setup.law == STUDENT:
            draw_student(setup, state, rng)
        elif setup.law == FLEXIBLE:
            draw_flexible(setup, state, rng)
            mixture = flexible_table(state.theta)
        keep(record, sweep, state)


@subroutine
def _transform(days: Floats, data: LogSquareReturns) -> None:
    for t in range(days.shape[1]):
        data.log_squares[t] = math.log((days[RETURN, t] / days[SCALE, t]) ** 2 + 1e-200)
        data.signs[t] = math.copysign(1.0, days[RETURN, t])


@subroutine
def _count(tally: Floats, is_accepted: bool, log_weight: float) -> None:
    tally[PROPOSED] += 1
    tally[ACCEPTED] += is_accepted
    tally[WEIGHED] += 1
    tally[LOG_WEIGHT] += log_weight
    tally[SQUARED_LOG_WEIGHT] += log_weight * log_weight


@subroutine
def _draw_parameters(setup: Setup, state: State, system: StateSpace, theta: Floats, rng: np.random.Generator) -> None:
    """Choose among the current value and others around a random centre, by their posteriors (Tjelmeland, 2004)."""
    mu = setup.priors[MU, FIRST] if setup.free[MU] else theta[MU]
    score, precision = 0.0, math.inf
    for _ in range(CHOICES_PER_SWEEP):
        candidates, moves, log_priors = _candidates(setup, state.steps, theta, rng)
        likelihood, best, chosen = augmented_kalman_filter(system, mu, candidates), -math.inf, 0
        for lane in range(LANES):
            key = likelihood.values[lane] + log_priors[lane] - math.log(rng.standard_exponential())
            if setup.free[MU]:
                mu_precision = likelihood.precisions[lane] + setup.priors[MU, SECOND] ** -2.0
                key += 0.5 * (likelihood.scores[lane] ** 2 / mu_precision - math.log(mu_precision))
            best, chosen = (key, lane) if key > best else (best, chosen)
        for k in range(PHI, RHO + 1):
            theta[k] = candidates[k, chosen]
            for other in range(PHI, RHO + 1):
                state.jumps[k, other] += moves[k, chosen] * moves[other, chosen] / CHOICES_PER_SWEEP
        score, precision = likelihood.scores[chosen], likelihood.precisions[chosen]
    if setup.free[MU]:
        precision += setup.priors[MU, SECOND] ** -2.0
        theta[MU] = mu + score / precision + rng.standard_normal() / math.sqrt(precision)


@subroutine
def _candidates(setup: Setup, steps: Floats, theta: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Candidates for theta, their coordinates less theta's, and their log priors. The first is theta itself."""
    candidates, moves, log_priors = np.empty((RHO + 1, LANES)), np.zeros((RHO + 1, LANES)), np.zeros(LANES)
    for source in range(PHI, RHO + 1):
        to_centre = rng.standard_normal()
        for lane in range(1, LANES):
            noise = to_centre + rng.standard_normal()
            for k in range(source, RHO + 1):
                moves[k, lane] += steps[k, source] * noise if setup.free[k] else 0.0
    for k in range(PHI, RHO + 1):
        coordinate = coordinate_of(k, theta[k])
        for lane in range(LANES):
            value = value_of(k, coordinate + moves[k, lane]) if lane and setup.free[k] else theta[k]
            log_priors[lane] += log_coordinate_prior(setup.priors, k, value) if setup.free[k] else 0.0
            candidates[k, lane] = value if log_priors[lane] > -math.inf else theta[k]
    return candidates, moves, log_priors
