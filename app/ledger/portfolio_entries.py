"""A portfolio's entry: made from its risk, and read back as it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from volserve.app.joint_fits.figures import UNTAGGED, Holding
from volserve.app.joint_fits.results import PortfolioRiskRow
from volserve.app.ledger.records import HEADLINE, Entry, Figure, unpack_figures
from volserve.app.portfolios.records import Definition
from volserve.app.store.bundles import Bundle, pack, unpack
from volserve.estimation.numerics.arrays import Floats, Reals

# Stored entries depend on the order of these two.
_TOTALS = ("volatility", "catch_up", "standalone_var", "standalone_es")
_SHARES = ("var", "es", "var_mcse", "es_mcse", "standalone_var", "standalone_es")


def positions_note(definition: Definition, holdings: Sequence[Holding]) -> dict[str, Any]:
    return {"definition": definition.to_json(), "names": [each.name for each in holdings]}


def figures_of(rows: Sequence[PortfolioRiskRow]) -> list[Figure]:
    return [Figure("long", e.level, e.horizon, e.var, e.es, e.var_mcse, e.es_mcse) for e in rows]


@dataclass(frozen=True)
class Details:
    # Each position's value at the origin.
    amounts: Floats
    # A row for each of the entry's figures, and its number of scenarios.
    totals: Floats
    paths: list[int]
    # A row for each name and then each tag, of the headline figure alone. A backtest has none.
    shares: Reals
    # The fields of `Split`, for `var` and for `es`.
    splits: dict[str, dict[str, float | None]] | None = None

    @classmethod
    def of(cls, amounts: Sequence[float], rows: Sequence[PortfolioRiskRow], paths: list[int]) -> "Details":
        parts = [*rows[0].contributions.values(), *rows[0].tags.values()] if rows else []
        shares = np.array([[getattr(each, name) for name in _SHARES] for each in parts], np.float32)
        return cls(np.array(amounts), np.array([[getattr(e, name) for name in _TOTALS] for e in rows]), paths, shares)

    @classmethod
    def unpacked(cls, entry: Entry) -> "Details":
        assert entry.details is not None
        bundle = unpack(entry.details)
        return cls(**{**bundle.arrays, **bundle.attributes})

    def packed(self) -> bytes:
        arrays = {"amounts": self.amounts, "totals": self.totals, "shares": self.shares}
        return pack(Bundle(arrays, {"paths": self.paths, "splits": self.splits}))


def values_of(details: Details, positions: Mapping[str, Any]) -> dict[str, float]:
    values: dict[str, float] = defaultdict(float)
    for name, amount in zip(positions["names"], details.amounts.tolist(), strict=True):
        values[name] += amount
    return dict(values)


def risk_rows(entry: Entry, details: Details, positions: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The fields of `PortfolioRiskRow`, for each of the entry's figures."""
    tags = [each["tag"] for each in positions["definition"]["positions"]]
    names = list(dict.fromkeys(positions["names"]))
    shares = [dict(zip(_SHARES, each, strict=True)) for each in details.shares.tolist()]
    of_tags = zip(dict.fromkeys(each or UNTAGGED for each in tags), shares[len(names) :], strict=False)
    parts = {"contributions": dict(zip(names, shares, strict=False)), "tags": dict(of_tags)}
    rows = []
    for figure, totals in zip(unpack_figures(entry.figures), details.totals.tolist(), strict=True):
        row: dict[str, Any] = figure._asdict() | dict(zip(_TOTALS, totals, strict=True)) | {"before": None}
        row |= {f"diversification_{each}": row[f"standalone_{each}"] - row[each] for each in ("var", "es")}
        rows.append(row | (parts if figure.case == HEADLINE else {"contributions": {}, "tags": {}}))
    return rows
