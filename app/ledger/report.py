"""The coverage tests as one page to print. It loads nothing, and runs no script."""

import base64
import io
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from volserve.app.context import Context
from volserve.app.ledger.coverage import TrackRecord, track_record
from volserve.app.ledger.parameters import CoverageOptions
from volserve.app.ledger.records import LedgerSubject
from volserve.app.ledger.results import LedgerCoverage, SubjectCoverage

if TYPE_CHECKING:
    from jinja2 import Template
    from matplotlib.axes import Axes

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
}
MOST_CHARTS, MOST_LISTED_BREACHES = 12, 40
_INK, _GREY, _RED = "#1f3a5f", "#9aa3ad", "#c0392b"


def printable(
    context: Context, found: Sequence[LedgerSubject], tested: LedgerCoverage, options: CoverageOptions
) -> str:
    """Every row is in the table. The portfolios, and the series that fared worst, get a chart too."""
    by_id = {each.id: each for each in found}
    charted = sorted(tested.rows, key=_concern)[:MOST_CHARTS]
    records = filter(None, (track_record(context, by_id[each.subject_id], options) for each in charted))
    return _template().render(
        tested=tested,
        options=options,
        tags=getattr(options, "tag", ()),
        team=context.caller.team.name,
        made=datetime.now(UTC),
        version=version("volserve"),
        sections=[_section(context, each) for each in records],
        most_listed=MOST_LISTED_BREACHES,
    )


def _concern(row: SubjectCoverage) -> tuple[bool, float]:
    """The excess of breaches, in standard deviations."""
    return row.subject_kind == "series", (row.expected_violations - row.violations) / row.expected_violations**0.5


def _section(context: Context, record: TrackRecord) -> dict[str, Any]:
    rows = {record.entries[row].origin: row for row in np.flatnonzero(record.profits < -record.var).tolist()}
    breaches = [
        entry._asdict()
        | {"loss": -record.profits[row := rows[entry.origin]], "var": record.var[row], "es": record.es[row]}
        for entry in sorted(context.stores.ledger.at_origins(record.tested.subject_id, rows), key=lambda e: e.origin)
    ]
    return {"row": record.tested, "chart": _chart(record), "breaches": breaches}


def _chart(record: TrackRecord) -> str:
    """As a data URL. No text of a user's is drawn in it."""
    # Imported here, since most API processes never draw.
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=(8.5, 2.9), layout="constrained"), io.BytesIO()
    _draw(figure.add_subplot(), record)
    figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None, "Type": None, "Format": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"


def _draw(axes: "Axes", record: TrackRecord) -> None:
    from matplotlib import dates, ticker

    times = np.array([str(each.outcome_date)[:19] for each in record.entries], "datetime64[s]")
    is_breach, is_backtest = record.profits < -record.var, np.array([e.source == "backtest" for e in record.entries])
    if is_backtest.any():
        span: dict[str, Any] = {"where": is_backtest, "transform": axes.get_xaxis_transform(), "step": "mid"}
        axes.fill_between(times, 0, 1, color="#eef0f3", linewidth=0, label="From a backtest", **span)
    axes.vlines(times, 0, record.profits, color=_GREY, linewidth=np.clip(300 / times.size, 0.3, 4), label="Outcome")
    axes.step(times, -record.var, where="mid", color=_INK, linewidth=1.2, label="VaR")
    axes.step(times, -record.es, where="mid", color=_INK, linewidth=0.7, linestyle=":", label="Expected shortfall")
    axes.plot(times[is_breach], record.profits[is_breach], "o", color=_RED, markersize=4, label="Breach")
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=8)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}"


@cache
def _template() -> "Template":
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"amount": _amount, "p": lambda value: "<0.001" if value < 0.001 else f"{value:.3f}"}
    return environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
