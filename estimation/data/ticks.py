"""The tick: how small a return must be to be recorded as zero. It changes over the years, so it is found locally."""

import numpy as np
from scipy import ndimage

from volserve.estimation.numerics.arrays import Flags, Floats

# Low enough to find the one-tick moves of a coarse series, high enough to pass over a few noisy values.
LOW_QUANTILE = 0.05
# Among coarse quotes, these pass over the small moves that adjusting for dividends makes of zeros.
COARSE_QUANTILES = (0.15, 0.3)
SHARE_ON_INCREMENT = 0.9
CANDIDATE_INCREMENTS = 40
# The moves from which a stretch's low quantile, and its price increment, are taken.
QUANTILE_WINDOW, INCREMENT_BLOCK = 60, 100
# A tick below this share of the median move leaves the likelihood all but the same, whatever its size.
FINE_TICK = 0.35


def local_ticks(returns: Floats, zero: Flags, prices: Floats | None, whole: float | None) -> Floats:
    """Each return's tick: the price increment of its stretch if the prices show one, else a low quantile of its moves.

    `whole` is a return of 100%, or None if the returns are differences of `prices`.
    """
    ticks = _quantile_ticks(returns, zero)
    if prices is not None:
        increments = _increments(np.diff(prices), zero)
        quoted = whole * np.minimum(increments / prices[:-1], 1) if whole else increments
        ticks = np.where(increments > 0, quoted, ticks)
    return ticks


def low_quantile_tick(non_zero_returns: Floats) -> float:
    """Estimate the tick as a low quantile of the absolute returns. The minimum could be a single noisy value."""
    sizes = np.sort(np.abs(non_zero_returns))
    return float(sizes[min(max(int(LOW_QUANTILE * sizes.size), 1), sizes.size - 1)])


def price_increment(moves: Floats, zeros: int) -> float | None:
    """The step in which prices are quoted, if their non-zero moves show one that can explain the zeros."""
    sizes = np.abs(moves)
    # Four digits merge the copies of one move that binary rounding tells apart.
    magnitude = 10.0 ** (np.floor(np.log10(sizes)) - 3)
    candidates = np.unique(np.round(sizes / magnitude) * magnitude)[:CANDIDATE_INCREMENTS]
    singles = np.abs(sizes / candidates[:, None] - 1) < 0.02
    # Rounding that makes zeros makes one-step moves too. Without them the zeros are stale or adjusted prices.
    singles = singles[singles.sum(axis=1) >= max(2, min(zeros / 10, 0.02 * sizes.size))]
    increments = (singles * sizes).sum(axis=1) / singles.sum(axis=1)
    found = np.flatnonzero(_are_multiples(sizes, increments[:, None]))
    return float(sizes[singles[found[-1]]].mean()) if found.size else None


def _are_multiples(sizes: Floats, increments: Floats | float) -> Flags:
    """For one increment, or for each in a column."""
    steps = sizes / increments
    whole = np.round(steps)
    is_on_it = (whole >= 1) & (np.abs(steps - whole) < np.minimum(0.02 * whole, 0.2))
    return np.asarray(is_on_it.sum(axis=-1) / sizes.size >= SHARE_ON_INCREMENT)


def _increments(moves: Floats, zero: Flags) -> Floats:
    """The price increment at each move, or 0 where none shows. A stretch may borrow that of the whole series."""
    moving, increments = np.flatnonzero(~zero & (moves != 0)), np.zeros(moves.size)
    if not moving.size:
        return increments
    overall = price_increment(moves[moving], int(zero.sum()))
    blocks = np.array_split(moving, max(moving.size // INCREMENT_BLOCK, 1))
    edges = [0, *(block[0] for block in blocks[1:]), moves.size]
    for block, first, stop in zip(blocks, edges, edges[1:], strict=False):
        zeros = int(zero[first:stop].sum())
        own = price_increment(moves[block], zeros) if zeros else None
        if overall and not (own and own > 1.1 * overall) and _are_multiples(np.abs(moves[block]), overall):
            own = overall
        increments[first:stop] = own or 0.0
    return increments


def _quantile_ticks(returns: Floats, zero: Flags) -> Floats:
    """From the moves just before each return and those just after it, which differ where the tick has changed.

    A zero takes the larger tick, and any other return the smaller: a tick that is too small for a zero, or too large
    for a move, would mislead.
    """
    sizes, overall = np.abs(returns[~zero]), low_quantile_tick(returns[~zero])
    if sizes.size <= QUANTILE_WINDOW:
        return np.full(returns.size, overall)
    # The windows that end and that begin at each return, by their middles, moved inwards at the series' ends.
    half, moves_before = QUANTILE_WINDOW // 2, np.cumsum(~zero)
    sides = np.clip([moves_before - half, moves_before + half], half, sizes.size - half)
    lowest, middling, highest, median = (
        ndimage.rank_filter(sizes, int(quantile * QUANTILE_WINDOW), QUANTILE_WINDOW)[sides]
        for quantile in (LOW_QUANTILE, *COARSE_QUANTILES, 0.5)
    )
    # Where a share p of the returns are zeros, the one-tick moves have their middle near the quantile p / (1 + p).
    rows = np.flatnonzero(~zero)
    share = 1 - QUANTILE_WINDOW / (rows[sides + half - 1] - rows[sides - half] + 1)
    low = np.select([share / (1 + share) < each for each in COARSE_QUANTILES], [lowest, middling], highest)
    ticks = np.where(zero, low.max(axis=0), low.min(axis=0))
    # One tick for all where it makes no difference, since each further one costs the filter a table.
    return np.where(np.maximum(ticks, overall) < FINE_TICK * median.mean(axis=0), overall, ticks)
