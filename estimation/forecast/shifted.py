"""The law of one period's return where the model gives it a mean, which differs by draw and may rise with h."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.tables import LOG_DENSITY, interpolate
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE
from volserve.estimation.filters.shock_tables import LOG_MOMENT, LOG_TAIL
from volserve.estimation.forecast.one_period import MAX_STEPS, TINY, PredictiveLaws
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel, subroutine

# In volatilities. Newton's error is about the square of its last step.
LAST_STEP = 1e-4


class ShiftedLaws(NamedTuple):
    """`PredictiveLaws` with a mean: the return is means + premiums exp(h) + a return from `centred`."""

    centred: PredictiveLaws
    # Shaped (draws, days), and (draws,).
    means: Floats
    premiums: Floats

    def var_and_es(self, levels: Floats, *, short: bool = False) -> tuple[Floats, Floats]:
        """VaR and expected shortfall of the loss, each shaped (days, levels)."""
        return _var_and_es(self, 1.0 if short else -1.0, 1 - levels, self.volatility())

    def probability_beyond(self, values: Floats) -> Floats:
        """P(y < value) for a negative value, and P(y > value) otherwise."""
        return _evaluate(self, np.where(values < 0, -1.0, 1.0), np.ascontiguousarray(values))[0]

    def cdf(self, values: Floats) -> Floats:
        """P(y < value), where `values` has a row for each day."""
        return _evaluate(self, np.full(values.shape, -1.0), np.ascontiguousarray(values))[0]

    def log_density(self, values: Floats) -> Floats:
        """log p(value), where `values` has a row for each day."""
        return np.log(_evaluate(self, np.ones(values.shape), np.ascontiguousarray(values))[1] + TINY)

    def volatility(self) -> Floats:
        """The root of each day's expected variance."""
        return self.centred.volatility()


ReturnLaws = PredictiveLaws | ShiftedLaws


@subroutine
def _beyond(laws: ShiftedLaws, day: int, sign: float, loss: float) -> tuple[float, float, float]:
    """For the loss sign y: its probability beyond this, its density here, and its expectation over that tail."""
    (tails, rows, weights, states), tail, density, moment, present = laws.centred, 0.0, 0.0, 0.0, 0.0
    for draw in range(weights.size):
        table, count = tails[rows[draw]], states.counts[draw, day]
        sd, growth = math.exp(states.lowest[draw, day] / 2), math.exp(states.spacing[draw, day] / 2)
        for node in range(count):
            mean = sign * (laws.means[draw, day] + laws.premiums[draw] * sd * sd)
            z, weight = (loss - mean) / sd, weights[draw] * states.probabilities[draw, day, node]
            u, side = math.log(min(max(z * z, 1e-16), 1e16)), table[POSITIVE if (z > 0) == (sign > 0) else NEGATIVE]
            outer = math.exp(min(interpolate(side[LOG_TAIL], u), 0.0))
            own = outer if z > 0 else 1 - outer
            tail += weight * own
            density += weight * math.exp(interpolate(side[LOG_DENSITY], u) - u / 2) / sd
            # Since z has the mean 0, the moment on either side of a point serves.
            moment += weight * (mean * own + sd * math.exp(interpolate(side[LOG_MOMENT], u)))
            sd *= growth
        present += weights[draw] if count else 0.0
    return tail / present, density / present, moment / present


@kernel
def _var_and_es(laws: ShiftedLaws, sign: float, shares: Floats, volatility: Floats) -> tuple[Floats, Floats]:
    """By Newton's method on the log of the tail, within the bracket found so far."""
    var, es = np.empty((volatility.size, shares.size)), np.empty((volatility.size, shares.size))
    guesses = np.full(shares.size, 2.0)
    for day, index in np.ndindex(var.shape):
        centre, scale = sign * float(laws.means[0, day]), float(volatility[day])
        loss, low, high, step = centre + float(guesses[index]) * scale, -np.inf, np.inf, 0.0
        for _ in range(MAX_STEPS):
            tail, density, moment = _beyond(laws, day, sign, loss)
            longest = scale + abs(loss - centre)
            step = min(max(math.log(tail / shares[index] + TINY) * (tail + TINY) / (density + TINY), -longest), longest)
            if abs(step) < LAST_STEP * min(scale, tail / (density + TINY)) or high - low < 1e-12 * scale:
                break
            low, high = (loss, high) if step > 0 else (low, loss)
            loss = loss + step if low < loss + step < high else (low + high) / 2
        var[day, index], es[day, index] = (
            min(max(loss + step, low), high),
            loss + (moment - loss * tail) / shares[index],
        )
        guesses[index] = (loss - centre) / scale
    return var, es


@kernel
def _evaluate(laws: ShiftedLaws, signs: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The probability beyond each value, on the side of its entry in `signs`, and the density there."""
    tails, densities = np.empty(values.shape), np.empty(values.shape)
    for day, index in np.ndindex(values.shape):
        sign = float(signs[day, index])
        tails[day, index], densities[day, index], _ = _beyond(laws, day, sign, sign * float(values[day, index]))
    return tails, densities
