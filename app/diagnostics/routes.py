"""/v1/fits/{id}/diagnostics."""

from typing import Annotated

from fastapi import Query, Response

from volserve.app.context import CurrentContext
from volserve.app.diagnostics import service
from volserve.app.diagnostics.results import Diagnostics
from volserve.app.http.problems import ProblemError
from volserve.app.http.routing import ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, csv_response
from volserve.app.jobs.lifecycle import NO_RESULT

router = strict_router("/v1/fits", "Fits")


@router.get("/{id}/diagnostics", response_model=Diagnostics, responses=CSV_ANSWER | NO_RESULT)
def read_diagnostics(
    context: CurrentContext,
    job_id: ResourceId,
    form: Format = "json",
    table: Annotated[service.Table | None, Query(description="Which table, as CSV; by default `residuals`.")] = None,
) -> Response:
    """The chains' diagnostics, the model's moments beside the sample's, and the residuals with their tests."""
    if table and form == "json":
        raise ProblemError(422, "invalid_request", "`table` chooses a CSV table. Add `format=csv`, or remove it.")
    answer = service.diagnose(context, job_id)
    if form == "json":
        return Response(answer.model_dump_json(), media_type="application/json")
    table = table or "residuals"
    return csv_response(service.columns(answer, table), f"{table}-{job_id}", answer.warnings)
