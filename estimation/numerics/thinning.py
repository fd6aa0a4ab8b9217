"""A few draws that stand for all of them."""

import numpy as np
from scipy import special

from volserve.estimation.numerics.arrays import Floats, Points

MOST_RANKED, MOST_CANDIDATES = 8000, 1000


def representative(draws: Points, count: int) -> dict[str, Floats]:
    """Choose `count` draws whose moments are close to those of all the draws, by Welling's (2009) herding.

    Each next draw is the one that brings the moments so far closest to the whole's, so any first few serve too. The
    error of a smooth function's mean then falls like 1 / count, and not like 1 / sqrt(count).
    """
    flat = np.array([values.ravel() for values in draws.values()])
    flat = flat[:, :: -(-flat.shape[1] // MOST_RANKED)]
    stride = -(-flat.shape[1] // MOST_CANDIDATES)
    moments = _moments(flat)[::stride].copy()
    costs, excess, chosen = np.square(moments).sum(axis=1) / 2, np.zeros(moments.shape[1]), []
    for _ in range(min(count, len(moments))):
        chosen.append(int((moments @ excess + costs).argmin()))
        excess += moments[chosen[-1]]
        costs[chosen[-1]] = np.inf
    return dict(zip(draws, flat[:, ::stride][:, chosen], strict=True))


def _moments(flat: Floats) -> Floats:
    """For each draw: products of its ranks' normal scores, less their means, the lower orders weighing more."""
    size = flat.shape[1]
    scores = np.empty_like(flat)
    np.put_along_axis(scores, flat.argsort(kind="stable"), special.ndtri((np.arange(size) + 0.5) / size), axis=1)
    one, other = np.triu_indices(len(flat))
    squares = scores * scores
    moments = np.vstack([3 * scores, scores[one] * scores[other], scores * (squares - 3) / 4])
    return (moments - moments.mean(axis=1, keepdims=True)).T
