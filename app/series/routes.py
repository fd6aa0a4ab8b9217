"""/v1/series: store series, and read their returns, statistics and current figures."""

from typing import Annotated, Any

from anyio import to_thread
from fastapi import Depends, Query, Request, Response

from volserve.app.context import CurrentContext
from volserve.app.files.sheets import FileLimits
from volserve.app.fits.results import FitJob, PathKind, ReturnsTable
from volserve.app.http.idempotency import KEYED
from volserve.app.http.names import Name
from volserve.app.http.paging import Cursor, Limit
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ONLY_READS, ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, csv_of_pages, csv_response, json_response
from volserve.app.jobs.lifecycle import accepted
from volserve.app.jobs.parameters import IdempotencyKey, Wait
from volserve.app.jobs.records import JobRecord
from volserve.app.ledger import past
from volserve.app.ledger.parameters import AsOf, Horizons, Wanted
from volserve.app.ledger.routes import add_ledger_routes
from volserve.app.outlook.parameters import LevelsQuery, Side
from volserve.app.outlook.routes import add_option_routes, add_risk_routes
from volserve.app.series import books, current, naming, overview, refits, service, statistics
from volserve.app.series.adjustment_routes import add_adjustment_routes
from volserve.app.series.overview_results import OverviewPage
from volserve.app.series.results import (
    Book,
    ChangedSeries,
    CurrentFit,
    Preview,
    Series,
    SeriesPage,
    SeriesVolatility,
    Statistics,
)
from volserve.app.series.schemas import (
    AppendOptions,
    BookOptions,
    CreateOptions,
    PreviewOptions,
    RefitRequest,
    SeriesChange,
    ViewOptions,
)
from volserve.app.series.uploads import UPLOAD_BODY, Uploaded

router = strict_router(naming.PREFIX, "Series")
router.dependencies.append(Depends(naming.resolve_path))
_NOT_FOUND = documented({404: "There is no such series."})
_TOO_LARGE = documented({413: "The file is too large, or unpacks past the limit."})
_NAME_TAKEN = documented({409: "Another series has the name."})
_Named = Annotated[Name | None, Query(description="Only the series of this name.")]
_Tagged = Annotated[list[Name] | None, Query(max_length=50, description="Only series with any of these tags.")]
_NO_FIT = documented(
    {404: "There is no such series, or it has no current fit.", 409: "The fit cannot follow the series."}
)
_NOTHING_TO_REFIT = documented(BODY_PROBLEMS | {404: "There is no such series, or it has no current fit."})


@router.post("", status_code=201, responses=_TOO_LARGE | _NAME_TAKEN, openapi_extra=UPLOAD_BODY | KEYED)
def create_series(
    context: CurrentContext, upload: Uploaded, options: Annotated[CreateOptions, Query()], response: Response
) -> ChangedSeries:
    """Store a column of a CSV, TSV, xlsx, xls, Parquet or JSON file. Check `reading` and `warnings` in the answer."""
    series = service.create(context, upload, options)
    response.headers["Location"] = f"{router.prefix}/{series.id}"
    return series


@router.post("/book", responses=_TOO_LARGE, openapi_extra=UPLOAD_BODY | KEYED)
def store_book(context: CurrentContext, upload: Uploaded, options: Annotated[BookOptions, Query()]) -> Book:
    """Make a series of each instrument in a file, or append to the one of its name. Check `failed` in the answer."""
    return books.store_book(context, upload, options)


@router.post("/preview", response_model=Preview, responses=_TOO_LARGE, openapi_extra=UPLOAD_BODY | ONLY_READS)
def preview_series(context: CurrentContext, upload: Uploaded, options: Annotated[PreviewOptions, Query()]) -> Response:
    """Read a file as for a new series, and store nothing."""
    return json_response(service.preview(upload, options, FileLimits.of(context, is_one_series=True)))


@router.get("/book", response_model=OverviewPage, responses=CSV_ANSWER)
def read_book(
    context: CurrentContext,
    request: Request,
    name: _Named = None,
    tag: _Tagged = None,
    level: LevelsQuery = None,
    horizon: Horizons = None,
    side: Annotated[Side, Query(description="A long position loses when the price falls.")] = "long",
    as_of: AsOf = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most rows. Without it, CSV has all.")] = 50,
    cursor: Cursor = None,
    form: Format = "json",
) -> Response:
    """Series, newest first, each with its current fit's figures up to its last date; or as they were on a past day."""
    book = overview.Book(context, name, tag or [], Wanted.of(side, level, horizon), as_of)
    if form == "csv":
        return csv_of_pages(book.tables(cursor, limit if "limit" in request.query_params else None), "book")
    return json_response(book.shown_page(cursor, limit))


