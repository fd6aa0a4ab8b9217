"""A run's report, from what its fits stored."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from volserve.app.comparisons.service import chosen_fit_id
from volserve.app.data.frequency import period_of_result
from volserve.app.jobs import kinds
from volserve.app.jobs.announcing import outcome_of_run
from volserve.app.jobs.records import ROWS_OF_RESULT, JobFilter, JobRecord, Status
from volserve.app.jobs.store import JobStore
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.runs.figures import FIGURES_BUNDLE
from volserve.app.runs.flags import change_flags, change_since
from volserve.app.runs.portfolios import portfolio_row
from volserve.app.runs.results import RunResult, RunRow

PLAN_BUNDLE = "plan"


def report_of(
    store: JobStore,
    run: JobRecord,
    plan: Mapping[str, Any],
    on_progress: Callable[[float], None] = lambda _: None,
) -> RunResult:
    """The plan has an entry for each series and portfolio. The `cpu_seconds` are those of the fits alone."""
    on_progress(0)
    children, entries = {subject_of(child): child for child in store.children(run.id)}, plan["entries"]
    previous_id, previous = _previous_rows(store, run)
    rows: list[RunRow] = []
    for entry in entries:
        on_progress(len(rows) / len(entries))
        row, last = _row(store, run, entry, children.get(entry["series_id"])), previous.get(entry["series_id"])
        row.change = change_since(row, last)
        row.flags += change_flags(row, last)
        rows.append(row)
    succeeded = sum(row.status == "succeeded" for row in rows)
    counts = {"succeeded": succeeded, "failed": len(rows) - succeeded, "flagged": sum(bool(row.flags) for row in rows)}
    counts["warm"] = sum(row.start == "warm" for row in rows)
    seconds = sum(child.result["cpu_seconds"] for child in children.values() if child.result)
    fits = [(entry, children.get(entry["portfolio_id"])) for entry in plan.get("portfolios", ())]
    portfolios = [portfolio_row(store, entry, job, _absence(run, job)) for entry, job in fits]
    warnings = _warnings(run, len(rows), succeeded) if rows or not portfolios or run.has_ended else []
    if failed := sum(each["status"] != "succeeded" for each in portfolios):
        message = f"{failed} of the {len(portfolios)} portfolios have no new figures. Each row's `error` says why."
        warnings.append({"code": "portfolios_failed", "message": message})
    fields: dict[str, Any] = {"previous_run_id": previous_id, "warnings": warnings, "cpu_seconds": seconds}
    fields |= counts | {"run_id": run.id, "rows": rows, "portfolios": portfolios, "portfolios_failed": failed}
    return RunResult.model_validate(fields | {"outcome": outcome_of_run(None if run.has_ended else fields)})


def subject_of(child: JobRecord) -> str:
    """The id of the series or the portfolio that a run's job is of."""
    return str(child.series_id or child.request["portfolio_id"])


def _warnings(run: JobRecord, count: int, succeeded: int) -> list[dict[str, str]]:
    if run.has_ended:
        message = (
            f"The run {_fate(run)}. {succeeded} of the {count} series got a new fit, and `became_current` says which "
            "of them now answer from it. The others keep their earlier fits."
        )
        return [{"code": f"run_{run.status}", "message": f"{message} {run.error['detail']}" if run.error else message}]
    if not count:
        return [{"code": "no_series", "message": "No series has any of the schedule's tags, or all have ended."}]
    message = f"{count - succeeded} of the {count} series have no figures. Each row's `error` says why."
    return [{"code": "series_failed", "message": message}] if succeeded < count else []


def _fate(run: JobRecord) -> str:
    return "was cancelled" if run.status == Status.CANCELLED else "failed"


def _previous_rows(store: JobStore, run: JobRecord) -> tuple[str | None, dict[str, RunRow]]:
    earlier = JobFilter(status=Status.SUCCEEDED, schedule_id=run.schedule_id)
    for last in store.page(earlier, before_id=run.id, limit=1):
        if bundle := store.bundle(last.id, ROWS_OF_RESULT):
            return last.id, {row["series_id"]: RunRow.model_validate(row) for row in bundle.attributes["rows"]}
    return None, {}


def _absence(run: JobRecord, job: JobRecord | None) -> dict[str, str]:
    if job and job.error:
        return {"status": "failed", "error": job.error["detail"]}
    if job and job.status == Status.CANCELLED:
        return {"status": "cancelled", "error": "Its fit was cancelled."}
    if run.has_ended:
        return {"status": run.status, "error": f"The run {_fate(run)}, and has no fit of it."}
    return {"status": "failed", "error": "Its fit was deleted."}


def _row(store: JobStore, run: JobRecord, entry: Mapping[str, Any], job: JobRecord | None) -> RunRow:
    fields = {"became_current": False, **entry}
    if job and job.kind == kinds.COMPARISON:
        fields["comparison_id"] = job.id
        job = store.get(chosen_fit_id(job.result)) if job.result else job
    if job and job.kind == kinds.FIT:
        fields |= {"fit_id": job.id, "model": job.request["model"]}
    figures = store.bundle(job.id, FIGURES_BUNDLE) if job else None
    if job is None or job.result is None or figures is None:
        # An entry has an error if the series could not be queued.
        return RunRow.model_validate(({"status": "failed"} if "error" in entry else _absence(run, job)) | fields)
    fields |= {name: job.result[name] for name in ("last_date", "unit", "unit_assumed", "parameters")} | dict(
        figures.attributes
    )
    fields["warnings"] = list(map(asdict, with_a_figure(job.result["warnings"] + fields["warnings"])))
    fields["start"] = (job.result.get("start") or {"kind": "cold"})["kind"]
    fields["period"] = period_of_result(job.result)
    fields["flags"] = fields["flags"] + ["not_converged"] * (not job.result["converged"])
    return RunRow.model_validate(fields | {"status": "succeeded", "error": None, "became_current": job.became_current})
