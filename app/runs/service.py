"""Reads a run's report."""

from typing import Any

from app.context import Context
from app.jobs import service as jobs
from app.jobs.records import Kind
from app.runs.results import RunResult, RunRow

_PLAIN = ("series_id", "name", "status", "last_date", "unit", "volatility", "var", "es")


def report(context: Context, job_id: str) -> tuple[RunResult, dict[str, list[Any]]]:
    """Also as columns."""
    job = jobs.with_whole_result(context, jobs.find_succeeded(context, Kind.RUN, job_id))
    result, wanted = RunResult.model_validate(job.result), job.request["risk"]
    cases = [(level, horizon) for horizon in wanted["horizons"] for level in wanted["levels"]]
    # The headings do not depend on the rows, of which there may be none.
    rows = [_flat(row, cases) for row in [RunRow(series_id="", name="", status="failed"), *(result.rows or [])]]
    return result, {name: [row[name] for row in rows[1:]] for name in rows[0]}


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
        }
    )
