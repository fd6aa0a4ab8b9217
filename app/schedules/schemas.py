"""A schedule, as it is sent and as it is shown."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from volserve.app.comparisons.schemas import ComparisonOptions
from volserve.app.data.schemas import Prefiltering, Resampling
from volserve.app.fits.schemas import FitOptions
from volserve.app.http.names import Name, Tags
from volserve.app.http.schemas import RequestSchema, Schema
from volserve.app.outlook.parameters import MAX_LEVELS, Level, RiskHorizon, Side
from volserve.app.schedules.timing import OVERDUE_MINUTES, checked_cron, checked_zone

MOST_SERIES_IDS = 10_000
_Cron = Annotated[str, Field(max_length=300), AfterValidator(checked_cron)]
_Zone = Annotated[str, AfterValidator(checked_zone)]
_SeriesIds = Annotated[
    list[str], Field(max_length=MOST_SERIES_IDS), AfterValidator(lambda ids: list(dict.fromkeys(ids)))
]
_PortfolioIds = Annotated[list[str], Field(max_length=1000)]
_Days = Annotated[float, Field(ge=0, le=100_000)]


class ScheduledFit(FitOptions, Prefiltering, Resampling):
    """A fit's options, for each series."""


class ScheduledComparison(ComparisonOptions, Prefiltering, Resampling):
    """A comparison's options, for each series. The most probable model that converged gives the series' figures."""


class WantedRisk(RequestSchema):
    """Each level at each horizon."""

    levels: list[Level] = Field(default=[0.99], min_length=1, max_length=MAX_LEVELS)
    """Confidence levels."""
    horizons: list[RiskHorizon] = Field(default=[1], min_length=1, max_length=10)
    """Periods, from 1 to 252."""
    side: Side = "long"
    """That of the series' figures. A portfolio's positions have their own signs."""


class Task(RequestSchema):
    fit: ScheduledFit | None = None
    """The fit to make of each series; the default one, unless there is a `comparison`."""
    comparison: ScheduledComparison | None = None
    """A comparison to make of each series, in place of `fit`."""
    risk: WantedRisk = Field(default_factory=WantedRisk)
    """The risk figures of each row's `risk`."""
    stale_after_days: _Days | None = None
    """A series whose last date is more days before the run is flagged `stale`. By default 4, or 2 slower periods."""
    overdue_after_minutes: float = Field(default=OVERDUE_MINUTES, gt=0, le=1e6)
    """A run that has not ended so long after its time is overdue."""
    official: bool = True
    """False for a challenger, whose fits are reported and never become current. A change holds for earlier fits too."""
    start: Literal["warm", "cold"] = "warm"
    """`warm` lets a `fit` start from the schedule's last one, where that is as exact. `cold` always samples anew."""


class ScheduleRequest(Task):
    """When to estimate which series, and how."""

    name: Name | None = None
    """For people."""
    cron: _Cron
    """Minute, hour, day of month, month and weekday."""
    time_zone: _Zone = "UTC"
    """The IANA zone of `cron`, such as Europe/London."""
    series_ids: _SeriesIds = Field(default_factory=list)
    """The series to estimate, by id or name."""
    tags: Tags = Field(default_factory=list)
    """Also every series that has any of these tags when a run begins."""
    portfolio_ids: _PortfolioIds = Field(default_factory=list)
    """Portfolios, by id or name. Each gets a new joint fit, whose series are read as for its last one."""
    paused: bool = False
    """A paused schedule runs only when asked to."""

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if not (self.series_ids or self.tags or self.portfolio_ids):
            raise ValueError("The schedule names no series. Send `series_ids`, `tags` or `portfolio_ids`.")
        if self.portfolio_ids and not self.official:
            raise ValueError("A portfolio has one joint model, so it has no challenger. Remove `portfolio_ids`.")
        if not (self.series_ids or self.tags) and (self.comparison or self.fit not in (None, ScheduledFit())):
            raise ValueError("`fit` and `comparison` are for single series, and the schedule has none. Remove it.")
        if not (self.series_ids or self.tags) and self.risk.side == "short":
            raise ValueError("`risk.side` is for single series, and the schedule has none. Remove it.")
        if self.fit and self.comparison:
            raise ValueError("The schedule has both `fit` and `comparison`. Send one of them.")
        self.fit = None if self.comparison else self.fit or ScheduledFit()
        return self


class ScheduleChange(Task):
    """Each field that is sent replaces the schedule's, whole. `fit` and `comparison` replace each other."""

    name: Name | None = None
    """For people."""
    cron: _Cron = ""
    """Minute, hour, day of month, month and weekday."""
    time_zone: _Zone = ""
    """The IANA zone of `cron`."""
    series_ids: _SeriesIds = Field(default_factory=list)
    """The series to estimate, by id or name."""
    tags: Tags = Field(default_factory=list)
    """The tags of further series."""
    portfolio_ids: _PortfolioIds = Field(default_factory=list)
    """The portfolios to fit, by id or name."""
    paused: bool = False
    """Whether it runs only when asked to."""

    def applied_to(self, definition: dict[str, Any]) -> dict[str, Any]:
        changed = self.model_dump(include=self.model_fields_set)
        return definition | ({"fit": None, "comparison": None} if self.fit or self.comparison else {}) | changed


class Schedule(Task):
    """A stored schedule."""

    id: str
    """Names the schedule in its routes."""
    name: str | None
    """For people."""
    cron: str
    """Minute, hour, day of month, month and weekday."""
    time_zone: str
    """The zone of `cron`."""
    series_ids: list[str]
    """The series that it names."""
    tags: list[str]
    """The tags of further series."""
    portfolio_ids: list[str] = Field(default_factory=list)
    """The portfolios that it names."""
    paused: bool
    """Whether it runs only when asked to."""
    next_runs: list[datetime]
    """The next five times, in its zone; none while it is paused. A first time in the past is overdue."""
    last_run_id: str | None
    """Its newest run, under `/v1/runs`."""
    created_at: datetime
    """When it was made."""
    updated_at: datetime
    """When it was last changed."""


class SchedulePage(Schema):
    """Schedules, newest first."""

    items: list[Schedule]
    """This page's schedules."""
    next: str | None
    """Send as `cursor` for the next page. Null on the last."""
