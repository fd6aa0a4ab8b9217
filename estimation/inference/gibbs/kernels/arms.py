"""Adaptive rejection Metropolis sampling (Gilks, Best and Tan, 1995) of one shape parameter.

Chords through points of the log density make an envelope. Rejection sampling from it adds each refused point, and
a Metropolis step makes up for where the density is not log-concave and rises above it.
"""

import math

import numpy as np

from volserve.estimation.inference.gibbs.kernels.joint import log_joint
from volserve.estimation.inference.gibbs.kernels.priors import LOWER, UPPER, coordinate_of, value_of
from volserve.estimation.inference.gibbs.kernels.state import LOG_VARIANCE, Setup, State
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import subroutine

# The first points, in standard deviations from the centre. They must not depend on the chain's current value.
FIRST_POINTS = (-2.0, -0.6, 0.6, 2.0)
MOST_POINTS = 40
# A piece of the envelope: its ends, its height at the left one, and its slope.
LEFT, RIGHT, HEIGHT, SLOPE = range(4)


@subroutine
def draw_by_arms(setup: Setup, state: State, k: int, z: Floats, rng: np.random.Generator) -> None:
    """Update theta[k] given the shocks z, by one step of ARMS on its coordinate.

    With f the conditional density and g the envelope, a draw x' from g passes the rejection step with the probability
    min(1, f / g). It then replaces x with the probability min(1, max(1, f(x') / g(x')) / max(1, f(x) / g(x))).
    """
    lower, upper = coordinate_of(k, setup.priors[k, LOWER]), coordinate_of(k, setup.priors[k, UPPER])
    spread = min(state.spread[k], (upper - lower) / 5)
    centre = min(max(state.centre[k], lower + 2.2 * spread), upper - 2.2 * spread)
    points, heights, count = np.empty(MOST_POINTS), np.empty(MOST_POINTS), 0
    for offset in FIRST_POINTS:
        points[count] = centre + offset * spread
        heights[count] = _log_target(setup, state, k, z, points[count])
        count += 1
    while count < MOST_POINTS:
        pieces = _envelope(points[:count], heights[:count], lower, upper)
        proposed = _draw_from(pieces, rng)
        height = _log_target(setup, state, k, z, proposed)
        excess = height - _height_at(pieces, proposed)
        if -excess < rng.standard_exponential():
            current = coordinate_of(k, state.theta[k])
            current_excess = _log_target(setup, state, k, z, current) - _height_at(pieces, current)
            if max(current_excess, 0.0) - max(excess, 0.0) < rng.standard_exponential():
                state.theta[k] = value_of(k, proposed)
            return
        place = count
        while place and points[place - 1] > proposed:
            points[place], heights[place] = points[place - 1], heights[place - 1]
            place -= 1
        points[place], heights[place], count = proposed, height, count + 1


@subroutine
def _log_target(setup: Setup, state: State, k: int, z: Floats, coordinate: float) -> float:
    theta = state.theta.copy()
    theta[k] = value_of(k, coordinate)
    return max(log_joint(setup, theta, state.days[LOG_VARIANCE], z, z[:0]), -1e15)


@subroutine
def _envelope(points: Floats, heights: Floats, lower: float, upper: float) -> Floats:
    """Between two points: the lower of the neighbouring chords where the density is concave, else their own chord."""
    last = points.size - 1
    slopes, pieces = np.empty(last), np.empty((2 * last + 2, 4))
    for i in range(last):
        slopes[i] = (heights[i + 1] - heights[i]) / max(points[i + 1] - points[i], 1e-300)
    _set(pieces[0], lower, points[0], heights[0] - slopes[0] * (points[0] - lower), slopes[0])
    for i in range(last):
        rising, falling = slopes[max(i - 1, 0)], slopes[min(i + 1, last - 1)]
        width = points[i + 1] - points[i]
        if not (rising >= slopes[i] >= falling and rising > falling):
            rising, falling, share = slopes[i], slopes[i], 0.5
        else:
            share = 0.0 if i == 0 else 1.0 if i == last - 1 else (slopes[i] - falling) / (rising - falling)
        middle = points[i] + share * width
        _set(pieces[2 * i + 1], points[i], middle, heights[i], rising)
        _set(pieces[2 * i + 2], middle, points[i + 1], heights[i + 1] - falling * (1 - share) * width, falling)
    _set(pieces[-1], points[last], upper, heights[last], slopes[last - 1])
    return pieces


@subroutine
def _set(piece: Floats, left: float, right: float, height: float, slope: float) -> None:
    piece[LEFT], piece[RIGHT], piece[HEIGHT], piece[SLOPE] = left, right, height, slope


@subroutine
def _height_at(pieces: Floats, x: float) -> float:
    i = 0
    while i < len(pieces) - 1 and x > pieces[i, RIGHT]:
        i += 1
    return float(pieces[i, HEIGHT] + pieces[i, SLOPE] * (x - pieces[i, LEFT]))


@subroutine
def _draw_from(pieces: Floats, rng: np.random.Generator) -> float:
    """The piece is that whose log mass is largest, once Gumbel noise is added."""
    best, chosen = -math.inf, 0
    for i in range(len(pieces)):
        width = pieces[i, RIGHT] - pieces[i, LEFT]
        if width > 0:
            rise = pieces[i, SLOPE] * width
            fall = abs(rise) + 1e-12
            key = pieces[i, HEIGHT] + max(rise, 0.0)
            key += math.log(width * -math.expm1(-fall) / fall / rng.standard_exponential())
            best, chosen = (key, i) if key > best else (best, chosen)
    width = pieces[chosen, RIGHT] - pieces[chosen, LEFT]
    fall = abs(pieces[chosen, SLOPE]) * width + 1e-12
    from_top = -width * math.log1p(rng.random() * math.expm1(-fall)) / fall
    return float(pieces[chosen, RIGHT] - from_top if pieces[chosen, SLOPE] > 0 else pieces[chosen, LEFT] + from_top)
