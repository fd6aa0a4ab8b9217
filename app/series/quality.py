"""What looks wrong in a series' values. Nothing is ever changed: a real crash looks much the same."""

from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np
from scipy import ndimage

from app.data.dates import Timeline
from estimation.arrays import Floats
from estimation.results import Notice

STALE_RUN = 5
_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
# In local standard deviations; and as log returns, so that a peg's small steps pass.
_OUTLYING, _LEAST_BAD_TICK, _LEAST_JUMP = 8.0, 0.02, 0.3
_NEIGHBOURS = 41
# Tokyo closed for eleven days in 2019.
_LONGEST_CLOSURE = 11
_LISTED = 3


def find_faults(returns: Floats, timeline: Timeline | None, is_fresh: np.ndarray) -> list[Notice]:
    """Among the fresh returns, which are log returns as fractions. The timeline may begin with the first price."""
    if not returns.size:
        return []
    first = 0 if timeline is None else timeline.days.size - returns.size

    def at(index: int) -> str:
        return f"return {index + 1}" if timeline is None else str(timeline.labels[first + index])

    def notice(code: str, found: np.ndarray, text: str, describe: Callable[[int], str]) -> list[Notice]:
        places = np.flatnonzero(found & is_fresh).tolist()
        listed = ", ".join(f"{at(index)} ({describe(index)})" for index in places[-_LISTED:])
        more = f" and {len(places) - _LISTED} earlier" * (len(places) > _LISTED)
        return [Notice(code, text.format(listed + more))] if places else []

    def move(index: int) -> str:
        return f"{np.expm1(min(returns[index], 50)):+.1%}"

    ticks, splits, jumps = _outliers(returns)
    runs, gaps = _zero_runs(returns), _gaps(timeline, returns.size)
    is_future = np.zeros(returns.size, bool)
    if timeline is not None:
        is_future[-1] = timeline.days[-1] > datetime.now(UTC).toordinal() + 1
    return [
        *notice("possible_split", splits, "What looks like an unadjusted split: {}. Use adjusted prices.", move),
        *notice(
            "possible_bad_tick", ticks, "A jump that is undone at once: {}. If it is a bad tick, correct it.", move
        ),
        *notice("large_jump", jumps, "A move far beyond its neighbours: {}. Check it.", move),
        *notice("long_gap", gaps > 0, "A long gap ends at {}. It counts as one period.", lambda k: f"{gaps[k]} days"),
        *notice("stale_prices", runs >= STALE_RUN, "The price stands still up to {}.", lambda k: f"{runs[k]} periods"),
        *notice("future_dates", is_future, "The last date is {}. Check how the dates were read.", lambda _: "to come"),
    ]


def _outliers(returns: Floats) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bad ticks, splits, and other jumps."""
    sizes, moving = np.abs(returns), returns != 0
    scale = np.zeros_like(sizes)
    if moving.sum() >= 5:
        scale[moving] = 1.48 * ndimage.median_filter(sizes[moving], min(_NEIGHBOURS, moving.sum()), mode="mirror")
    else:
        scale += _LEAST_JUMP / _OUTLYING
    is_far = sizes > _OUTLYING * scale
    ticks = (
        is_far
        & (sizes > _LEAST_BAD_TICK)
        & (np.abs(returns + np.append(returns[1:], 0)) < np.minimum(sizes / 3, 4 * scale + sizes / 20))
    )
    lasting = is_far & (sizes > _LEAST_JUMP) & ~ticks & ~np.roll(ticks, 1)
    splits = lasting.copy()
    splits[lasting] = np.abs(sizes[lasting, None] - np.log(_SPLITS)).min(axis=1) < 0.01 + 4 * scale[lasting]
    return ticks, splits, lasting & ~splits


def _zero_runs(returns: Floats) -> np.ndarray:
    """At the last zero of each run, its length."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], returns == 0, [0]])))
    runs = np.zeros(returns.size, np.int64)
    runs[edges[1::2] - 1] = edges[1::2] - edges[::2]
    return runs


def _gaps(timeline: Timeline | None, size: int) -> np.ndarray:
    """Where a return spans an unusual number of days, that number."""
    if timeline is None or timeline.days.size < 3:
        return np.zeros(size, np.int64)
    days = np.diff(timeline.days, prepend=timeline.days[0])[-size:]
    longest = 5 if timeline.is_intraday else max(_LONGEST_CLOSURE, 2.5 * float(np.median(days[1:])))
    return np.where(days > longest, days, 0)
