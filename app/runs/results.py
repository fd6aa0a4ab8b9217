"""What a run answers with."""

from typing import Literal

from volserve.app.data.schemas import Unit
from volserve.app.http.schemas import Notice, Schema
from volserve.app.jobs.announcing import RunOutcome
from volserve.app.jobs.schemas import Job
from volserve.app.joint_fits.results import PortfolioFigure
from volserve.app.models.schemas import Model
from volserve.app.outlook.parameters import Side
from volserve.app.schedules.schemas import Task

Flag = Literal[
    "stale", "no_new_data", "stale_prices", "suspect_data", "not_converged", "parameter_move", "volatility_move"
]


class RunRequest(Task):
    """What the schedule asked for when the run was queued."""

    schedule_id: str
    """The schedule."""
    due_at: str | None
    """The time that it fell due, in UTC; null for a run that was asked for."""
    business_date: str | None = None
    """The date that `stale` is judged against, if it was given."""
    time_zone: str
    """The schedule's zone."""
    series: int
    """The number of series."""
    portfolio_ids: list[str] = []  # noqa: RUF012
    """The portfolios."""


class RiskFigure(Schema):
    """A position's losses, as positive numbers in the series' unit."""

    level: float
    """The confidence level."""
    horizon: int
    """The number of periods."""
    var: float
    """The value at risk."""
    es: float
    """The expected shortfall."""


class Change(Schema):
    """This run's figures less those of the schedule's last one, in the series' unit."""

    volatility: float | None
    """Of `volatility`."""
    var: float
    """Of `var`."""
    es: float
    """Of `es`."""
    parameters: dict[str, float]
    """Each parameter's move, in the last run's standard deviations. Empty if the model is another."""


class Parameter(Schema):
    """A parameter's estimate."""

    estimate: float | None
    """The posterior mean or the point estimate."""
    sd: float | None
    """The posterior standard deviation or the standard error."""


class RunRow(Schema):
    """One series' outcome. Without a result its figures are null, and `error` says why."""

    series_id: str
    """The series."""
    name: str | None
    """Its name; null if it had been deleted."""
    status: Literal["succeeded", "failed", "cancelled"]
    """That of its fit."""
    error: str | None = None
    """The cause and the remedy."""
    fit_id: str | None = None
    """Its fit, under `/v1/fits`; after a comparison, that of the most probable model that converged."""
    became_current: bool | None = None
    """Whether that fit became the series' current one when it ended. Null in a run of an earlier version."""
    comparison_id: str | None = None
    """Its comparison, under `/v1/comparisons`."""
    model: Model | None = None
    """The fit's model."""
    last_date: str | None = None
    """The last return's date, which the figures look on from."""
    unit: Unit | None = None
    """The unit of the figures."""
    unit_assumed: bool | None = None
    """Whether the unit was guessed from the size of the returns."""
    period: str | None = None
    """The period that the figures are for, such as `day` or `week`."""
    side: Side = "long"
    """That of the VaR and the expected shortfall."""
    volatility: float | None = None
    """The next period's: the root of its expected variance. Null where far tails drive that above its band."""
    var: float | None = None
    """The value at risk at 0.99, for one period. Null, with a warning, if it needs a `future`."""
    es: float | None = None
    """The expected shortfall at 0.99, for one period."""
    risk: list[RiskFigure] = []  # noqa: RUF012
    """Every level and horizon that the schedule asks for."""
    parameters: dict[str, Parameter] = {}  # noqa: RUF012
    """The fit's estimates."""
    change: Change | None = None
    """Null unless the series had figures in the schedule's last run too."""
    flags: list[Flag] = []  # noqa: RUF012
    """What deserves a look."""
    warnings: list[Notice] = []  # noqa: RUF012
    """Those of the data, of the fit and of its risk, the gravest first."""
    start: Literal["cold", "warm"] | None = None
    """How its fit began. The fit's own `start` says why."""


class PortfolioRunRow(Schema):
    """One portfolio's outcome. Without a result it has no figures, and `error` says why."""

    portfolio_id: str
    """The portfolio."""
    name: str | None
    """Its name; null if it had been deleted."""
    status: Literal["succeeded", "failed", "cancelled"]
    """That of its joint fit."""
    error: str | None = None
    """The cause and the remedy."""
    fit_id: str | None = None
    """Its fit, under `/v1/joint-fits`."""
    last_date: str | None = None
    """The date that the figures look on from."""
    currency: str | None = None
    """That of the figures."""
    risk: list[PortfolioFigure] = []  # noqa: RUF012
    """Every level and horizon that the schedule asks for."""
    warnings: list[Notice] = []  # noqa: RUF012
    """Those of its series and of its fit, the gravest first."""


class RunResult(Schema):
    """A run's report."""

    run_id: str | None = None
    """The run. Null in a result of the first release."""
    outcome: RunOutcome | None = None
    """`failed` if it estimated nothing or was cut short, and `partial` if any row failed. Null likewise."""
    succeeded: int
    """The series that have figures."""
    failed: int
    """The others."""
    portfolios_failed: int = 0
    """The portfolios that have no new figures."""
    flagged: int
    """The series with a flag."""
    warm: int = 0
    """The series whose fit started from the last one."""
    previous_run_id: str | None
    """The run that changes are measured from."""
    warnings: list[Notice]
    """About the run as a whole."""
    cpu_seconds: float
    """The processor time of the run and of all its fits."""
    rows: list[RunRow] | None = None
    """A row for each series. Null in a list of jobs."""
    portfolios: list[PortfolioRunRow] = []  # noqa: RUF012
    """A row for each portfolio."""


class RunJob(Job):
    """A run and its outcome. It succeeds once every series has had its turn, whatever became of each."""

    request: RunRequest
    """What the schedule asked for."""
    result: RunResult | None
    """Null until the job has succeeded."""
