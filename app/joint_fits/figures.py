"""Asks the engine about a joint model, and words its answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from volserve.app.joint_fits.results import PortfolioRisk
from volserve.app.joint_fits.schemas import RiskRequest
from volserve.app.joint_fits.subject import JointSubject
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.covariance import catch_up, covariance
from volserve.estimation.portfolio.positions import Instrument, Instruments
from volserve.estimation.portfolio.risk import Outlook, PortfolioRow, portfolio_risk

UNTAGGED = "untagged"
_TOTALS = ("volatility", "var", "es", "var_mcse", "es_mcse", "standalone_var", "standalone_es")


@dataclass(frozen=True)
class Holding:
    """A position, valued in the home currency."""

    name: str
    tag: str | None
    instrument: Instrument
    amount: float
    is_trade: bool = False


class Book:
    """Holdings as the engine takes them. Those of one name are one position."""

    def __init__(self, holdings: Sequence[Holding], wholes: Floats) -> None:
        self.holdings = holdings
        self._places = {each: k for k, each in enumerate(dict.fromkeys(each.instrument for each in holdings))}
        self.instruments = Instruments(list(self._places), wholes)
        self.names, self.by_name = self._grouped(lambda each: each.name)
        has_tags = any(each.tag for each in holdings)
        self.tags, self.by_tag = (
            self._grouped(lambda each: each.tag or UNTAGGED) if has_tags else ([], self.by_name[:0])
        )

    @property
    def values(self) -> dict[str, float]:
        """Of each position."""
        return dict(zip(self.names, self.by_name.sum(axis=1).tolist(), strict=True))

    def amounts(self, *, with_trades: bool = True) -> Floats:
        """In each instrument."""
        amounts = [each.amount * (with_trades or not each.is_trade) for each in self.holdings]
        return np.bincount([self._places[each.instrument] for each in self.holdings], amounts).astype(float)

    def _grouped(self, group_of: Callable[[Holding], str]) -> tuple[list[str], sparse.csr_array]:
        groups = {name: k for k, name in enumerate(dict.fromkeys(map(group_of, self.holdings)))}
        places = [groups[group_of(e)] for e in self.holdings], [self._places[e.instrument] for e in self.holdings]
        return list(groups), sparse.csr_array(([each.amount for each in self.holdings], places))


def risk(subject: JointSubject, holdings: Sequence[Holding], asked: RiskRequest, currency: str | None) -> PortfolioRisk:
    book, rows, warnings = Book(holdings, subject.members.panel.wholes), [], []
    levels, horizons = list(dict.fromkeys(asked.levels)), list(dict.fromkeys(asked.horizons))
    paths = subject.paths(asked.paths, horizons, max(levels), len(book.instruments.items))
    groups = sparse.vstack([book.by_name, book.by_tag], "csr")
    for horizon in horizons:
        outlook = subject.outlook(horizon, paths)
        found, doubts = portfolio_risk(outlook, book.instruments, book.amounts(), groups, levels)
        rows += [_row(*each, book) for each in zip(found, _before_trades(outlook, book, levels), strict=True)]
        warnings += doubts
    fields = subject.heading(warnings) | {"currency": currency, "paths": paths, "values": book.values, "rows": rows}
    return PortfolioRisk.model_validate(fields)


def _before_trades(outlook: Outlook, book: Book, levels: list[float]) -> list[dict[str, Any] | None]:
    if not any(each.is_trade for each in book.holdings):
        return [None] * len(levels)
    found, _ = portfolio_risk(outlook, book.instruments, book.amounts(with_trades=False), book.by_name[:0], levels)
    return list(map(vars, found))


def _row(row: PortfolioRow, before: dict[str, Any] | None, book: Book) -> dict[str, Any]:
    shares = list(map(vars, row.shares))
    own = shares[: len(book.names)]
    fields: dict[str, Any] = vars(row) | {"contributions": dict(zip(book.names, own, strict=True)), "before": before}
    fields["tags"] = dict(zip(book.tags, shares[len(own) :], strict=True))
    for measure in ("var", "es"):
        fields[f"standalone_{measure}"] = alone = sum(each[f"standalone_{measure}"] for each in own)
        fields[f"diversification_{measure}"] = alone - fields[measure]
    return fields


def risk_as_columns(answer: PortfolioRisk) -> dict[str, list[Any]]:
    """A line for each row's total, and below it one for each of its positions and tags."""
    lines: list[dict[str, Any]] = []
    for row in answer.rows:
        parts: dict[str, dict[str, Any]] = {"total": {"": row}, "position": row.contributions, "tag": row.tags}
        for part, named in parts.items():
            for name, figures in named.items():
                value = answer.values[name] if part == "position" else None
                line = {"level": row.level, "horizon": row.horizon, "part": part, "name": name, "value": value}
                lines.append(line | {each: getattr(figures, each, None) for each in _TOTALS})
    return {name: [line[name] for line in lines] for name in lines[0]}


def covariances(subject: JointSubject, horizon: int) -> dict[str, Any]:
    """The fields of `Covariance`."""
    matrix, members = covariance(subject.state, horizon), subject.members
    sds = np.sqrt(matrix.diagonal())
    return subject.heading() | {
        "horizon": horizon,
        "names": list(members.labels.values()),
        "units": [each.sample.unit for each in members.datasets.values()],
        "catch_up": catch_up(subject.state, horizon),
        "covariance": matrix,
        "correlation": np.clip(matrix / np.outer(sds, sds), -1, 1),
    }


def scenarios(subject: JointSubject, horizon: int, paths: int | None) -> dict[str, Any]:
    """The fields of `Scenarios`."""
    found, members = subject.outlook(horizon, subject.paths(paths, [horizon])).scenarios, subject.members
    units = {label: members.datasets[key].sample.unit for key, label in members.labels.items()}
    return subject.heading() | {"horizon": horizon, "units": units, "returns": dict(zip(units, found, strict=True))}
