"""Statistics of a moving window."""

import numpy as np
from scipy import ndimage

from volserve.estimation.numerics.arrays import Floats


def trailing_sum(values: np.ndarray, window: int, together: int = 1) -> Floats:
    """The sum over the window that ends at each entry of the last axis. The first `together` share one window."""
    size = values.shape[-1]
    stops = np.maximum(np.arange(1, size + 1), min(window, together, size))
    sums = np.concatenate([np.zeros((*values.shape[:-1], 1)), np.cumsum(values, axis=-1)], axis=-1)
    return sums[..., stops] - sums[..., np.maximum(stops - window, 0)]


def trailing_mean(values: np.ndarray, window: int, together: int = 1) -> Floats:
    """The mean over the same windows as in `trailing_sum`."""
    return trailing_sum(values, window, together) / trailing_sum(np.ones(values.shape[-1]), window, together)


def trailing_rank(values: Floats, rank: int, window: int) -> Floats:
    """The value of this rank, from 0, in the window that ends at each entry. It is infinite until there is one."""
    padded = np.concatenate([np.full(window, np.inf), values])
    return ndimage.rank_filter(padded, rank, window, origin=(window - 1) // 2)[window:]
