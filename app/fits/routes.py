"""/v1/fits: submit a fit, follow it, and read its tables."""

from typing import Annotated

from fastapi import Query, Response

from volserve.app.context import CurrentContext
from volserve.app.fits import service
from volserve.app.fits.examples import EXAMPLES
from volserve.app.fits.results import Draws, FitJob, FitPathKind, ReturnsTable, Volatility
from volserve.app.fits.schemas import FitRequest
from volserve.app.http.routing import ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, csv_response, json_response
from volserve.app.jobs import kinds
from volserve.app.jobs.lifecycle import NO_RESULT, NOT_FOUND, add_job_routes, add_submit_route
from volserve.app.outlook.routes import add_option_routes, add_risk_routes

router = strict_router("/v1/fits", "Fits")
_DESCRIPTION = "Check the request, store it and queue it."
_KINDS = "Given all returns; given those up to each row; or by the Kalman smoother on log squared returns."

add_submit_route(router, kinds.FIT, (FitRequest, FitJob), service.submit, EXAMPLES, _DESCRIPTION)
add_job_routes(router, kinds.FIT, FitJob)


@router.get("/{id}/volatility", response_model=Volatility, responses=CSV_ANSWER | NO_RESULT)
def read_volatility(
    context: CurrentContext,
    job_id: ResourceId,
    kind: Annotated[FitPathKind, Query(description=_KINDS)] = "smoothed",
    form: Format = "json",
) -> Response:
    """The volatility at each return, with a 95% band. After `mcmc` it averages over the parameters' posterior."""
    unit, columns = service.volatility(context, job_id, kind)
    if form == "csv":
        return csv_response(columns, f"{kind}-volatility-{job_id}")
    return json_response({"kind": kind, "unit": unit, **columns})


@router.get("/{id}/returns", response_model=ReturnsTable, responses=CSV_ANSWER | NOT_FOUND)
def read_fit_returns(context: CurrentContext, job_id: ResourceId, form: Format = "json") -> Response:
    """The data that the fit saw, whatever has become of its series; after a prefilter, its residuals."""
    return service.returns(context, job_id).response(form, job_id)


@router.get("/{id}/draws", response_model=Draws, responses=CSV_ANSWER | NO_RESULT)
def read_draws(context: CurrentContext, job_id: ResourceId, form: Format = "json") -> Response:
    """The chains of an `mcmc` fit. As CSV, a row for each draw, with `chain` and `draw` counted from 1."""
    chains = service.draws(context, job_id)
    if form == "csv":
        return csv_response(service.draws_as_columns(chains), f"draws-{job_id}")
    return json_response({"parameters": chains})


add_risk_routes(router, kinds.FIT, service.subject)
add_option_routes(router, kinds.FIT, service.subject)
