"""What follows from a series' values, and is kept with it so that a list need not read them."""

from dataclasses import asdict
from typing import Any

from volserve.app.data.frequency import period_of
from volserve.app.series.quality import findings_of, notices_of
from volserve.app.series.records import History, Terms
from volserve.app.series.selection import select_returns
from volserve.app.series.sides import describe_sides
from volserve.estimation.data.findings import Finding

# Raise it when the same values come to be read in another way. Older summaries are then made again when read.
SUMMARY_VERSION = 2
# The key that marks a summary of which only the count and the last date are up to date.
PROVISIONAL = "is_provisional"


def summary_of(name: str, terms: Terms, history: History) -> dict[str, Any]:
    return summary_and_findings(name, terms, history)[0]


def summary_and_findings(name: str, terms: Terms, history: History) -> tuple[dict[str, Any], list[Finding]]:
    selected = select_returns(history, terms)
    findings = findings_of(name, terms, history, selected)
    dates = selected.timeline.labels if selected.timeline else None
    first, last = (str(dates[0]), str(dates[-1])) if dates is not None and dates.size else (None, None)
    bearing = [each for each in findings if each.bears_on_figures]
    summary = {
        "version": SUMMARY_VERSION,
        "observations": selected.size,
        "missing_returns": int((selected.returns.spans == 0).sum()),
        "first_date": first,
        "last_date": last,
        "unit": selected.returns.unit,
        "unit_assumed": selected.unit_assumed,
        "periods_per_year": selected.periods_per_year,
        "period": period_of(selected.periods_per_year, dates),
        "columns": describe_sides(history, selected.returns.rows),
        "warnings": list(map(asdict, notices_of(findings, terms, history))),
        "doubts": list(map(asdict, notices_of(bearing, terms, history))),
        "is_frozen": any(each.code == "stale_prices" and each.row == history.values.size - 1 for each in findings),
    }
    return summary, findings
