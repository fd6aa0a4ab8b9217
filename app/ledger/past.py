"""What was reported on a past day, from the ledger alone."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from volserve.app.context import Context
from volserve.app.http.problems import ProblemError
from volserve.app.joint_fits.results import PortfolioRisk
from volserve.app.ledger import subjects
from volserve.app.ledger.parameters import Wanted, after
from volserve.app.ledger.portfolio_entries import Details, risk_rows, values_of
from volserve.app.ledger.records import Case, Entry, Reported, SubjectKind, unpack_figures
from volserve.app.ledger.results import RecordedPositions
from volserve.app.outlook.parameters import RiskQuery
from volserve.app.outlook.results import Risk, RiskRow
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.risk import DEFAULT_RISK_PATHS

_Row = TypeVar("_Row")
_BY_SOURCE = {
    "backtest": ("from_backtest", "These figures come from a backtest. They were never published."),
    "late": ("recorded_late", "The next close came before these figures were made, so nobody saw them at the time."),
}


def series_risk(context: Context, reference: str, as_of: str, query: RiskQuery) -> Risk:
    unkept = {"position": query.position, "drift": query.drift or None, "unit": query.unit}
    unkept["paths"] = None if query.paths == DEFAULT_RISK_PATHS else query.paths
    if given := [name for name, value in unkept.items() if value is not None]:
        raise InputError(f"`as_of` gives the figures as they were reported, which took no `{given[0]}`. Remove it.")
    entry, notes = _entry(context, "series", reference, as_of)
    wanted = Wanted.of(query.side, query.levels, query.horizons)
    figures = _chosen(entry, {each.case: each for each in unpack_figures(entry.figures)}, wanted)
    fields = _heading(entry, notes[entry.context_id], as_of) | {"update": None, "side": wanted.side, "position": None}
    fields |= {"drift": 0.0, "paths": DEFAULT_RISK_PATHS if max(wanted.horizons) > 1 else None}
    return Risk.model_validate(fields | {"rows": [dict.fromkeys(RiskRow.model_fields) | e._asdict() for e in figures]})


def portfolio_risk(context: Context, reference: str, as_of: str, wanted: Wanted, paths: int | None) -> PortfolioRisk:
    if paths is not None:
        raise InputError("`as_of` gives the figures as they were reported, with their own `paths`. Remove it.")
    entry, notes = _entry(context, "portfolio", reference, as_of)
    details, positions = _details(entry), notes[str(entry.positions_id)]
    recorded = zip(risk_rows(entry, details, positions), details.paths, strict=True)
    found = _chosen(entry, {("long", row["level"], row["horizon"]): (row, count) for row, count in recorded}, wanted)
    fields = _heading(entry, notes[entry.context_id], as_of) | {"values": values_of(details, positions)}
    fields |= {"currency": fields["unit"], "paths": min(count for _, count in found), "rows": [row for row, _ in found]}
    return PortfolioRisk.model_validate(fields)


def positions(context: Context, reference: str, as_of: str | None) -> RecordedPositions:
    entry, notes = _entry(context, "portfolio", reference, as_of)
    amounts, note = _details(entry).amounts.tolist(), notes[str(entry.positions_id)]
    held = zip(note["definition"]["positions"], note["names"], amounts, strict=True)
    rows = [each | {"name": name, "market_value": amount} for each, name, amount in held]
    fields = {"origin": entry.origin, "currency": note["definition"]["currency"], "rows": rows}
    return RecordedPositions.model_validate(fields | {"warnings": list(notices_of(entry, as_of))})


def notices_of(entry: Entry | Reported, as_of: str | None) -> Iterator[dict[str, str]]:
    """Where it is not simply what was published on the day that was asked for."""
    if as_of and entry.origin[:10] != as_of[:10]:
        message = f"Nothing was reported with the origin {as_of}. These are the figures of {entry.origin}."
        yield {"code": "earlier_origin", "message": message}
    if entry.source in _BY_SOURCE:
        yield dict(zip(("code", "message"), _BY_SOURCE[entry.source], strict=True))


def _entry(
    context: Context, kind: SubjectKind, reference: str, as_of: str | None
) -> tuple[Entry, dict[str, dict[str, Any]]]:
    """With its notes."""
    subject, ledger = subjects.find(context, kind, reference), context.stores.ledger
    if (entry := next(iter(ledger.last_two([subject.id], after(as_of), Entry).get(subject.id, ())), None)) is None:
        first = next(iter(ledger.marks(subject.id)), None)
        held = f"The ledger of this {kind} begins on {first.origin}" if first else f"This {kind} has no ledger yet"
        raise ProblemError(404, "not_recorded", f"{held}. Its first fit opens one, and a backtest can give it a past.")
    return entry, ledger.notes([each for each in (entry.context_id, entry.positions_id) if each])


def _details(entry: Entry) -> Details:
    if entry.details is None:
        detail = f"The entry of {entry.origin} comes from a backtest, which gives only the totals. /history has them."
        raise ProblemError(404, "not_recorded", detail)
    return Details.unpacked(entry)


def _heading(entry: Entry, context: Mapping[str, Any], as_of: str) -> dict[str, Any]:
    warnings = [*notices_of(entry, as_of), *context["warnings"]]
    return {**context, "fit_id": entry.fit_id, "origin": entry.origin, "warnings": warnings}


def _chosen(entry: Entry, recorded: Mapping[Case, _Row], wanted: Wanted) -> Sequence[_Row]:
    if lacking := [each for each in wanted.cases if each not in recorded]:
        side, level, horizon = lacking[0]
        held = ", ".join(f"{case[1]:g} over {case[2]}" for case in sorted(recorded) if case[0] == side) or "none"
        raise InputError(
            f"The entry of {entry.origin} has no {side} figure at the `level` {level:g} and the `horizon` {horizon}. "
            f"It has {held}. The ledger keeps any others that a schedule's `risk` asks for."
        )
    return [recorded[each] for each in wanted.cases]
