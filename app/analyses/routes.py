"""/v1/analyses: submit an analysis, and follow it."""

from fastapi.openapi.models import Example

from volserve.app.analyses import service
from volserve.app.analyses.results import AnalysisJob
from volserve.app.analyses.schemas import AnalysisRequest
from volserve.app.fits.examples import RETURNS
from volserve.app.http.routing import strict_router
from volserve.app.jobs import kinds
from volserve.app.jobs.lifecycle import add_job_routes, add_submit_route

router = strict_router("/v1/analyses", "Analyses")
_EXAMPLE = Example(
    summary="Simulated returns have no unit root", value={"kind": "unit_root", "columns": {"y": RETURNS}}
)
_DESCRIPTION = (
    "Queue a test of unit roots, cointegration or causality, a model of rates, or a comparison of such models."
)

add_submit_route(
    router, kinds.ANALYSIS, (AnalysisRequest, AnalysisJob), service.submit, {"simulated": _EXAMPLE}, _DESCRIPTION
)
add_job_routes(router, kinds.ANALYSIS, AnalysisJob)
