"""What the ledger is asked with."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Annotated, Literal, Self

from fastapi import Query
from pydantic import AfterValidator, ConfigDict, Field, model_validator

from volserve.app.data.schemas import DateRange, Day
from volserve.app.http.names import Name, Tags
from volserve.app.http.schemas import RequestSchema
from volserve.app.http.tables import FormatName
from volserve.app.ledger.records import HEADLINE_LEVEL, Case, Source
from volserve.app.ledger.store import EntryFilter
from volserve.app.outlook.parameters import Level, RiskHorizon, Side

END_OF_TIME = "9999-99"


def after(moment: str | None) -> str:
    """The text that sorts just after every origin up to this date or time. A time is compared as it is written."""
    if moment is None:
        return END_OF_TIME
    instant = datetime.fromisoformat(moment).replace(tzinfo=None, microsecond=0)
    if instant.year == datetime.max.year:  # noqa: DTZ901
        return END_OF_TIME
    is_day = len(moment) == len("YYYY-MM-DD")
    return (instant + timedelta(days=1)).date().isoformat() if is_day else (instant + timedelta(seconds=1)).isoformat()


def _checked_moment(text: str | None) -> str | None:
    if text is None:
        return None
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!a:.40} is no date. Write it like 2020-03-02, or 2020-03-02T15:30.") from None
    return instant.isoformat() if len(text) > len("YYYY-MM-DD") else instant.date().isoformat()


AsOf = Annotated[
    str | None,
    Query(description="A past date or time: what was reported with that origin, or with the last one before it."),
    AfterValidator(_checked_moment),
]


@dataclass(frozen=True)
class Wanted:
    """Each level at each horizon, on one side."""

    side: Side
    levels: tuple[float, ...]
    horizons: tuple[int, ...]

    @classmethod
    def of(cls, side: Side | None, levels: list[float] | None, horizons: list[int] | None) -> "Wanted":
        return cls(
            side or "long", tuple(dict.fromkeys(levels or [HEADLINE_LEVEL])), tuple(dict.fromkeys(horizons or [1]))
        )

    @cached_property
    def cases(self) -> list[Case]:
        return [(self.side, level, horizon) for horizon in self.horizons for level in self.levels]


class _Origins(DateRange):
    model_config = ConfigDict(strict=False)

    from_date: Day | None = None
    """Only origins of this date and later."""
    to_date: Day | None = None
    """Only origins of this date and earlier."""
    level: Level = HEADLINE_LEVEL
    """0.95, 0.975 or 0.99; or one that a schedule reported."""
    side: Side = "long"
    """For series. A portfolio's positions have their own signs."""

    @property
    def case(self) -> Case:
        return self.side, self.level, 1

    def entry_filter(self, subject_id: str | None) -> EntryFilter:
        return EntryFilter(subject_id, first=self.from_date, before=self.to_date and after(self.to_date))


class HistoryOptions(_Origins):
    revisions: bool = False
    """Every revision of each origin, and not only the last."""
    last: int | None = Field(default=None, ge=1, le=10**6)
    """Only so many rows, from the end."""
    format: FormatName = "json"
    """The form of the answer."""


class EntriesOptions(_Origins):
    series_id: Name | None = None
    """Only this series, by id or name."""
    portfolio_id: Name | None = None
    """Only this portfolio, by id or name."""
    tag: Tags = Field(default_factory=list)
    """Only series with this tag; repeat it for several."""
    breaches: bool = False
    """Only the entries whose 99% VaR was breached, for a long position."""
    revisions: bool = False
    """Every revision of each origin, and not only the last."""
    limit: int | None = Field(default=None, ge=1, le=1000)
    """The most items on a page: by default 200, and as CSV all."""
    cursor: str | None = Field(default=None, pattern=r"^[0-9T:.+-]{10,40}_[0-9a-f]{32}_[0-9]{1,9}$")
    """The last page's `next`."""
    format: FormatName = "json"
    """The form of the answer."""

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if sum(map(bool, (self.series_id, self.portfolio_id, self.tag))) > 1:
            raise ValueError("Send only one of `series_id`, `portfolio_id` and `tag`.")
        if self.breaches and self.case != ("long", HEADLINE_LEVEL, 1):
            raise ValueError(
                "`breaches` are those of a long position at 0.99. Remove it, and read each item's `breach`."
            )
        return self


class CoverageOptions(_Origins):
    source: list[Source] = Field(default_factory=list, max_length=3)
    """Only entries of this source; repeat it for several. By default all."""
    format: Literal[FormatName, "html"] = "json"
    """`html` is a report with charts, to print."""


class BookCoverageOptions(CoverageOptions):
    tag: Tags = Field(default_factory=list)
    """Only the series with this tag; repeat it for several. By default every series and portfolio."""


class PastRequest(RequestSchema):
    """Where a past is to come from."""

    backtest_id: str
    """A backtest of the series, or a joint backtest of the portfolio: long, for one period, with the level 0.99."""


Horizons = Annotated[
    list[RiskHorizon] | None,
    Query(max_length=10, description="Periods, from 1 to 252; repeat it for several. By default 1."),
]
