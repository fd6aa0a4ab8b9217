"""/v1/morning: what needs attention."""

from typing import Annotated

from fastapi import Query, Response

from volserve.app.context import CurrentContext
from volserve.app.data.schemas import Day
from volserve.app.http.names import Name
from volserve.app.http.routing import strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, columns_of, csv_response
from volserve.app.morning import service
from volserve.app.morning.results import Concern, Morning

router = strict_router("/v1/morning", "Ledger")
_BusinessDate = Annotated[
    Day | None,
    Query(description="The last close that is expected; by default the weekday before today. It may be a past day."),
]


@router.get("", response_model=Morning, responses=CSV_ANSWER)
def read_morning(
    context: CurrentContext,
    business_date: _BusinessDate = None,
    tag: Annotated[list[Name] | None, Query(max_length=50, description="Only series with any of these tags.")] = None,
    form: Format = "json",
) -> Morning | Response:
    """Breaches, limits, failed or missing runs, series that are behind or frozen, sharp moves and doubts."""
    found = service.morning(context, business_date, tag or [])
    if form == "json":
        return found
    return csv_response(
        columns_of(list(map(dict, found.items)), Concern.model_fields), f"morning-{found.business_date}"
    )
