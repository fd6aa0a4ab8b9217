"""/v1/backtests: submit a backtest, follow it, and read its tables."""

from typing import Annotated

from anyio import to_thread
from fastapi import Body, Response
from fastapi.openapi.models import Example

from app.backtests import service
from app.backtests.results import BacktestJob, BacktestPage, BacktestRows
from app.backtests.schemas import BacktestRequest
from app.context import CurrentContext
from app.fits.examples import RETURNS
from app.http.problems import documented
from app.http.routing import BODY_PROBLEMS, strict_router
from app.http.tables import CSV_ANSWER, Format, csv_response, json_response
from app.jobs.lifecycle import NO_RESULT, accepted, add_lifecycle_routes, add_list_route
from app.jobs.parameters import IdempotencyKey, JobId, Wait
from app.jobs.records import JobRecord, Kind

router = strict_router("/v1/backtests", "Backtests")
_EXAMPLE = Example(
    summary="Two fits and 100 forecasts, on simulated returns",
    value={"start": 100, "refit_every": 50, "levels": [0.95], "unit": "percent", "returns": RETURNS},
)


@router.post("", status_code=202, response_model=BacktestJob, responses=documented(BODY_PROBLEMS))
async def create_backtest(
    context: CurrentContext,
    body: Annotated[BacktestRequest, Body(openapi_examples={"simulated": _EXAMPLE})],
    response: Response,
    key: IdempotencyKey = None,
    wait: Wait = 0,
) -> JobRecord:
    """Queue one-period forecasts for each return after `start`, each made from earlier returns only."""
    job = await to_thread.run_sync(service.submit, context, body, key)
    return await accepted(context, router, job, wait, response)


add_list_route(router, Kind.BACKTEST, BacktestPage)
add_lifecycle_routes(router, Kind.BACKTEST, BacktestJob)


@router.get("/{id}/rows", response_model=BacktestRows, responses=CSV_ANSWER | NO_RESULT)
def read_rows(context: CurrentContext, job_id: JobId, form: Format = "json") -> Response:
    """Each day's forecast and outcome. As CSV, columns are named like `var_0.99` and `ewma_var_0.99`."""
    rows = service.rows(context, job_id)
    return json_response(rows) if form == "json" else csv_response(service.rows_as_columns(rows), f"rows-{job_id}")
