"""The tick: how small a return must be to be recorded as zero."""

import numpy as np

from estimation.arrays import Floats

# Low enough to find the one-tick moves of a coarse series, high enough to pass over a few noisy values.
LOW_QUANTILE = 0.05
SHARE_ON_INCREMENT = 0.9
CANDIDATE_INCREMENTS = 40


def low_quantile_tick(non_zero_returns: Floats) -> float:
    sizes = np.sort(np.abs(non_zero_returns))
    return float(sizes[min(max(int(LOW_QUANTILE * sizes.size), 1), sizes.size - 1)])


def price_increment(moves: Floats, zeros: int) -> float | None:
    """The step in which prices are quoted, if their non-zero moves show one that can explain the zeros."""
    sizes = np.abs(moves)
    # Four digits merge the copies of one move that binary rounding tells apart.
    magnitude = 10.0 ** (np.floor(np.log10(sizes)) - 3)
    candidates = np.unique(np.round(sizes / magnitude) * magnitude)[:CANDIDATE_INCREMENTS]
    for candidate in candidates[::-1]:
        single = np.abs(sizes / candidate - 1) < 0.02
        # Rounding that makes zeros makes one-step moves too. Without them the zeros are stale or adjusted prices.
        if single.sum() < max(2, min(zeros / 10, 0.02 * sizes.size)):
            continue
        increment = float(sizes[single].mean())
        steps = sizes / increment
        whole = np.round(steps)
        if np.mean((whole >= 1) & (np.abs(steps - whole) < np.minimum(0.02 * whole, 0.2))) >= SHARE_ON_INCREMENT:
            return increment
    return None
