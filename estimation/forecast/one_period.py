"""The law of one period's return, by quadrature over the draws and the nodes of h. It has no drift."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.prediction import StateLaws
from volserve.estimation.filters.grid.tables import LOG_DENSITY, interpolate
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE
from volserve.estimation.filters.shock_tables import LOG_MOMENT, LOG_TAIL
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import inlined, kernel, subroutine

# In log y^2. Newton's error is about the square of its last step.
LAST_STEP, LONGEST_STEP, MAX_STEPS = 1e-3, 4.0, 200
# A size this far below the lowest node's volatility, in log y^2, stands in for zero.
ZERO_DEPTH = 39.0
TINY = 1e-300


class PredictiveLaws(NamedTuple):
    """The one-step predictive distribution of the return on each day of `states`.

        p(y) = sum_i w_i sum_k p_ik f_i(y exp(-h_ik / 2)) exp(-h_ik / 2)

    Draw i has the weight w_i, the shock density f_i, and the probability p_ik at its node h_ik. A draw without a law on
    some day is left out of that day's mixture.
    """

    tails: Floats
    rows: Integers
    weights: Floats
    states: StateLaws

    def var_and_es(self, levels: Floats, *, short: bool = False) -> tuple[Floats, Floats]:
        """VaR and expected shortfall of the loss L, which is -y, or y if short. Each is shaped (days, levels).

        P(L > VaR) = 1 - level,    ES = E[L | L > VaR]
        """
        return _var_and_es(self, POSITIVE if short else NEGATIVE, 1 - levels)

    def probability_beyond(self, values: Floats) -> Floats:
        """P(y < value) for a negative value, and P(y > value) otherwise. `values` has a row for each day."""
        return _evaluate(self, LOG_TAIL, np.ascontiguousarray(values))

    def cdf(self, values: Floats) -> Floats:
        """P(y < value), where `values` has a row for each day."""
        beyond = self.probability_beyond(values)
        return np.where(values < 0, beyond, 1 - beyond)

    def log_density(self, values: Floats) -> Floats:
        """log p(value), where `values` has a row for each day."""
        return np.log(_evaluate(self, LOG_DENSITY, np.ascontiguousarray(values)) + TINY)

    def volatility(self) -> Floats:
        """The root of each day's expected variance."""
        return _volatility(self)


@inlined
def _mixture(laws: PredictiveLaws, day: int, side: int, channel: int, level: float) -> float:
    """A channel's mean at log y^2 = level; the moment is that of y, not of z."""
    states, total, present = laws.states, 0.0, 0.0
    power = 0.5 if channel == LOG_MOMENT else 0.0
    for draw in range(laws.weights.size):
        row, mean = laws.tails[laws.rows[draw], side, channel], 0.0
        for node in range(states.counts[draw, day]):
            h = states.lowest[draw, day] + states.spacing[draw, day] * node
            exponent = interpolate(row, level - h)
            if exponent > -680:
                mean += states.probabilities[draw, day, node] * math.exp(exponent + power * h)
        if states.counts[draw, day]:
            total, present = total + laws.weights[draw] * mean, present + laws.weights[draw]
    return total / present


@subroutine
def _centre_and_floor(laws: PredictiveLaws, day: int) -> tuple[float, float]:
    """The middle of the day's nodes, and the log y^2 that stands in for zero."""
    states, centre, present, floor = laws.states, 0.0, 0, np.inf
    for draw in range(laws.weights.size):
        if states.counts[draw, day]:
            centre += states.lowest[draw, day] + states.spacing[draw, day] * states.counts[draw, day] / 2
            present, floor = present + 1, min(floor, states.lowest[draw, day])
    return centre / present, floor - ZERO_DEPTH


@subroutine
def _solve(laws: PredictiveLaws, day: int, side: int, probability: float, level: float, low: float) -> float:
    """The log y^2 beyond which this side has this probability: Newton's method, within the bracket found so far."""
    high = np.inf
    for _ in range(MAX_STEPS):
        tail = _mixture(laws, day, side, LOG_TAIL, level) + TINY
        slope = _mixture(laws, day, side, LOG_DENSITY, level) / (2 * tail)
        step = min(max(math.log(tail / probability) / (slope + TINY), -LONGEST_STEP), LONGEST_STEP)
        if abs(step) < LAST_STEP or high - low < 1e-9:
            return min(max(level + step, low), high)
        low, high = (level, high) if step > 0 else (low, level)
        level = level + step if low < level + step < high else (low + high) / 2
    return level


@kernel
def _var_and_es(laws: PredictiveLaws, losing: int, shares: Floats) -> tuple[Floats, Floats]:
    shape = (laws.states.counts.shape[1], shares.size)
    var, es = np.empty(shape), np.empty(shape)
    guesses = np.full(shares.size, 1.5)
    for day in range(len(var)):
        centre, floor = _centre_and_floor(laws, day)
        for index, share in enumerate(shares):
            # Near the level 0.5, a skewed law's VaR can be a gain. Since the mean is 0, either side's moment serves.
            gain = share > 0.1 and _mixture(laws, day, losing, LOG_TAIL, floor) < share
            side, probability = (1 - losing, 1 - share) if gain else (losing, share)
            level = _solve(laws, day, side, probability, centre + guesses[index], floor)
            guesses[index] = level - centre
            var[day, index] = -math.exp(level / 2) if gain else math.exp(level / 2)
            es[day, index] = _mixture(laws, day, side, LOG_MOMENT, level) / share
    return var, es


@kernel
def _evaluate(laws: PredictiveLaws, channel: int, values: Floats) -> Floats:
    results = np.empty(values.shape)
    for day in range(len(values)):
        _, floor = _centre_and_floor(laws, day)
        for index, value in enumerate(values[day]):
            level = max(2 * math.log(abs(value) + TINY), floor)
            mean = _mixture(laws, day, NEGATIVE if value < 0 else POSITIVE, channel, level)
            results[day, index] = mean * math.exp(-level / 2) if channel == LOG_DENSITY else mean
    return results


@kernel
def _volatility(laws: PredictiveLaws) -> Floats:
    (lowest, spacing, counts, probabilities), weights = laws.states, laws.weights
    volatility = np.empty(lowest.shape[1])
    for day in range(volatility.size):
        total = present = 0.0
        for draw in range(weights.size):
            variance, growth = math.exp(lowest[draw, day]) * weights[draw], math.exp(spacing[draw, day])
            for node in range(counts[draw, day]):
                total, variance = total + probabilities[draw, day, node] * variance, variance * growth
            present += weights[draw] if counts[draw, day] else 0.0
        volatility[day] = math.sqrt(total / present)
    return volatility
