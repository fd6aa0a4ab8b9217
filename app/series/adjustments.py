"""What a series' adjustments do to its returns. The stored values stay as they were sent."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from app.series.records import Adjustment, History
from estimation.data.returns import UNITS, Adjustments


def placed(adjustments: Sequence[Adjustment], history: History) -> Iterator[tuple[int, Adjustment]]:
    """Each with the row on which it takes effect: that of its date or, if that row has been removed, the next."""
    if history.timeline is not None:
        rows = np.searchsorted(history.timeline.instants, [each.instant for each in adjustments]).tolist()
        yield from ((row, each) for row, each in zip(rows, adjustments, strict=True) if row < history.values.size)


def log_offset(adjustment: Adjustment, value: float) -> float:
    """What it adds to the log return that ends at this price: log(ratio), or log(1 + amount / price)."""
    return math.log1p(adjustment.amount / value) if adjustment.amount else math.log(adjustment.ratio or 1)


def effect_of(adjustments: Sequence[Adjustment], history: History, unit: str) -> Adjustments | None:
    if not adjustments:
        return None
    added, is_skipped = np.zeros(history.values.size), np.zeros(history.values.size, bool)
    for row, each in placed(adjustments, history):
        added[row] += UNITS.get(unit, 0.0) * log_offset(each, history.values[row])
        is_skipped[row] |= each.kind == "skip"
    return Adjustments(added, is_skipped)
