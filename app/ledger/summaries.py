"""A portfolio's headline figures, their change and its limits, from its ledger."""

from typing import Any

from volserve.app.context import Context
from volserve.app.ledger import subjects
from volserve.app.ledger.parameters import after
from volserve.app.ledger.past import notices_of
from volserve.app.ledger.portfolio_entries import Details
from volserve.app.ledger.records import Entry, LedgerSubject
from volserve.app.ledger.results import PortfolioSummary

_UNDATED = "The ledger is kept by date, and the portfolio's series have none. Its /risk has the figures."


def summary(context: Context, reference: str, as_of: str | None) -> PortfolioSummary:
    return summary_of(context, subjects.find(context, "portfolio", reference), as_of)


def summary_of(context: Context, subject: LedgerSubject, as_of: str | None) -> PortfolioSummary:
    """Without `as_of`, it never gives an earlier day's figures in place of those that cannot be had."""
    ledger, record = context.stores.ledger, context.stores.portfolios.get(subject.id)
    fields = {
        "portfolio_id": subject.id,
        "name": subject.name,
        "currency": record.definition.currency if record else "",
    }
    moment = as_of or subject.status.get("origin")
    entry, earlier, *_ = *ledger.last_two([subject.id], after(moment), Entry).get(subject.id, []), None, None
    if entry is None or moment is None:
        error = f"Nothing had been reported by {as_of}." if as_of else subject.status.get("error", _UNDATED)
        return PortfolioSummary.model_validate(fields | {"error": error, "limits": [] if as_of else subject.limit_uses})
    notes = ledger.notes([each.context_id for each in (entry, earlier) if each])
    own = notes[entry.context_id]
    figures = _figures(entry) | {"origin": entry.origin, "fit_id": entry.fit_id, "limits": entry.limit_uses or []}
    figures |= {"currency": own["unit"], "period": own["period"]}
    figures["warnings"] = [*notices_of(entry, as_of), *own["warnings"]]
    if earlier and all(notes[earlier.context_id][name] == own[name] for name in ("unit", "period")):
        figures |= {"change": _change(entry, earlier), "realised": earlier.realised, "breach": earlier.breach}
    return PortfolioSummary.model_validate(fields | figures)


def _figures(entry: Entry) -> dict[str, Any]:
    return {"volatility": entry.volatility, "var": entry.var, "es": getattr(entry.figure(), "es", None)}


def _change(entry: Entry, earlier: Entry) -> dict[str, Any]:
    splits, before = (entry.details and Details.unpacked(entry).splits) or {}, _figures(earlier)
    moves = {name: value - before[name] for name, value in _figures(entry).items()}
    return moves | {"since": earlier.origin, "var_split": splits.get("var"), "es_split": splits.get("es")}
