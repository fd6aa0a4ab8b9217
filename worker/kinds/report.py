"""A run's report, from what its fits stored."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.jobs.leases import CHILDREN_SHARE
from app.jobs.records import ROWS_OF_RESULT, JobFilter, JobRecord, Kind, Status
from app.runs.figures import FIGURES_BUNDLE
from app.runs.flags import change_flags, change_since
from app.runs.results import RunResult, RunRow
from app.store.bundles import Bundle
from worker.work import Outcome, Work

PLAN_BUNDLE = "plan"


def write_report(work: Work, entries: Sequence[Mapping[str, Any]]) -> Outcome:
    work.on_progress(CHILDREN_SHARE)
    children = {child.series_id: child for child in work.store.children(work.job.id)}
    previous_id, previous = _previous_rows(work)
    rows: list[RunRow] = []
    for entry in entries:
        work.on_progress(CHILDREN_SHARE + (1 - CHILDREN_SHARE) * len(rows) / len(entries))
        row, last = _row(work, entry, children.get(entry["series_id"])), previous.get(entry["series_id"])
        row.change = change_since(row, last)
        row.flags += change_flags(row, last)
        rows.append(row)
    succeeded = sum(row.status == "succeeded" for row in rows)
    warnings = [] if rows else [{"code": "no_series", "message": "No series has any of the schedule's tags."}]
    if succeeded < len(rows):
        message = f"{len(rows) - succeeded} of the {len(rows)} series have no figures. Each row's `error` says why."
        warnings.append({"code": "series_failed", "message": message})
    counts = {"succeeded": succeeded, "failed": len(rows) - succeeded, "flagged": sum(bool(row.flags) for row in rows)}
    result = RunResult.model_validate(counts | {"previous_run_id": previous_id, "warnings": warnings, "cpu_seconds": 0})
    return Outcome(
        result.model_dump(),
        {ROWS_OF_RESULT: Bundle({}, {"rows": [row.model_dump() for row in rows]})},
        sum(child.result["cpu_seconds"] for child in children.values() if child.result),
    )


def _previous_rows(work: Work) -> tuple[str | None, dict[str, RunRow]]:
    earlier = JobFilter(status=Status.SUCCEEDED, schedule_id=work.job.schedule_id)
    for run in work.store.page(earlier, before_id=work.job.id, limit=1):
        if bundle := work.store.bundle(run.id, ROWS_OF_RESULT):
            return run.id, {row["series_id"]: RunRow.model_validate(row) for row in bundle.attributes["rows"]}
    return None, {}


def _row(work: Work, entry: Mapping[str, Any], job: JobRecord | None) -> RunRow:
    fields = dict(entry)
    if job and job.kind == Kind.COMPARISON:
        fields["comparison_id"] = job.id
        job = _best_fit(work, job) if job.result else job
    if job and job.kind == Kind.FIT:
        fields |= {"fit_id": job.id, "model": job.request["model"]}
    figures = work.store.bundle(job.id, FIGURES_BUNDLE) if job else None
    if job is None or job.result is None or figures is None:
        is_cancelled = job is not None and job.status == Status.CANCELLED
        error = (
            job.error["detail"] if job and job.error else f"Its fit was {'cancelled' if is_cancelled else 'deleted'}."
        )
        return RunRow.model_validate({"status": "cancelled" if is_cancelled else "failed", "error": error} | fields)
    fields |= {name: job.result[name] for name in ("last_date", "unit", "unit_assumed", "parameters")} | dict(
        figures.attributes
    )
    fields["warnings"] = job.result["warnings"] + fields["warnings"]
    fields["flags"] = fields["flags"] + ["not_converged"] * (not job.result["converged"])
    return RunRow.model_validate(fields | {"status": "succeeded", "error": None})


def _best_fit(work: Work, comparison: JobRecord) -> JobRecord | None:
    """It stands for the series from now on, as a scheduled fit does."""
    fitted = [entry for entry in (comparison.result or {})["models"] if entry["probability"] is not None]
    best = max(fitted, key=lambda entry: (entry["converged"], entry["log_marginal_likelihood"]["value"]))
    work.store.promote(best["fit_id"])
    return work.store.get(best["fit_id"])
