"""A loss's tail probability, where only a forecast's VaR and expected shortfall were kept."""

import numpy as np
from scipy import special

from volserve.estimation.numerics.arrays import Floats

_SHAPES = (-0.2, 0.5)


def tail_probabilities(level: float, losses: Floats, own: Floats, other: Floats) -> Floats:
    """P(L > loss) beyond the VaR, and 1 short of it. `own` and `other` hold the VaR and the shortfall at two levels.

    The tail is taken to be generalised Pareto, whose mean excess e = ES - VaR is linear in the VaR with the slope
    xi / (1 - xi) (Davison and Smith, 1990):

        P(L > VaR + x) = (1 - level) (1 + xi x / ((1 - xi) e))^(-1 / xi)

    Where `other` is the same as `own`, the tail is exponential.
    """
    (var, es), (other_var, other_es) = own, other
    excess, distance = np.maximum(es - var, 1e-300), var - other_var
    slope = np.divide(excess - (other_es - other_var), distance, np.zeros_like(var), where=distance != 0)
    shape = np.clip(1 - 1 / np.maximum(1 + slope, 1e-9), *_SHAPES)
    depth = np.maximum(losses - var, 0) / ((1 - shape) * excess)
    # A tail with xi < 0 ends, and nothing lies beyond.
    is_inside = shape * depth > -1
    beyond = np.where(is_inside, special.inv_boxcox(-np.where(is_inside, depth, 0), -shape), 0)
    return np.where(losses > var, (1 - level) * beyond, 1.0)
