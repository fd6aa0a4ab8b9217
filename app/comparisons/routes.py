"""/v1/comparisons: submit a comparison, follow it, and read its tables."""

from fastapi import Response
from fastapi.openapi.models import Example

from volserve.app.comparisons import service
from volserve.app.comparisons.results import ComparisonJob, Standings
from volserve.app.comparisons.schemas import ComparisonRequest
from volserve.app.context import CurrentContext
from volserve.app.fits.examples import RETURNS
from volserve.app.http.routing import ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, csv_response
from volserve.app.jobs import kinds
from volserve.app.jobs.lifecycle import NO_RESULT, add_job_routes, add_submit_route
from volserve.app.outlook.routes import add_risk_routes

router = strict_router("/v1/comparisons", "Comparisons")
_EXAMPLE = Example(
    summary="Three laws, on simulated returns",
    value={"models": [{"errors": "normal"}, {"errors": "t"}, {"errors": "ged"}], "unit": "percent", "returns": RETURNS},
)
_DESCRIPTION = "Queue a fit for each model, and a comparison that weighs them once all have ended."

add_submit_route(
    router, kinds.COMPARISON, (ComparisonRequest, ComparisonJob), service.submit, {"simulated": _EXAMPLE}, _DESCRIPTION
)
add_job_routes(router, kinds.COMPARISON, ComparisonJob)
add_risk_routes(router, kinds.COMPARISON, service.subject)


@router.get("/{id}/models", response_model=Standings, responses=CSV_ANSWER | NO_RESULT)
def read_standings(context: CurrentContext, job_id: ResourceId, form: Format = "json") -> Standings | Response:
    """The result's `models`, which also come as CSV."""
    found = service.standings(context, job_id)
    if form == "json":
        return found
    return csv_response(service.standings_as_columns(found), f"models-{job_id}", found.warnings)
