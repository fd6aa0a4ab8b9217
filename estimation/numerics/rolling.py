"""Statistics of a moving window."""

import numpy as np
from scipy import ndimage

from volserve.estimation.numerics.arrays import Floats, Integers


def trailing_sum(values: np.ndarray, window: int, together: int = 1, at: Integers | None = None) -> Floats:
    """The sum over the window that ends at each entry of the last axis, or only `at` these.

    The first `together` entries share one window.
    """
    size = values.shape[-1]
    stops = np.maximum((np.arange(size) if at is None else at) + 1, min(window, together, size))
    sums = np.zeros((*values.shape[:-1], size + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums[..., stops] - sums[..., np.maximum(stops - window, 0)]


def trailing_mean(values: np.ndarray, window: int, together: int, at: Integers) -> Floats:
    """The mean over the same windows as in `trailing_sum`."""
    counts = np.minimum(np.maximum(at + 1, min(together, values.shape[-1])), window)
    return trailing_sum(values, window, together, at) / counts


def trailing_rank(values: Floats, rank: int, window: int) -> Floats:
    """The value of this rank, from 0, in the window that ends at each entry. It is infinite until there is one."""
    padded = np.concatenate([np.full(window, np.inf), values])
    return ndimage.rank_filter(padded, rank, window, origin=(window - 1) // 2)[window:]
