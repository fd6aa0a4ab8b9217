"""/v1/joint-fits: submit a joint fit, follow it, and ask for covariances and the risk of positions."""

from typing import Annotated

from fastapi import Body, Response
from fastapi.openapi.models import Example

from volserve.app.context import CurrentContext
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ONLY_READS, ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format
from volserve.app.jobs import kinds
from volserve.app.jobs.lifecycle import NO_RESULT, add_job_routes, add_submit_route
from volserve.app.joint_fits import service
from volserve.app.joint_fits.examples import TWO_SERIES
from volserve.app.joint_fits.outlook_routes import add_joint_routes, risk_response
from volserve.app.joint_fits.results import JointFitJob, PortfolioRisk
from volserve.app.joint_fits.schemas import JointFitRequest, JointRiskRequest

router = strict_router("/v1/joint-fits", "Joint fits")
_EXAMPLES = {"simulated": Example(summary="Two simulated series", value=TWO_SERIES)}
_POSITIONS = Example(summary="Long one, and short the other", value={"positions": {"alpha": 1e6, "beta": -5e5}})
_DESCRIPTION = "Queue one model of 2 to 500 series. The workers share its parts."

add_submit_route(router, kinds.JOINT_FIT, (JointFitRequest, JointFitJob), service.submit, _EXAMPLES, _DESCRIPTION)
add_job_routes(router, kinds.JOINT_FIT, JointFitJob)
add_joint_routes(router, kinds.JOINT_FIT, service.subject, NO_RESULT)


@router.post(
    "/{id}/risk",
    response_model=PortfolioRisk,
    responses=CSV_ANSWER | NO_RESULT | documented(BODY_PROBLEMS),
    openapi_extra=ONLY_READS,
)
def read_joint_risk(
    context: CurrentContext,
    job_id: ResourceId,
    body: Annotated[JointRiskRequest, Body(openapi_examples={"hedged": _POSITIONS})],
    form: Format = "json",
) -> PortfolioRisk | Response:
    """The volatility, VaR and expected shortfall of positions in money, with each one's contribution."""
    return risk_response(service.risk(context, job_id, body), form, job_id)
