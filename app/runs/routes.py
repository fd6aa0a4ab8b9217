"""/v1/runs: follow a schedule's runs, and read their reports."""

from fastapi import Response

from volserve.app.context import CurrentContext
from volserve.app.http.problems import documented
from volserve.app.http.routing import ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, csv_response
from volserve.app.jobs import kinds
from volserve.app.jobs.lifecycle import NOT_FOUND, add_job_routes
from volserve.app.runs import service
from volserve.app.runs.results import RunJob, RunResult

router = strict_router("/v1/runs", "Schedules")
_NO_REPORT = NOT_FOUND | documented({409: "The run, or one of its fits, has not ended."})

add_job_routes(router, kinds.RUN, RunJob)


@router.get("/{id}/report", response_model=RunResult, responses=CSV_ANSWER | _NO_REPORT)
def read_report(context: CurrentContext, job_id: ResourceId, form: Format = "json") -> RunResult | Response:
    """The run's result; of a cancelled or failed run, what it had done by then.

    As CSV, a row for each series, with columns named like `var_0.975_10` for `risk`.
    """
    result, columns = service.report(context, job_id)
    return result if form == "json" else csv_response(columns, f"report-{job_id}", result.warnings)
