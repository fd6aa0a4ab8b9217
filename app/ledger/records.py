"""The ledger's entries, as the store holds them."""

import struct
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

from volserve.app.events.records import NewEvent

HEADLINE_LEVEL = 0.99
# Every entry has these for one period.
USUAL_LEVELS = (0.95, 0.975, HEADLINE_LEVEL)
SubjectKind = Literal["series", "portfolio"]
Source = Literal["published", "late", "backtest"]
Reason = Literal["new", "fit", "positions", "figures", "limits", "warnings", "outcome"]
# A side, a level and a horizon.
Case = tuple[str, float, int]
HEADLINE: Case = ("long", HEADLINE_LEVEL, 1)
# Whether it is short, whether errors follow, the level, the horizon, the VaR and the shortfall.
_FIGURE, _ERRORS = struct.Struct("<??dBdd"), struct.Struct("<ff")


class Figure(NamedTuple):
    side: str
    level: float
    horizon: int
    var: float
    es: float
    var_mcse: float = 0.0
    es_mcse: float = 0.0

    @property
    def case(self) -> Case:
        return self.side, self.level, self.horizon


def pack_figures(figures: Iterable[Figure]) -> bytes:
    """A third of the size of JSON. Stored entries depend on this layout."""
    packed = b""
    for each in figures:
        has_errors = bool(each.var_mcse or each.es_mcse)
        packed += _FIGURE.pack(each.side == "short", has_errors, each.level, each.horizon, each.var, each.es)
        packed += _ERRORS.pack(each.var_mcse, each.es_mcse) if has_errors else b""
    return packed


def unpack_figures(packed: bytes, cases: Collection[Case] | None = None) -> Iterator[Figure]:
    """By default all."""
    offset = 0
    while offset < len(packed):
        is_short, has_errors, level, horizon, var, es = _FIGURE.unpack_from(packed, offset)
        offset += _FIGURE.size + has_errors * _ERRORS.size
        case = "short" if is_short else "long", level, horizon
        if cases is None or case in cases:
            yield Figure(*case, var, es, *(_ERRORS.unpack_from(packed, offset - _ERRORS.size) if has_errors else ()))


class Outcome(NamedTuple):
    """The period after an origin."""

    outcome_date: str | None = None
    # The log return, or a portfolio's profit. None if it is missing.
    realised: float | None = None
    # More than 1 after a halt.
    periods: int | None = None


class Entry(NamedTuple):
    """One revision of one origin."""

    subject_id: str
    origin: str
    source: Source
    fit_id: str
    # These two name notes. The context has the unit, the period, the model and the warnings.
    context_id: str
    positions_id: str | None
    volatility: float | None
    # The headline figure's, so that SQL can find breaches.
    var: float
    # Packed, the headline figure first.
    figures: bytes
    limit_uses: list[dict[str, Any]] | None = None
    # A portfolio's values, contributions and change, as a bundle.
    details: bytes | None = None
    revision: int = 1
    reason: Reason = "new"
    recorded_at: datetime | None = None
    replaced_at: datetime | None = None
    outcome_date: str | None = None
    realised: float | None = None
    periods: int | None = None
    outcome_at: datetime | None = None

    def figure(self, case: Case = HEADLINE) -> Figure | None:
        return next(unpack_figures(self.figures, [case]), None)

    @property
    def breach(self) -> bool | None:
        return is_breach(self.realised, self.var)


def is_breach(realised: float | None, var: float | None, side: str = "long") -> bool | None:
    return None if realised is None or var is None else (realised if side == "short" else -realised) > var


class Reported(NamedTuple):
    """As much of an entry as a row of the book shows."""

    subject_id: str
    origin: str
    source: Source
    fit_id: str
    context_id: str
    volatility: float | None
    figures: bytes
    limit_uses: list[dict[str, Any]] | None
    outcome_date: str | None
    realised: float | None


class Mark(NamedTuple):
    """As much of an origin's last revision as shows whether its outcome still holds."""

    origin: str
    source: Source
    context_id: str
    outcome_date: str | None
    realised: float | None
    periods: int | None


@dataclass(frozen=True)
class LedgerSubject:
    """A series or a portfolio, as the ledger last saw it."""

    id: str
    team_id: int
    kind: SubjectKind
    name: str = ""
    tags: list[str] = field(default_factory=list)
    postings: int = 0
    limit_uses: list[dict[str, Any]] = field(default_factory=list)
    status: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Posting:
    """All that one update adds to a subject's ledger. Its subject has the count of postings that it began from."""

    subject: LedgerSubject
    added: list[Entry]
    # Stored entries that have gained their outcome, or a successor.
    completed: list[Entry]
    notes: dict[str, dict[str, Any]]
    events: list[NewEvent]
