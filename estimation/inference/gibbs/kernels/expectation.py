"""Paths given the parameters, under a mixture for log z^2: the E step of simulated EM, and where chains begin."""

import numpy as np

from volserve.estimation.filters.kalman import simulation_smoother
from volserve.estimation.filters.theta import MU
from volserve.estimation.inference.gibbs.kernels.indicators import (
    LogSquareReturns,
    allocate_odds,
    draw_components,
    weigh_components,
)
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import inlined, kernel


@kernel
def redraw_path(
    mixture: Floats, log_squares: Floats, theta: Floats, h: Floats, sweeps: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Move h in place by Gibbs sweeps without leverage, and return the M step's sufficient statistics.

    With x = h - mu, both results are means over the sweeps, of which only the upper triangles are filled:

        measurement[k] = sum of v v' over the days in component k,    v = (1, x_t, log y_t^2 - mu)
        transition[0]  = sum of w w' over the days,                   w = (1, x_t, x_{t+1})
        transition[1]  = w w',                                        w = (1, x_1, 0)
    """
    data, odds = LogSquareReturns(log_squares, np.zeros(h.size)), allocate_odds(mixture, h.size)
    measurement, transition = np.zeros((mixture.shape[1], 3, 3)), np.zeros((2, 3, 3))
    for _ in range(sweeps):
        weigh_components(mixture, data, theta, h, odds)
        system = draw_components(mixture, data, odds, rng)
        simulation_smoother(system, theta, h, rng)
        for t in range(h.size):
            _add(measurement, system.components[t], h[t] - theta[MU], log_squares[t] - theta[MU], 1 / sweeps)
            if t:
                _add(transition, 0, h[t - 1] - theta[MU], h[t] - theta[MU], 1 / sweeps)
        _add(transition, 1, h[0] - theta[MU], 0.0, 1 / sweeps)
    return measurement, transition


@inlined
def _add(sums: Floats, row: int, x: float, y: float, weight: float) -> None:
    """Add weight times v v', with v = (1, x, y), to the upper triangle of sums[row]."""
    sums[row, 0, 0] += weight
    sums[row, 0, 1] += weight * x
    sums[row, 0, 2] += weight * y
    sums[row, 1, 1] += weight * x * x
    sums[row, 1, 2] += weight * x * y
    sums[row, 2, 2] += weight * y * y
