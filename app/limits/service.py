"""Every limit's use, as it is now."""

from typing import Any

from volserve.app.context import Context
from volserve.app.ledger import subjects
from volserve.app.ledger.catching_up import catch_up_portfolio, catch_up_series
from volserve.app.limits.schemas import LimitRow

_GRAVEST_FIRST = ("exceeded", "unknown", "warning", "ok")


def uses(context: Context, series_id: str | None, portfolio_id: str | None) -> list[LimitRow]:
    ids = [subjects.find(context, "series", series_id).id] if series_id else []
    ids += [subjects.find(context, "portfolio", portfolio_id).id] if portfolio_id else []
    held, limited = [each.id for each in context.stores.portfolios.page() if each.limits], context.series.with_limits()
    if not ids:
        catch_up_series(context, limited)
        for each in held:
            catch_up_portfolio(context, each)
    rows: list[dict[str, Any]] = [
        use | {"subject_id": each.id, "subject_kind": each.kind, "subject": each.name}
        for each in context.stores.ledger.subjects([e for e in (*held, *limited) if e in ids or not ids]).values()
        for use in each.limit_uses
    ]
    rows.sort(key=lambda row: (_GRAVEST_FIRST.index(row["status"]), -(row["use"] or 0), row["subject"]))
    return list(map(LimitRow.model_validate, rows))
