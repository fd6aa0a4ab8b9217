"""/v1/limits: how much of each limit is used. A series or a portfolio takes its limits by PATCH."""

from typing import Annotated

from fastapi import Query, Response

from volserve.app.context import CurrentContext
from volserve.app.http.names import Name
from volserve.app.http.problems import documented
from volserve.app.http.routing import strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, columns_of, csv_response
from volserve.app.limits import service
from volserve.app.limits.schemas import LimitList, LimitRow

router = strict_router("/v1/limits", "Ledger")


@router.get("", response_model=LimitList, responses=CSV_ANSWER | documented({404: "There is no such thing."}))
def list_limits(
    context: CurrentContext,
    series_id: Annotated[Name | None, Query(description="Only this series' limits; by id or name.")] = None,
    portfolio_id: Annotated[Name | None, Query(description="Only this portfolio's; by id or name.")] = None,
    form: Format = "json",
) -> LimitList | Response:
    """Each limit with its figure, its use and its status."""
    rows = service.uses(context, series_id, portfolio_id)
    if form == "json":
        return LimitList(items=rows)
    return csv_response(columns_of(list(map(dict, rows)), dict.fromkeys(["subject", *LimitRow.model_fields])), "limits")
