"""The figures that `plot` returns. They leave matplotlib's settings and pyplot's state alone."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from volserve.client.joint_tables import Covariance, Factor
from volserve.client.results import ComparisonResult
from volserve.client.tables import BacktestRows, Forecast, ReturnsTable, Volatility

GREY, BLUE, ORANGE, RED = "#8a94a3", "#2563c9", "#d97a16", "#c92f2f"
_MOST_NAMED, _MOST_NUMBERED = 40, 10


class Chart(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def panels(self, rows: int = 1, columns: int = 1, **options: Any) -> list[Axes]:
        panels = list(self.subplots(rows, columns, squeeze=False, **options).flat)
        for axes in panels:
            axes.spines[["top", "right"]].set_visible(False)
        return panels

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def new_chart(title: str | None = None) -> Chart:
    chart = Chart(figsize=(10, 5.5), layout="constrained")
    if title:
        chart.suptitle(literal(title), x=0.01, ha="left", fontweight="bold")
    return chart


def literal(text: str) -> str:
    """A name with dollar signs is no formula."""
    return text.replace("$", r"\$")


def volatility(title: str, data: ReturnsTable, path: Volatility, forecast: Forecast | None) -> Figure:
    above, below = (chart := new_chart(title)).panels(2, sharex=data.dates == path.dates)
    above.plot(data.returns, color=GREY, linewidth=0.5)
    above.set_ylabel(f"Return, {data.unit}")
    past = np.arange(len(path.mean))
    lines: list[tuple[Any, ...]] = [(past, path, path.mean, BLUE, "Volatility, with its 95% band")]
    if forecast:
        lines.append((past[-1] + np.array(forecast.step), forecast, forecast.volatility, ORANGE, "Forecast"))
    if path.high_regime:
        shade: dict[str, Any] = {
            "color": RED,
            "alpha": 0.12,
            "linewidth": 0,
            "label": "Probability of the high regime, from 0 to 1",
        }
        below.fill_between(past, path.high_regime, transform=below.get_xaxis_transform(), **shade)
    for steps, band, line, colour, label in lines:
        below.fill_between(steps, band.lower, band.upper, color=colour, alpha=0.2, linewidth=0)
        below.plot(steps, np.array(line, dtype=float), color=colour, linewidth=1, label=label)
    below.set(ylabel=f"Volatility of a period, {path.unit}", ylim=(0, None))
    below.legend(frameon=False)
    label_dates(above, data.dates)
    label_dates(below, path.dates)
    return chart


def ranking(result: ComparisonResult) -> Figure:
    [axes] = (chart := new_chart(f"{len(result.models)} models on {result.observations:,} returns")).panels()
    ranked = sorted(result.models, key=lambda each: each.probability or 0)
    bars = axes.barh(
        [literal(str(each.model)) for each in ranked], [each.probability or 0 for each in ranked], color=BLUE
    )
    notes = [
        "failed" if e.probability is None else f"{e.probability:.1%}" + ", not converged" * (not e.converged)
        for e in ranked
    ]
    axes.bar_label(bars, notes, padding=3)
    axes.set(xlabel="Posterior probability", xlim=(0, 1.08))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return chart


def violations(title: str, rows: BacktestRows, level: float | None, *, is_short: bool) -> Figure:
    if (key := max(rows.var, key=float) if level is None else str(level)) not in rows.var:
        raise ValueError(f"The backtest has the levels {', '.join(rows.var)}. Choose one of them.")
    [axes] = (chart := new_chart(title)).panels()
    realised, sign = np.array(rows.realised), 1 if is_short else -1
    limit = sign * np.array(rows.var[key])
    [days] = np.nonzero(sign * realised > sign * limit)
    axes.plot(realised, color=GREY, linewidth=0.5, label="Return")
    axes.plot(limit, color=BLUE, linewidth=1, label=f"{100 * float(key):g}% VaR")
    expected = (1 - float(key)) * realised.size
    axes.scatter(days, realised[days], 16, RED, zorder=3, label=f"{days.size} violations, {expected:.1f} expected")
    axes.set_ylabel(f"Return, {rows.unit}")
    axes.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
    label_dates(axes, rows.dates)
    return chart


def dependence(factor: Factor, covariance: Covariance) -> Figure:
    """The common factor's volatility, where there is one, and the next period's correlations."""
    names, after = list(map(literal, covariance.names)), covariance.origin or "the last return"
    chart = new_chart(f"Joint fit of {len(names)} series")
    *left, right = chart.panels(1, 2 if factor.volatility else 1)
    for axes in left:
        axes.plot(factor.volatility, color=BLUE, linewidth=1)
        axes.set(title="The common factor's volatility", ylim=(0, None))
        label_dates(axes, factor.dates, 4)
    chart.colorbar(right.imshow(covariance.correlation, cmap="RdBu", vmin=-1, vmax=1), shrink=0.7)
    right.set_title(f"Correlations after {after}")
    right.spines[:].set_visible(False)
    if len(names) <= _MOST_NAMED:
        right.set_xticks(range(len(names)), names, rotation=90, fontsize=8)
        right.set_yticks(range(len(names)), names, fontsize=8)
    for (row, column), value in np.ndenumerate(covariance.correlation) if len(names) <= _MOST_NUMBERED else ():
        ink = "white" if abs(value) > 0.6 else "black"
        right.text(column, row, f"{value:.2f}", ha="center", va="center", fontsize=8, color=ink)
    return chart


def label_dates(axes: Axes, dates: Sequence[str] | None, most: int = 7) -> None:
    """Rows are evenly spaced, as the model sees them. The ticks stand where a year or a month begins, if they can."""

    def label(position: float, _: Any) -> str:
        return dates[int(position)][:10] if dates and 0 <= position < len(dates) else ""

    axes.margins(x=0.01)
    if not dates:
        return
    for length in (4, 7):
        starts = [row for row in range(1, len(dates)) if dates[row][:length] != dates[row - 1][:length]]
        if len(starts) >= 3:
            shown = starts[:: math.ceil(len(starts) / (most + 3))]
            axes.set_xticks(shown, [dates[row][:length] for row in shown])
            return
    axes.xaxis.set(major_locator=MaxNLocator(most, integer=True), major_formatter=FuncFormatter(label))
