"""Sums over drawn paths, in the form that `grid.paths` turns into a path with its band."""

import math

from volserve.estimation.filters.grid.backward import CDF, FIRST_MOMENT, KNOTS, LOG_MEAN_VOLATILITY, SECOND_MOMENT
from volserve.estimation.inference.gibbs.kernels.state import LOG_VARIANCE
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel


@kernel
def add_paths(days: Floats, anchors: Floats, sums: Floats) -> None:
    """Add each drawn path to the daily sums of x, x^2, the volatility, and the indicators of x <= each knot.

    Here x is h less the day's anchor, over the anchor's scale.
    """
    for t in range(len(sums)):
        for copy in range(len(days)):
            gap = days[copy, LOG_VARIANCE, t] - anchors[t, 0]
            x = gap / anchors[t, 1]
            sums[t, FIRST_MOMENT] += x
            sums[t, SECOND_MOMENT] += x * x
            sums[t, LOG_MEAN_VOLATILITY] += math.exp(gap / 2)
            for knot in range(KNOTS.size):
                sums[t, CDF + knot] += x <= KNOTS[knot]
