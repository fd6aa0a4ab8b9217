"""The book as the API shows it: each series with its latest figures."""

from volserve.app.data.schemas import Unit
from volserve.app.http.schemas import Notice, Schema
from volserve.app.limits.schemas import LimitUse
from volserve.app.models.schemas import Model
from volserve.app.outlook.parameters import Side
from volserve.app.runs.results import RiskFigure


class OverviewChange(Schema):
    """The figures less those of the previous origin, in the series' unit."""

    since: str
    """That origin."""
    volatility: float | None
    """Of `volatility`."""
    var: float
    """Of `var`."""
    es: float
    """Of `es`."""


class OverviewRow(Schema):
    """A series with its current fit's figures. They are null without one, and after an `error`."""

    series_id: str
    """The series."""
    name: str
    """Its name."""
    tags: list[str]
    """Its tags."""
    ended: bool = False
    """Whether it is delisted or expired. It then has no figures and no warnings here."""
    last_date: str | None
    """The date that the figures look on from; without them, that of the last return."""
    unit: Unit
    """The unit of the figures."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""
    periods_per_year: float
    """How many periods a year has."""
    period: str
    """The period that the figures are for, such as `day` or `week`."""
    fit_id: str | None = None
    """Its current fit."""
    model: Model | None = None
    """The fit's model."""
    age_seconds: float | None = None
    """The time since the fit ended."""
    new_returns: int | None = None
    """The returns after the last that the fit saw."""
    volatility: float | None = None
    """The next period's, as `/forecast` gives it."""
    side: Side = "long"
    """That of the VaR and the expected shortfall."""
    level: float = 0.99
    """That of `var` and `es`: the first that was asked for."""
    horizon: int = 1
    """Their number of periods."""
    var: float | None = None
    """The value at risk. Null if it needs a regressor's next value."""
    es: float | None = None
    """The expected shortfall."""
    risk: list[RiskFigure] = []  # noqa: RUF012
    """Every level and horizon that was asked for."""
    change: OverviewChange | None = None
    """Null unless the ledger has the same figure for the previous origin, in the same unit and period."""
    realised: float | None = None
    """The return of the period after that origin."""
    breach: bool | None = None
    """Whether that loss exceeded the VaR that was reported for it. Null beyond one period."""
    limits: list[LimitUse] = []  # noqa: RUF012
    """Each limit's use."""
    warnings: list[Notice]
    """What to know before using the numbers, the gravest first."""
    error: str | None = None
    """Why the fit gives no figures."""


class OverviewPage(Schema):
    """Series, newest first."""

    items: list[OverviewRow]
    """This page's series."""
    next: str | None
    """Send as `cursor`, with the same filters, for the next page. Null on the last."""
