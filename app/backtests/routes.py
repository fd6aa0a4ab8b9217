"""/v1/backtests: submit a backtest, follow it, and read its tables."""

from fastapi import Response
from fastapi.openapi.models import Example

from volserve.app.backtests import service
from volserve.app.backtests.results import BacktestJob, BacktestRows, Breaches
from volserve.app.backtests.schemas import BacktestRequest
from volserve.app.context import CurrentContext
from volserve.app.fits.examples import RETURNS
from volserve.app.http.routing import ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, csv_response, json_response
from volserve.app.jobs import kinds
from volserve.app.jobs.lifecycle import NO_RESULT, add_job_routes, add_submit_route

router = strict_router("/v1/backtests", "Backtests")
_EXAMPLE = Example(
    summary="Two fits and 100 forecasts, on simulated returns",
    value={"start": 100, "refit_every": 50, "levels": [0.95], "unit": "percent", "returns": RETURNS},
)
_DESCRIPTION = "Queue a forecast for each return after `start`, made from earlier returns only."

add_submit_route(
    router, kinds.BACKTEST, (BacktestRequest, BacktestJob), service.submit, {"simulated": _EXAMPLE}, _DESCRIPTION
)
add_job_routes(router, kinds.BACKTEST, BacktestJob)


@router.get("/{id}/rows", response_model=BacktestRows, responses=CSV_ANSWER | NO_RESULT)
def read_rows(context: CurrentContext, job_id: ResourceId, form: Format = "json") -> Response:
    """Each day's forecast and outcome. As CSV, columns are named like `var_0.99` and `ewma_var_0.99`."""
    rows = service.rows(context, job_id)
    return json_response(rows) if form == "json" else csv_response(service.rows_as_columns(rows), f"rows-{job_id}")


@router.get("/{id}/breaches", response_model=Breaches, responses=CSV_ANSWER | NO_RESULT)
def read_breaches(context: CurrentContext, job_id: ResourceId, form: Format = "json") -> Response:
    """The losses that exceeded the model's VaR."""
    found = service.breaches(context, job_id)
    return (
        json_response(found) if form == "json" else csv_response(service.rows_as_columns(found), f"breaches-{job_id}")
    )
