"""Returns that lie far beyond their neighbours, judged by the series' own scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from volserve.estimation.numerics.arrays import Flags, Floats

NEIGHBOURS, _WIDER_NEIGHBOURS = 41, 61
_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
# In local standard deviations. Real crashes reach 10, and an old move must go further to be worth a question.
_OUTLYING, _RECENT_JUMP, _OLD_JUMP = 8.0, 11.0, 12.5
# No move is an outlier that is at most so many times the median of its neighbours, by either scale below.
ORDINARY_OVER_MEDIAN = 6.0
# As log returns. Moves of these sizes need only be outlying.
_LARGE_BAD_TICK, _LARGE_JUMP = 0.02, 0.3
_LONGEST_BAD_TICK = 5


@dataclass(frozen=True)
class Outliers:
    """Flags on the outlying returns, by their likely cause: a bad tick, a split, or another jump."""

    # The first move of a pair that cancel.
    is_bad_tick: Flags
    is_split: Flags
    is_jump: Flags


def local_scale(returns: Floats) -> Floats:
    """The standard deviation of normal returns whose median size is that of the nearby moves."""
    return _near_each(returns, NEIGHBOURS, lambda sizes, window: _quantile_scale(sizes, window, 0.5))


def _winsorised_scale(returns: Floats) -> Floats:
    """The root mean square of the nearby moves, with the largest cut down. It sees a storm that a median misses."""

    def scale(sizes: Floats, window: int) -> Floats:
        cut = np.minimum(sizes, 2.5 * _quantile_scale(sizes, window, 0.8))
        return np.sqrt(ndimage.correlate1d(cut**2, np.full(window, 1 / window)))

    return _near_each(returns, _WIDER_NEIGHBOURS, scale)


def _quantile_scale(sizes: Floats, window: int, quantile: float) -> Floats:
    ranked = ndimage.rank_filter(sizes, int(quantile * (window - 1)), window, mode="mirror")
    return np.asarray(ranked / special.ndtri((1 + quantile) / 2))


def _near_each(returns: Floats, neighbours: int, scale: Callable[[Floats, int], Floats]) -> Floats:
    """A centred filter over the moves, moved inwards at the series' ends. NaN where there are too few moves."""
    moving = returns != 0
    if (count := int(moving.sum())) < 5:
        return np.full(returns.size, np.nan)
    window = min(neighbours, count)
    centres = np.clip(np.cumsum(moving) - 1, window // 2, count - 1 - (window - 1) // 2)
    return scale(np.abs(returns[moving]), window)[centres]


def find_outliers(returns: Floats, scale: Floats, whole: float | None, is_recent: Flags, lengths: Floats) -> Outliers:
    """Find the returns that lie many local standard deviations from 0, and classify them.

    `scale` is their `local_scale`. `whole` is a return of 100%, or None if the returns are not relative to a price.
    `lengths` are the expected variances, counted in usual periods, since a night between intraday bars is worth many.
    """
    sizes = np.abs(returns)
    fractions = sizes / whole if whole else np.zeros(sizes.size)
    scale = np.nan_to_num(scale, nan=_LARGE_JUMP / _OUTLYING * whole if whole else np.inf)
    scale *= np.sqrt(lengths)
    is_outlying = sizes > _OUTLYING * scale
    if not is_outlying.any():
        return Outliers(is_outlying, is_outlying, is_outlying)
    deviations = sizes / np.nan_to_num(_winsorised_scale(returns) * np.sqrt(lengths), nan=np.inf)
    # The series' own tail lets a peg's steps pass.
    is_rare = sizes >= np.quantile(sizes, 0.99, method="lower")
    is_far = is_rare & (deviations > np.where(is_recent, _RECENT_JUMP, _OLD_JUMP))

    is_bad_tick, is_undoing = np.zeros((2, sizes.size), bool)
    for row in np.flatnonzero(is_far | (is_outlying & (fractions > _LARGE_BAD_TICK))):
        reach = _LONGEST_BAD_TICK if deviations[row] > _OUTLYING else 1
        left = np.abs(returns[row] + returns[row + 1 : row + 1 + reach])
        undoes = left < min(sizes[row] / 3, 4 * scale[row] + sizes[row] / 20)
        if undoes.any() and not is_undoing[row]:
            is_bad_tick[row] = is_undoing[row + 1 + undoes.argmax()] = True
    is_lasting = (is_far | (is_outlying & (fractions > _LARGE_JUMP))) & ~is_bad_tick & ~is_undoing
    is_split = is_lasting & (fractions > _LARGE_JUMP)
    if whole:
        misses = np.abs(fractions[is_split, None] - np.log(_SPLITS)).min(axis=1)
        is_split[is_split] = misses < 0.01 + 4 * scale[is_split] / whole
    return Outliers(is_bad_tick, is_split, is_lasting & ~is_split)
