"""A portfolio as the store holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class StoredPosition:
    series_id: str
    currency: str
    value: float | None = None
    quantity: float | None = None
    sensitivity: float | None = None
    multiplier: float | None = None
    name: str | None = None
    tag: str | None = None


@dataclass(frozen=True)
class Rate:
    series_id: str
    # Whether the series is the portfolio's currency in the foreign one.
    is_inverted: bool


@dataclass(frozen=True)
class Definition:
    currency: str
    rates: dict[str, Rate]
    positions: list[StoredPosition]

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Definition":
        rates = {currency: Rate(**each) for currency, each in fields["rates"].items()}
        return cls(fields["currency"], rates, [StoredPosition(**each) for each in fields["positions"]])

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def series_ids(self, trades: Sequence[StoredPosition] = ()) -> list[str]:
        """Those whose moves make its profit."""
        held = [*self.positions, *trades]
        rates = [self.rates[each.currency].series_id for each in held if each.currency != self.currency]
        return list(dict.fromkeys([*(each.series_id for each in held), *rates]))

    @property
    def named_ids(self) -> list[str]:
        """With the exchange rates that no position needs just now."""
        return list(dict.fromkeys([*self.series_ids(), *(each.series_id for each in self.rates.values())]))


@dataclass(frozen=True)
class PortfolioRecord:
    id: str
    name: str
    definition: Definition
    created_at: datetime
    updated_at: datetime
    # Each a `PortfolioLimit`.
    limits: list[dict[str, Any]] = field(default_factory=list)
