"""What portfolios are made, changed and questioned with."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from volserve.app.data.schemas import DateRange, Resampling
from volserve.app.files.schemas import DecimalMark, Label, Separator
from volserve.app.http.names import Name
from volserve.app.http.schemas import RequestSchema, Schema
from volserve.app.joint_fits.schemas import Amount, RiskRequest, Seed
from volserve.app.limits.schemas import PortfolioLimits
from volserve.app.outlook.parameters import RiskHorizon
from volserve.estimation.portfolio.panel import MOST_SERIES

MOST_POSITIONS, MOST_CURRENCIES, MOST_SCENARIOS = 2000, 100, 100
SIZES = ("value", "quantity", "sensitivity")
_MINOR_UNITS = {
    "GBp": "GBP",
    "GBX": "GBP",
    "ZAc": "ZAR",
    "ZAC": "ZAR",
    "ILA": "ILS",
    "ILs": "ILS",
    "USd": "USD",
    "USX": "USD",
}


def checked_currency(text: str) -> str:
    if major := _MINOR_UNITS.get(text, _MINOR_UNITS.get(text.upper())):
        raise ValueError(f"{text} is a hundredth of {major}. Write {major}, and give a quantity the `multiplier` 0.01.")
    if not re.fullmatch("[A-Za-z]{3,5}", text):
        raise ValueError(f"{text!a:.40} is no currency. Write its code, such as USD.")
    return text.upper()


Currency = Annotated[str, AfterValidator(checked_currency)]
_Rates = Annotated[dict[Currency, Label], Field(max_length=MOST_CURRENCIES)]
Size = Literal["value", "quantity", "sensitivity"]


class Position(RequestSchema):
    """A holding of a stored series. It has one of `value`, `quantity` and `sensitivity`, negative if short."""

    series: Label
    """The series' id or name."""
    value: Amount | None = None
    """Its market value, in its own currency. It stays the same as the price moves."""
    quantity: Amount | None = None
    """A number of units, which are valued at the series' last price."""
    sensitivity: Amount | None = None
    """For a level, such as a yield: the profit from a rise of 1 in its own unit."""
    multiplier: float | None = Field(default=None, gt=0, le=1e12)
    """With `quantity`: a contract's size, or 0.01 for a price in pence."""
    currency: Currency | None = None
    """That of its value or its price. By default the portfolio's; for a trade, that in which its series is held."""
    name: Name | None = None
    """What answers call it; by default its series' name. Positions of one name are shown as one."""
    tag: Name | None = None
    """A book, a strategy or a sector, by which contributions are added up."""

    @model_validator(mode="after")
    def _require_one_size(self) -> Self:
        if sum(getattr(self, name) is not None for name in SIZES) != 1:
            raise ValueError("A position has exactly one of `value`, `quantity` and `sensitivity`. Send one.")
        if self.multiplier is not None and self.quantity is None:
            raise ValueError("`multiplier` has a meaning only with `quantity`. Remove it.")
        return self


Positions = Annotated[list[Position], Field(min_length=1, max_length=MOST_POSITIONS)]


class PositionsRequest(RequestSchema):
    """All of a portfolio's positions."""

    positions: Positions
    """Its positions."""


class PortfolioRequest(PositionsRequest):
    """Positions in stored series, and the currency in which their risk is told."""

    name: Name
    """Unique, whatever its letter case."""
    currency: Currency = "USD"
    """That of all its figures."""
    exchange_rates: _Rates = Field(default_factory=dict)
    """For each other currency: the series, by id or name, of its price in the portfolio's. Write `1/` before a series
    that is quoted the other way round, as in `{"JPY": "1/USDJPY"}`."""
    limits: PortfolioLimits = Field(default_factory=list)
    """On its VaR or expected shortfall, or on a tag's."""


class PortfolioChange(RequestSchema):
    """Each field that is sent replaces the portfolio's, whole."""

    name: Name = ""
    """A new name."""
    currency: Currency = ""
    """That of its figures. Its positions keep their own, so send `exchange_rates` with it."""
    exchange_rates: _Rates = Field(default_factory=dict)
    """All its exchange rates."""
    positions: Positions = Field(default_factory=list)
    """All its positions."""
    limits: PortfolioLimits = Field(default_factory=list)
    """All its limits."""


class PositionsFileOptions(Schema):
    """None is needed unless a 422 asks for it."""

    model_config = ConfigDict(extra="forbid")

    size: Size | None = None
    """Which column gives the positions' size, if the file has several; or what a column named `position` holds."""
    series_column: Label | None = None
    """The header of the column that names the series."""
    tag_column: Label | None = None
    """The header of the column that holds the tags."""
    sheet: Label | None = None
    """A workbook's sheet."""
    encoding: Label | None = None
    """The text's encoding, such as `cp1251`."""
    separator: Separator | None = None
    """What parts the fields of a line."""
    decimal: DecimalMark | None = None
    """The decimal mark."""


class NewPortfolioOptions(PositionsFileOptions):
    name: Name | None = None
    """For a file: the portfolio's name."""
    currency: Currency | None = None
    """For a file: the currency of its figures; USD by default."""
    exchange_rate: list[Label] = Field(default_factory=list, max_length=MOST_CURRENCIES)
    """For a file: a currency and its series, such as `EUR:EURUSD` or `JPY:1/USDJPY`; repeat it for several."""


class PortfolioFitRequest(Resampling):
    """How the portfolio's series are read. A schedule repeats it."""

    seed: Seed | None = None
    """For the simulated figures. By default that of its last fit, so that a change in them is no noise."""


class WhatIfRequest(RiskRequest):
    """Trades to add to the portfolio's positions."""

    trades: list[Position] = Field(default_factory=list, max_length=MOST_POSITIONS)
    """Each is like a position, and may be in a series that the portfolio does not hold."""


class StressScenario(DateRange):
    """A replay of the moves from the close of `from_date` to that of `to_date`; or `shocks`."""

    name: Name | None = None
    """For people."""
    shocks: dict[str, Annotated[float, Field(ge=-1e12, le=1e12)]] | None = Field(
        default=None, min_length=1, max_length=MOST_SERIES
    )
    """By a series' id or name: its simple return, such as -0.1 for a fall of 10%; for a level, its change."""

    @model_validator(mode="after")
    def _require_one_kind(self) -> Self:
        dates = [each for each in (self.from_date, self.to_date) if each]
        if len(dates) != (0 if self.shocks else 2):
            raise ValueError("A scenario has either `from_date` and `to_date`, or `shocks`. Send one of the two.")
        if dates and self.from_date == self.to_date:
            raise ValueError("A replay runs from one close to a later one. For one day, begin on the day before.")
        return self


class StressRequest(RequestSchema):
    """Scenarios for today's positions."""

    scenarios: list[StressScenario] = Field(min_length=1, max_length=MOST_SCENARIOS)
    """Each gets a row."""
    horizon: RiskHorizon = 10
    """The periods of the covariances by which a series moves with the others, where a scenario gives it no move."""
