"""The charts that --plot saves."""

from matplotlib.figure import Figure

from volserve.client.charts import BLUE, label_dates, literal, new_chart
from volserve.client.kinds import BacktestJob, ComparisonJob, FitJob, RunJob
from volserve.client.options import Future
from volserve.client.outlook import PLOTTED_HORIZON
from volserve.client.series import Series
from volserve.client.tabular import Columns

_LARGEST_OF_A_RUN = 30


def chart_of(
    subject: FitJob | Series | ComparisonJob | BacktestJob | RunJob | Columns,
    future: Future | None = None,
    periods: int | None = None,
) -> Figure:
    """`future` goes so many periods ahead."""
    match subject:
        case FitJob() | Series():
            return subject.plot(min(periods or PLOTTED_HORIZON, PLOTTED_HORIZON), future=future)
        case RunJob():
            return _largest_losses(subject)
        case Columns():
            return _closes(subject)
    return subject.plot()


def _largest_losses(job: RunJob) -> Figure:
    [axes] = (chart := new_chart()).panels()
    # A figure in a column's own unit has no place on a scale of percent.
    rows = [row for row in job.report() if row.unit != "absolute"]
    losses = [(row.var * (100 if row.unit == "decimal" else 1), row.name or "") for row in rows if row.var]
    largest = sorted(losses)[-_LARGEST_OF_A_RUN:]
    axes.barh([literal(name) for _, name in largest], [var for var, _ in largest], color=BLUE)
    axes.set_xlabel("99% VaR of one period, percent")
    return chart


def _closes(table: Columns) -> Figure:
    [axes] = (chart := new_chart()).panels()
    for name in table.keys() - {"date"}:
        axes.plot(table[name], linewidth=1, label=literal(name))
    axes.set_ylabel("Simulated close")
    axes.legend(frameon=False)
    label_dates(axes, table.get("date"))
    return chart
