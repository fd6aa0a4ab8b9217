"""A series as the store holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from volserve.app.data.adjustments import Adjustment
from volserve.app.data.columns import by_key, from_keys
from volserve.app.data.dates import Timeline
from volserve.app.data.schemas import ClosedDays, ReturnType, Unit
from volserve.app.files.schemas import DecimalMark, ValueKind
from volserve.app.store.bundles import Bundle, Shared, as_ascii, as_text
from volserve.estimation.data.doubts import Dates
from volserve.estimation.numerics.arrays import Floats


@dataclass(frozen=True)
class Terms:
    """What the values are. None where nothing was declared."""

    kind: ValueKind
    unit: Unit | None
    return_type: ReturnType | None
    periods_per_year: float | None
    # None for a series without dates.
    is_intraday: bool | None
    # How its first file was read, which settles what a later one leaves open.
    column: str
    decimal: DecimalMark | None
    date_format: str | None
    # The header under which a file last gave each of the columns beside the values, by key.
    side_headers: dict[str, str] = field(default_factory=dict)
    closed_days: ClosedDays = "detect"
    # Whether the user said what the values are, which answers a doubt about it.
    is_kind_declared: bool = False
    # Oldest first.
    adjustments: tuple[Adjustment, ...] = ()
    # The futures contract of the last value, if a file named it.
    contract: str | None = None
    # The hour from which a daily stamp stands for the next day, once a file has shown it.
    next_day_from: float | None = None
    # What its files have called the instrument, the latest ticker first.
    tickers: list[str] = field(default_factory=list)
    # That of the book that it came in, where the columns were not all of one likely unit.
    assumed_unit: Unit | None = None

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Terms":
        return cls(**{**fields, "adjustments": tuple(Adjustment(**each) for each in fields.get("adjustments", ()))})

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"adjustments": list(map(asdict, self.adjustments))}

    @property
    def has_first_price(self) -> bool:
        """Whether the first value only marks where the first return begins."""
        return self.kind != "returns"

    def with_adjustments(self, added: Sequence[Adjustment]) -> "Terms":
        keyed = {each.key: each for each in (*self.adjustments, *added)}
        return replace(self, adjustments=tuple(keyed[key] for key in sorted(keyed)))


@dataclass(frozen=True)
class SeriesRecord:
    id: str
    name: str
    terms: Terms
    # What follows from the values, kept so that a list need not read them.
    summary: dict[str, Any]
    pinned_fit_id: str | None
    created_at: datetime
    updated_at: datetime
    tags: list[str]
    ended: bool = False
    # Each a `SeriesLimit`.
    limits: list[dict[str, Any]] = field(default_factory=list)


class Heading(NamedTuple):
    id: str
    name: str
    tags: list[str]
    ended: bool


@dataclass(frozen=True)
class History:
    """Prices or returns as they were given, oldest first."""

    values: Floats
    timeline: Timeline | None
    # The columns beside the values, by key, with NaN where one is missing.
    sides: dict[str, Floats] = field(default_factory=dict)
    # The stored arrays with which it begins, so that only its later rows need be written.
    shared: Shared | None = None

    @property
    def dates(self) -> Dates | None:
        return self.timeline.for_engine() if self.timeline else None

    def first(self, count: int) -> "History":
        sides = {key: each[:count] for key, each in self.sides.items()}
        return History(self.values[:count], self.timeline and self.timeline.take(slice(count)), sides)

    def to_bundle(self) -> Bundle:
        arrays: dict[str, np.ndarray] = {"values": self.values, **self.sides}
        attributes = {}
        if (timeline := self.timeline) is not None:
            arrays |= {"labels": as_ascii(timeline.labels), "days": timeline.days, "instants": timeline.instants}
            attributes = {"is_intraday": timeline.is_intraday}
        return Bundle(arrays, attributes, with_gaps=self.sides, is_shareable=True, shared=self.shared)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "History":
        arrays, timeline = bundle.arrays, None
        if "labels" in arrays:
            labels = as_text(arrays["labels"])
            timeline = Timeline(labels, arrays["days"], arrays["instants"], bundle.attributes["is_intraday"])
        return cls(arrays["values"], timeline, by_key(from_keys(arrays)), bundle.shared)
