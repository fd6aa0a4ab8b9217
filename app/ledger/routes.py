"""/v1/ledger, and the routes by which a series or a portfolio shows its own."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from volserve.app.context import Context, CurrentContext
from volserve.app.http.idempotency import KEYED
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, columns_of, csv_of_pages, csv_response, json_response
from volserve.app.ledger import backfilling, coverage, history, report
from volserve.app.ledger.parameters import (
    BookCoverageOptions,
    CoverageOptions,
    EntriesOptions,
    HistoryOptions,
    PastRequest,
)
from volserve.app.ledger.records import LedgerSubject, SubjectKind
from volserve.app.ledger.results import AddedPast, History, LedgerCoverage, LedgerPage, SubjectCoverage

router = strict_router("/v1/ledger", "Ledger")
_NOT_FOUND = documented({404: "There is no such series or portfolio."})
_CSV_OR_PAGE: dict[int | str, dict[str, Any]] = {
    200: {"content": CSV_ANSWER[200]["content"] | {"text/html": {"schema": {"type": "string"}}}}
}
_NO_BACKTEST = documented(BODY_PROBLEMS | {404: "There is no such thing.", 409: "The backtest has not succeeded."})
_FIRST_COLUMNS = ("name", "subject_kind", "subject_id")


@router.get("", response_model=LedgerPage, responses=CSV_ANSWER | _NOT_FOUND)
def list_ledger(context: CurrentContext, options: Annotated[EntriesOptions, Query()]) -> dict[str, Any] | Response:
    """The entries of every series and portfolio, the latest origin first."""
    if options.format == "csv":
        return csv_of_pages(history.tables(context, options), "ledger")
    return history.page(context, options)


@router.get("/coverage", response_model=LedgerCoverage, responses=_CSV_OR_PAGE)
def read_book_coverage(
    context: CurrentContext, options: Annotated[BookCoverageOptions, Query()]
) -> LedgerCoverage | Response:
    """Basel's traffic light and the backtests' tests on the reported figures, for each series and portfolio."""
    return _coverage(context, coverage.of_book(context, options), options)


def add_ledger_routes(owner: APIRouter, kind: SubjectKind) -> None:
    @owner.get("/{id}/history", name=f"read_{kind}_history", response_model=History, responses=CSV_ANSWER | _NOT_FOUND)
    def read_history(context: CurrentContext, key: ResourceId, options: Annotated[HistoryOptions, Query()]) -> Response:
        """For each origin: the one-period figures that were last in force, and the next period's outcome."""
        columns, warnings = history.history(context, kind, key, options)
        if options.format == "csv":
            return csv_response(columns, f"history-{key}", warnings)
        return json_response({"level": options.level, "side": options.side, **columns, "warnings": warnings})

    @owner.post("/{id}/history", name=f"add_{kind}_past", responses=_NO_BACKTEST, openapi_extra=KEYED)
    def add_past(context: CurrentContext, key: ResourceId, body: PastRequest) -> AddedPast:
        """Give each origin that has no entry the figures of a backtest, marked as such. It cannot be undone."""
        return backfilling.add_past(context, kind, key, body.backtest_id)

    @owner.get(
        "/{id}/coverage",
        name=f"read_{kind}_coverage",
        response_model=LedgerCoverage,
        responses=_NOT_FOUND | _CSV_OR_PAGE,
    )
    def read_coverage(
        context: CurrentContext, key: ResourceId, options: Annotated[CoverageOptions, Query()]
    ) -> LedgerCoverage | Response:
        """Basel's traffic light and the backtests' tests, on the figures that were reported."""
        return _coverage(context, coverage.of_one(context, kind, key, options), options)


def _coverage(context: Context, found: list[LedgerSubject], options: CoverageOptions) -> LedgerCoverage | Response:
    tested = coverage.tested(context, found, options)
    if options.format == "html":
        return HTMLResponse(report.printable(context, found, tested, options), headers=report.HEADERS)
    if options.format == "csv":
        headings = dict.fromkeys([*_FIRST_COLUMNS, *SubjectCoverage.model_fields])
        return csv_response(columns_of(list(map(dict, tested.rows)), headings), "coverage", tested.warnings)
    return tested
