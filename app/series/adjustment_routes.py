"""/v1/series/{id}/adjustments: answer a doubt about one return."""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Response

from volserve.app.context import CurrentContext
from volserve.app.data.adjustments import AdjustmentKind
from volserve.app.data.schemas import AdjustmentRequest
from volserve.app.http.idempotency import KEYED
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ResourceId
from volserve.app.series import declaring
from volserve.app.series.adjustment_schemas import Adjustment, AdjustmentList

_NOT_FOUND = documented({404: "There is no such series."})


def add_adjustment_routes(router: APIRouter) -> None:
    @router.post(
        "/{id}/adjustments", status_code=201, responses=_NOT_FOUND | documented(BODY_PROBLEMS), openapi_extra=KEYED
    )
    def declare_adjustment(
        context: CurrentContext, series_id: ResourceId, body: AdjustmentRequest, response: Response
    ) -> Adjustment:
        """Say what a date's move was. It replaces an adjustment of the same date and kind; the values stay as sent."""
        declared = declaring.declare(context, series_id, body)
        place = f"{router.prefix}/{series_id}/adjustments/{quote(declared.date)}"
        response.headers["Location"] = f"{place}?kind={declared.kind}"
        return declared

    @router.get("/{id}/adjustments", responses=_NOT_FOUND)
    def list_adjustments(context: CurrentContext, series_id: ResourceId) -> AdjustmentList:
        """All of them, oldest first: those declared, and those that a file or a correction brought."""
        return declaring.listed(context, series_id)

    @router.delete(
        "/{id}/adjustments/{date}",
        status_code=204,
        responses=documented({404: "There is no such series or adjustment."}),
    )
    def undo_adjustments(
        context: CurrentContext,
        series_id: ResourceId,
        date: Annotated[str, Path(description="The adjustment's date.")],
        kind: Annotated[AdjustmentKind | None, Query(description="By default all of that date.")] = None,
    ) -> None:
        """Undo a date's adjustments."""
        declaring.undo(context, series_id, date, kind)
