"""The ledger's entries as tables: one subject's history, and pages of them all."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from volserve.app.context import Context
from volserve.app.http.tables import columns_of
from volserve.app.ledger import subjects
from volserve.app.ledger.parameters import EntriesOptions, HistoryOptions
from volserve.app.ledger.records import Case, Entry, LedgerSubject, SubjectKind, is_breach
from volserve.app.ledger.results import History, LedgerRow
from volserve.app.ledger.store import EntryFilter
from volserve.estimation.errors import InputError
from volserve.estimation.results import Notice

_PAGE, _WRITTEN_AT_ONCE = 200, 2000
_COLUMNS = [name for name in History.model_fields if name in LedgerRow.model_fields]


def history(
    context: Context, kind: SubjectKind, reference: str, options: HistoryOptions
) -> tuple[dict[str, list[Any]], list[Notice]]:
    subject = subjects.find(context, kind, reference)
    check_side(subject, options.side)
    wanted = replace(options.entry_filter(subject.id), with_revisions=options.revisions)
    rows = _rows(context, context.stores.ledger.entries(wanted, options.last)[::-1], options.case)
    return columns_of(rows, _COLUMNS), list(_warnings(context, subject, rows))


def check_side(subject: LedgerSubject, side: str) -> None:
    if subject.kind == "portfolio" and side != "long":
        raise InputError("A portfolio's positions have their own signs. Remove `side`.")


def page(context: Context, options: EntriesOptions) -> dict[str, Any]:
    return _page(context, _filter_of(context, options), options.case, options.cursor, options.limit or _PAGE)


def tables(context: Context, options: EntriesOptions) -> Iterator[dict[str, list[Any]]]:
    """Page after page as columns, so that a long ledger is never in memory whole."""
    wanted = _filter_of(context, options)

    def pages(cursor: str | None) -> Iterator[dict[str, list[Any]]]:
        while True:
            found = _page(context, wanted, options.case, cursor, options.limit or _WRITTEN_AT_ONCE)
            yield columns_of(found["items"], LedgerRow.model_fields)
            if (cursor := found["next"]) is None or options.limit:
                return

    return pages(options.cursor)


def _filter_of(context: Context, options: EntriesOptions) -> EntryFilter:
    subject = options.series_id and subjects.find(context, "series", options.series_id)
    subject = subject or (options.portfolio_id and subjects.find(context, "portfolio", options.portfolio_id))
    wanted = options.entry_filter(subject.id if subject else None)
    return replace(wanted, tags=options.tag, only_breaches=options.breaches, with_revisions=options.revisions)


def _page(context: Context, wanted: EntryFilter, case: Case, cursor: str | None, limit: int) -> dict[str, Any]:
    origin, subject_id, revision = cursor.split("_") if cursor else ("", "", "0")
    found = context.stores.ledger.entries(wanted, limit + 1, (origin, subject_id, int(revision)) if cursor else None)
    rows, known = _rows(context, found[:limit], case), context.stores.ledger.subjects({e.subject_id for e in found})
    for row in rows:
        row |= {"subject_kind": known[row["subject_id"]].kind, "name": known[row["subject_id"]].name}
    last = found[limit - 1] if len(found) > limit else None
    return {"items": rows, "next": last and f"{last.origin}_{last.subject_id}_{last.revision}"}


def _rows(context: Context, entries: Sequence[Entry], case: Case) -> list[dict[str, Any]]:
    notes = context.stores.ledger.notes([each.context_id for each in entries])
    described = {key: _described(each) for key, each in notes.items()}
    rows = []
    for entry in entries:
        var, es = figure[3:5] if (figure := entry.figure(case)) else (None, None)
        own = {"var": var, "es": es, "breach": is_breach(entry.realised, var, case[0])}
        rows.append(entry._asdict() | described[entry.context_id] | own)
    return rows


def _described(context: Mapping[str, Any]) -> dict[str, str]:
    codes = " ".join(dict.fromkeys(each["code"] for each in context["warnings"]))
    return {"unit": context["unit"], "period": context["period"], "warning_codes": codes}


def _warnings(context: Context, subject: LedgerSubject, rows: list[dict[str, Any]]) -> Iterator[Notice]:
    if not rows and (record := context.series.get(subject.id)) and record.terms.is_intraday is None:
        yield Notice("undated", "The ledger is kept by date, and this series has none. Store it again with its dates.")
    if count := sum(row["source"] == "backtest" for row in rows):
        yield Notice(
            "from_backtest", f"{count:,} of the {len(rows):,} rows come from a backtest, and were never published."
        )
    if count := sum(row["var"] is None for row in rows):
        yield Notice("not_recorded", f"{count:,} of the {len(rows):,} entries lack this level or side.")
    if len({(row["unit"], row["period"]) for row in rows}) > 1:
        yield Notice("mixed_rows", "The rows differ in `unit` or `period`. Check both before you compare them.")
