"""Finds whose ledger a request means. One that was deleted keeps its ledger, under its id."""

from collections.abc import Sequence

from volserve.app.context import Context
from volserve.app.ledger.catching_up import catch_up_portfolio, catch_up_series
from volserve.app.ledger.records import LedgerSubject, SubjectKind
from volserve.app.portfolios import service as portfolios
from volserve.app.portfolios.records import PortfolioRecord
from volserve.app.series import service as series
from volserve.app.series.naming import id_of
from volserve.app.series.records import Heading, SeriesRecord
from volserve.app.store.ids import is_id


def find(context: Context, kind: SubjectKind, reference: str) -> LedgerSubject:
    """Its ledger is brought up to date first."""
    record: SeriesRecord | PortfolioRecord | None
    if kind == "series":
        if record := context.series.get(key) if is_id(key := id_of(context.series, reference)) else None:
            catch_up_series(context, [record.id])
    elif record := portfolios.lookup(context, reference):
        catch_up_portfolio(context, record.id)
    key = record.id if record else reference
    if is_id(key) and (subject := context.stores.ledger.subjects([key]).get(key)) and subject.kind == kind:
        return subject
    # It has no ledger yet, or there is no such thing.
    record = record or (series.find(context, key) if kind == "series" else portfolios.find(context, key))
    return LedgerSubject(record.id, context.caller.team.id, kind, record.name)


def series_once_held(
    context: Context, name: str | None, tags: Sequence[str], before_id: str | None = None, limit: int | None = None
) -> list[Heading]:
    """Newest first. Those that were deleted count as ended, and have their last name and tags."""
    deleted = [
        Heading(each.id, each.name, each.tags, True)
        for each in context.stores.ledger.all_subjects("series", only_deleted=True)
        if (not name or each.name.casefold() == name.casefold()) and (not tags or {*tags} & {*each.tags})
        if before_id is None or each.id < before_id
    ]
    return sorted([*context.series.headings(name, tags, before_id, limit), *deleted], reverse=True)[:limit]