@router.get("", response_model=SeriesPage)
def list_series(
    context: CurrentContext,
    name: _Named = None,
    tag: _Tagged = None,
    series_id: Annotated[list[str] | None, Query(max_length=200, description="Only these ids or names.")] = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> dict[str, Any]:
    """Series, newest first."""
    return service.page(context, name, tag or [], series_id, cursor, limit)


@router.get("/{id}", responses=_NOT_FOUND)
def read_series(context: CurrentContext, series_id: ResourceId) -> Series:
    """The series, without its values."""
    return service.show(service.find(context, series_id))


@router.patch("/{id}", responses=_NOT_FOUND | documented(BODY_PROBLEMS | {409: "The name is taken, or the fit unfit."}))
def change_series(context: CurrentContext, series_id: ResourceId, body: SeriesChange) -> Series:
    """Rename or tag the series, say how it is read, pin a fit, or end it."""
    return service.change(context, series_id, body)


@router.delete("/{id}", status_code=204, responses=_NOT_FOUND | documented({409: "A portfolio holds it."}))
def delete_series(context: CurrentContext, series_id: ResourceId) -> None:
    """Remove the series, unless a portfolio holds it. Its fits stay, with the data that they saw."""
    service.delete(context, series_id)


@router.post(
    "/{id}/observations",
    responses=_NOT_FOUND | _TOO_LARGE | documented({409: "A stored date has another value."}),
    openapi_extra=UPLOAD_BODY | KEYED,
)
def append_observations(
    context: CurrentContext, series_id: ResourceId, upload: Uploaded, options: Annotated[AppendOptions, Query()]
) -> ChangedSeries:
    """Add rows, all or none. Rows that are stored already are harmless."""
    return service.append(context, series_id, upload, options)


@router.get("/{id}/returns", response_model=ReturnsTable, responses=CSV_ANSWER | _NOT_FOUND)
def read_series_returns(
    context: CurrentContext, series_id: ResourceId, view: Annotated[ViewOptions, Query()]
) -> Response:
    """The log returns and the columns that a fit with the same range and sampling would see."""
    return service.returns(context, series_id, view).response(view.format, series_id)


@router.get("/{id}/statistics", response_model=Statistics, responses=CSV_ANSWER | _NOT_FOUND)
def read_statistics(
    context: CurrentContext, series_id: ResourceId, view: Annotated[ViewOptions, Query()]
) -> Statistics | Response:
    """Moments with their standard errors, and tests of normality, serial dependence and asymmetry."""
    found = statistics.statistics(context, series_id, view)
    return found if view.format == "json" else csv_response(statistics.as_table(found), f"statistics-{series_id}")


@router.get("/{id}/latest-fit", responses=_NO_FIT)
def read_latest_fit(context: CurrentContext, series_id: ResourceId) -> CurrentFit:
    """The pinned fit; else the newest converged one of an official schedule; else of the whole series."""
    return current.latest_fit(context, series_id)


@router.post("/{id}/refit", status_code=202, response_model=FitJob, responses=_NOTHING_TO_REFIT)
async def refit_series(
    context: CurrentContext,
    series_id: ResourceId,
    response: Response,
    body: RefitRequest | None = None,
    key: IdempotencyKey = None,
    wait: Wait = 0,
) -> JobRecord:
    """Queue the current fit's request on today's data. Once converged, it takes that fit's place, pin included."""
    job = await to_thread.run_sync(refits.submit, context, series_id, key, limiter=context.caller.share.submissions)
    return await accepted(context, job, "/v1/fits", wait, response)


@router.get("/{id}/volatility", response_model=SeriesVolatility, responses=CSV_ANSWER | _NO_FIT)
def read_series_volatility(
    context: CurrentContext,
    series_id: ResourceId,
    kind: Annotated[PathKind, Query(description="Given all returns, or those up to each row.")] = "smoothed",
    form: Format = "json",
) -> Response:
    """The current fit's volatility at each return, filtered on to the series' last date."""
    columns, heading = current.volatility(context, series_id, kind)
    if form == "csv":
        return csv_response(columns, f"{kind}-volatility-{series_id}", heading["warnings"], heading["period"])
    return json_response({"kind": kind, **heading, **columns})


add_adjustment_routes(router)
add_ledger_routes(router, "series")
add_risk_routes(router, "series", current.subject, _NO_FIT, past.series_risk)
add_option_routes(router, "series", current.subject, _NO_FIT)
