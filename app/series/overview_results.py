"""The book as the API shows it: each series with its latest figures."""

from volserve.app.data.schemas import Unit
from volserve.app.http.schemas import Notice, Schema
from volserve.app.models.schemas import Model


class OverviewChange(Schema):
    """The figures less the last ones for an earlier date, in the series' unit."""

    since: str
    """That date."""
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
    var: float | None = None
    """A long position's value at risk at 0.99, for one period. Null if it needs a regressor's next value."""
    es: float | None = None
    """Its expected shortfall."""
    change: OverviewChange | None = None
    """After new returns, from the fit's own figures; else from those of the last fit that ended earlier."""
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
