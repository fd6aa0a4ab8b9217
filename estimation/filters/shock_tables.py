"""Each draw's shock law as tables: its tails for quadrature, and its quantiles for simulation."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, special

from volserve.estimation.filters.grid.tables import (
    HIGHEST_U,
    LOG_DENSITY,
    LOWEST_U,
    SMALLEST_PROBABILITY,
    cell_masses,
    tabulate,
)
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE
from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Integers, Points
from volserve.estimation.numerics.compiled import kernel

# After the log density: the log of P(z beyond this point), and of E[|z|; z beyond it].
LOG_TAIL, LOG_MOMENT = 1, 2
# Quantiles are tabulated at these values of a standard normal.
WIDEST_SCORE, SCORES_PER_UNIT = 7.0, 32
SCORES = np.linspace(-WIDEST_SCORE, WIDEST_SCORE, round(2 * WIDEST_SCORE * SCORES_PER_UNIT) + 1)


@dataclass(frozen=True)
class ShockTables:
    """The log density, the tail probability and the tail moment of each draw's shock law, on a grid in log z^2."""

    law: ShockLaw
    shape: Points
    # Axes (row, sign of z, channel, log z^2).
    tails: Floats
    # Each draw's row: a law without parameters has only one.
    rows: Integers

    def factors(self) -> Floats:
        """Tables A and B for which z = A(e) B(w), with e and w independent standard normals.

        The axes are (row, A or B, entry of `SCORES`). For a normal scale mixture A(e) = e and B is the scale. For any
        other law A is the quantile function at the normal score e, and B = 1.
        """
        factors = np.ones((len(self.tails), 2, SCORES.size))
        knots = SCORES[:: SCORES_PER_UNIT // 2]
        scales = self.law.mixing_scale(knots, {name: values[:, None] for name, values in self.shape.items()})
        if scales is None:
            factors[:, 0] = self._quantiles()
        else:
            factors[:, 0], factors[:, 1] = SCORES, np.exp(interpolate.CubicSpline(knots, np.log(scales), -1)(SCORES))
        return factors

    def _quantiles(self) -> Floats:
        sizes = np.exp(np.linspace(LOWEST_U, HIGHEST_U, self.tails.shape[-1]) / 2)
        depth = special.ndtri(np.minimum(np.exp(self.tails[:, :, LOG_TAIL]), 1 - 1e-16))
        scores = np.maximum.accumulate(np.hstack([depth[:, NEGATIVE, ::-1], -depth[:, POSITIVE]]), axis=1)
        z = np.concatenate([-sizes[::-1], sizes])
        return np.array([np.interp(SCORES, row, z) for row in scores])


def table_step(draws: int) -> float:
    """The spacing of the tables in log z^2. It is finer where there are only a few draws to tabulate."""
    return 1 / 64 if draws <= 8 else 1 / 8


def tabulate_shocks(model: Model, points: Points, step: float) -> ShockTables:
    """Tabulate the model's shock law for each of these draws, at this spacing in log z^2."""
    shape = {parameter.name: points[parameter.name] for parameter in model.law.parameters}
    log_density = np.ascontiguousarray(tabulate(model.law, shape, False, np.empty((0, 2)), step)[:, :, LOG_DENSITY])
    rows = np.minimum(np.arange(points["mu"].size), len(log_density) - 1)
    return ShockTables(model.law, shape, _integrate(log_density, model.law.symmetric), rows)


@kernel
def _integrate(log_density: Floats, symmetric: bool) -> Floats:
    size = log_density.shape[2]
    tails, half_u = np.empty((len(log_density), 2, 3, size)), np.linspace(LOWEST_U / 2, HIGHEST_U / 2, size)
    for row in range(len(tails)):
        for side in range(2):
            given, table = log_density[row, side], tails[row, side]
            if side and symmetric:
                for channel, k in np.ndindex(3, size):
                    table[channel, k] = tails[row, 0, channel, k]
                continue
            masses, moments = cell_masses(given), cell_masses(given + half_u)
            tail = moment = SMALLEST_PROBABILITY
            for k in range(size - 1, -1, -1):
                tail, moment = tail + masses[k + 1], moment + moments[k + 1]
                table[LOG_DENSITY, k] = given[k]
                table[LOG_TAIL, k], table[LOG_MOMENT, k] = math.log(tail), math.log(moment)
    return tails
