"""/v1/joint-backtests: submit a joint backtest, follow it, and read each portfolio's rows."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.openapi.models import Example

from volserve.app.backtests.service import rows_as_columns
from volserve.app.context import CurrentContext
from volserve.app.http.routing import ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, csv_response, json_response
from volserve.app.jobs import kinds
from volserve.app.jobs.lifecycle import NO_RESULT, add_job_routes, add_submit_route
from volserve.app.joint_backtests import service
from volserve.app.joint_backtests.schemas import JointBacktestJob, JointBacktestRequest, PortfolioRows
from volserve.app.joint_fits.examples import TWO_SERIES

router = strict_router("/v1/joint-backtests", "Joint fits")
_EXAMPLE = Example(
    summary="One fit and 100 forecasts, on two simulated series",
    value={"start": 100, "levels": [0.95], "portfolios": {"spread": {"alpha": 100, "beta": -100}}} | TWO_SERIES,
)
_SCHEMAS = JointBacktestRequest, JointBacktestJob
_DESCRIPTION = "Queue a forecast of each portfolio's profit in each period after `start`, from earlier returns only."

add_submit_route(router, kinds.JOINT_BACKTEST, _SCHEMAS, service.submit, {"simulated": _EXAMPLE}, _DESCRIPTION)
add_job_routes(router, kinds.JOINT_BACKTEST, JointBacktestJob)


@router.get("/{id}/rows", response_model=PortfolioRows, responses=CSV_ANSWER | NO_RESULT)
def read_portfolio_rows(
    context: CurrentContext,
    job_id: ResourceId,
    portfolio: Annotated[str | None, Query(description="Its name, unless the backtest has only one.")] = None,
    form: Format = "json",
) -> Response:
    """Each period's forecast and profit. As CSV, columns are named like `var_0.99` and `ewma_var_0.99`."""
    rows = service.rows(context, job_id, portfolio)
    return json_response(rows) if form == "json" else csv_response(rows_as_columns(rows), f"rows-{job_id}")
