"""The charts that --plot saves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from volserve.client.errors import FUTURE_NEEDED, ServiceError
from volserve.client.kinds import BacktestJob, ComparisonJob, FitJob, RunJob
from volserve.client.options import Future
from volserve.client.series import Series
from volserve.client.tables import Forecast
from volserve.client.tabular import Columns

_GREY, _BLUE, _ORANGE, _RED = "#8a94a3", "#2563c9", "#d97a16", "#c92f2f"
_LARGEST_OF_A_RUN, _AHEAD = 30, 63


def chart_of(
    subject: FitJob | Series | ComparisonJob | BacktestJob | RunJob | Columns,
    future: Future | None = None,
    periods: int | None = None,
) -> Figure:
    """`future` goes so many periods ahead."""
    # A name with dollar signs is no formula.
    rcParams.update({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False})
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    match subject:
        case FitJob() | Series():
            _volatility(figure, subject, _forecast(subject, future, min(periods or _AHEAD, _AHEAD)))
        case ComparisonJob():
            _ranking(figure.subplots(), subject)
        case BacktestJob():
            _violations(figure.subplots(), subject)
        case RunJob():
            _largest_losses(figure.subplots(), subject)
        case _:
            _closes(figure.subplots(), subject)
    return figure


def _forecast(subject: FitJob | Series, future: Future | None, periods: int) -> Forecast | None:
    try:
        return subject.forecast(periods, future=future)
    except ServiceError as error:
        if error.code != FUTURE_NEEDED:
            raise
        return None


def _volatility(figure: Figure, subject: FitJob | Series, forecast: Forecast | None) -> None:
    data, path = subject.returns(), subject.volatility()
    above, below = figure.subplots(2, sharex=data.dates == path.dates)
    above.plot(data.returns, color=_GREY, linewidth=0.5)
    above.set_ylabel(f"Return, {data.unit}")
    past = np.arange(len(path.mean))
    lines: list[tuple[Any, ...]] = [(past, path, path.mean, _BLUE, "Volatility, with its 95% band")]
    if forecast:
        lines.append((past[-1] + np.array(forecast.step), forecast, forecast.volatility, _ORANGE, "Forecast"))
    if path.high_regime:
        shade = {"color": _RED, "alpha": 0.12, "linewidth": 0, "label": "Probability of the high regime, from 0 to 1"}
        below.fill_between(past, path.high_regime, transform=below.get_xaxis_transform(), **shade)
    for steps, band, line, colour, label in lines:
        below.fill_between(steps, band.lower, band.upper, color=colour, alpha=0.2, linewidth=0)
        below.plot(steps, np.array(line, dtype=float), color=colour, linewidth=1, label=label)
    below.set(ylabel=f"Volatility of a period, {path.unit}", ylim=(0, None))
    below.legend(frameon=False)
    _label_dates(above, data.dates)
    _label_dates(below, path.dates)


def _ranking(axes: Axes, job: ComparisonJob) -> None:
    ranked = sorted(job.result.models, key=lambda each: each.probability or 0)
    bars = axes.barh([str(each.model) for each in ranked], [each.probability or 0 for each in ranked], color=_BLUE)
    axes.bar_label(bars, ["failed" if each.probability is None else f"{each.probability:.1%}" for each in ranked])
    axes.set(xlabel="Posterior probability", xlim=(0, 1.05))


def _violations(axes: Axes, job: BacktestJob) -> None:
    rows = job.rows()
    realised, level = np.array(rows.realised), max(rows.var, key=float)
    sign = 1 if job.request.get("side") == "short" else -1
    limit = sign * np.array(rows.var[level])
    [days] = np.nonzero(sign * realised > sign * limit)
    axes.plot(realised, color=_GREY, linewidth=0.5, label="Return")
    axes.plot(limit, color=_BLUE, linewidth=1, label=f"{100 * float(level):g}% VaR")
    expected = (1 - float(level)) * realised.size
    axes.scatter(days, realised[days], 16, _RED, zorder=3, label=f"{days.size} violations, {expected:.1f} expected")
    axes.set_ylabel(f"Return, {rows.unit}")
    axes.legend(frameon=False, ncols=3)
    _label_dates(axes, rows.dates)


def _largest_losses(axes: Axes, job: RunJob) -> None:
    # A figure in a column's own unit has no place on a scale of percent.
    rows = [row for row in job.report() if row.unit != "absolute"]
    losses = [(row.var * (100 if row.unit == "decimal" else 1), row.name or "") for row in rows if row.var]
    largest = sorted(losses)[-_LARGEST_OF_A_RUN:]
    axes.barh([name for _, name in largest], [var for var, _ in largest], color=_BLUE)
    axes.set_xlabel("99% VaR of one period, percent")


def _closes(axes: Axes, table: Columns) -> None:
    for name in table.keys() - {"date"}:
        axes.plot(table[name], linewidth=1, label=name)
    axes.set_ylabel("Simulated close")
    axes.legend(frameon=False)
    _label_dates(axes, table.get("date"))


def _label_dates(axes: Axes, dates: Sequence[str] | None) -> None:
    """Rows are evenly spaced, as the model sees them."""

    def label(position: float, _: Any) -> str:
        return dates[int(position)][:10] if dates and 0 <= position < len(dates) else ""

    axes.margins(x=0.01)
    if dates:
        axes.xaxis.set(major_locator=MaxNLocator(7, integer=True), major_formatter=FuncFormatter(label))
