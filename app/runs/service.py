"""Reads a run's report."""

from typing import Any

from volserve.app.context import Context
from volserve.app.jobs import kinds
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord, Status
from volserve.app.runs.reports import PLAN_BUNDLE, report_of
from volserve.app.runs.results import RunResult, RunRow
from volserve.app.runs.submissions import MEMBERS_BUNDLE

_PLAIN = ("series_id", "name", "status", "last_date", "unit", "volatility", "var", "es")


def report(context: Context, job_id: str) -> tuple[RunResult, dict[str, list[Any]]]:
    """Also as columns."""
    run = jobs.find(context, kinds.RUN, job_id)
    jobs.require_ended(run)
    if run.status == Status.SUCCEEDED:
        result = RunResult.model_validate(jobs.with_whole_result(context, run).result)
    else:
        result = _report_so_far(context, run)
    wanted = run.request["risk"]
    cases = [(level, horizon) for horizon in wanted["horizons"] for level in wanted["levels"]]
    # The headings do not depend on the rows, of which there may be none.
    rows = [_flat(row, cases) for row in [RunRow(series_id="", name="", status="failed"), *(result.rows or [])]]
    return result, {name: [row[name] for row in rows[1:]] for name in rows[0]}


def _report_so_far(context: Context, run: JobRecord) -> RunResult:
    """A run that was cut short stored none, so it is made from the fits that are left."""
    # Those of a failed run go on without it.
    for child in context.jobs.children(run.id):
        jobs.require_ended(child)
    if plan := context.jobs.bundle(run.id, PLAN_BUNDLE):
        return report_of(context.jobs, run, plan.attributes)
    members = jobs.load_bundle(context, run, MEMBERS_BUNDLE).attributes["series_ids"]
    names = context.series.names_of(members)
    entries = [{"series_id": each, "name": names.get(each), "flags": []} for each in members]
    names = context.stores.portfolios.names_of(wanted := run.request.get("portfolio_ids", []))
    portfolios = [{"portfolio_id": each, "name": names.get(each)} for each in wanted]
    return report_of(context.jobs, run, {"entries": entries, "portfolios": portfolios})


def _flat(row: RunRow, cases: list[tuple[float, int]]) -> dict[str, Any]:
    figures = {(each.level, each.horizon): each for each in row.risk}
    return (
        {name: getattr(row, name) for name in _PLAIN}
        | {f"{name}_change": getattr(row.change, name, None) for name in ("volatility", "var", "es")}
        | {
            f"{name}_{case[0]}_{case[1]}": getattr(figures.get(case), name, None)
            for case in cases
            for name in ("var", "es")
        }
        | {"flags": " ".join(row.flags), "warnings": " ".join(dict.fromkeys(each.code for each in row.warnings))}
        | {name: getattr(row.model, name, None) for name in ("errors", "leverage")}
        | {
            "fit_id": row.fit_id,
            "comparison_id": row.comparison_id,
            "unit_assumed": row.unit_assumed,
            "error": row.error,
            "model": row.model and row.model.for_engine().label,
            "became_current": row.became_current,
            "period": row.period,
            "side": row.side,
        }
    )
