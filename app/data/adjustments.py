"""What is known of single returns beyond the values: a split, a payout, a return to skip, a real crash."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from volserve.app.data.dates import Timeline, are_comparable, read_timeline
from volserve.app.data.schemas import AdjustmentRequest
from volserve.estimation.data.returns import UNITS, Adjustments
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats

AdjustmentKind = Literal["split", "distribution", "skip", "genuine", "rebase"]
AdjustmentSource = Literal["declared", "file", "correction"]


@dataclass(frozen=True)
class Adjustment:
    """Of the return that ends on one date."""

    date: str
    instant: int
    kind: AdjustmentKind
    source: AdjustmentSource
    ratio: float | None = None
    amount: float | None = None
    # The file's column that told of it.
    column: str | None = None

    @classmethod
    def at(cls, timeline: Timeline, row: int, **fields: Any) -> "Adjustment":
        return cls(str(timeline.labels[row]), int(timeline.instants[row]), **fields)

    @property
    def key(self) -> tuple[int, str]:
        """A series has at most one adjustment with each."""
        return self.instant, self.kind

    def log_offset(self, price: float) -> float:
        """What it adds to the log return that ends at this price: log(ratio), or log(1 + amount / price)."""
        return math.log1p(self.amount / price) if self.amount else math.log(self.ratio or 1)


def declared(request: AdjustmentRequest, timeline: Timeline | None, kind: str, unit: str | None) -> Adjustment:
    """Checked against the values' dates, what the values are, and their declared unit."""
    if request.kind == "distribution" and kind != "prices":
        raise InputError(f"A distribution is added to a price, and these are {kind}. Use `skip`.")
    if request.kind == "split" and kind != "prices" and unit not in UNITS:
        remedy = "Use `skip`" if kind == "levels" or unit else "Declare their `unit` first"
        raise InputError(f"A split needs prices, or returns in percent or decimal, not these {kind}. {remedy}.")
    if timeline is None or not timeline.days.size:
        raise InputError("An adjustment names a date, and these values have none. Send them with dates.")
    asked = read_timeline([request.date], lambda _: "the adjustment's `date`", timeline.is_intraday)
    row = int(np.abs(timeline.instants - asked.instants[0]).argmin())
    if timeline.instants[row] != asked.instants[0] or not are_comparable(timeline, asked):
        raise InputError(
            f"There is no value on {request.date}; the nearest is on {timeline.labels[row]}. Send its date."
        )
    if row == 0 and kind != "returns":
        raise InputError(f"{request.date} is the first date, on which no return ends. Send a later one.")
    return Adjustment.at(timeline, row, source="declared", **request.model_dump(exclude={"date"}))


def placed(adjustments: Sequence[Adjustment], timeline: Timeline | None) -> Iterator[tuple[int, Adjustment]]:
    """Each with the row on which it takes effect: that of its date or, if that row has been removed, the next."""
    if timeline is not None:
        rows = np.searchsorted(timeline.instants, [each.instant for each in adjustments]).tolist()
        yield from ((row, each) for row, each in zip(rows, adjustments, strict=True) if row < timeline.days.size)


def effect_of(adjustments: Sequence[Adjustment], timeline: Timeline | None, values: Floats) -> Adjustments | None:
    if not adjustments:
        return None
    effect = Adjustments(np.zeros(values.size), np.zeros(values.size, bool), np.zeros(values.size, bool))
    for row, each in placed(adjustments, timeline):
        effect.log_offsets[row] += each.log_offset(values[row])
        effect.is_skipped[row] |= each.kind == "skip"
        effect.is_genuine[row] |= each.kind == "genuine"
    return effect
