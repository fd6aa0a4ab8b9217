"""What portfolios answer with."""

from datetime import datetime

from pydantic import Field

from volserve.app.http.schemas import Notice, Schema
from volserve.app.joint_fits.results import JointAnswer
from volserve.app.limits.schemas import PortfolioLimit


class HeldPosition(Schema):
    """A position of a stored portfolio."""

    name: str
    """What answers call it."""
    series: str
    """Its series' name."""
    series_id: str
    """Its series' id."""
    value: float | None
    """Its market value, in its own currency."""
    quantity: float | None
    """Its number of units."""
    sensitivity: float | None
    """Its profit from a rise of 1 in a level."""
    multiplier: float | None
    """What a unit's price is multiplied by."""
    currency: str
    """That of its value or its price."""
    tag: str | None
    """By which contributions are added up."""


class Portfolio(Schema):
    """A stored portfolio."""

    id: str
    """Names the portfolio in its routes, as its name does."""
    name: str
    """Unique, whatever its letter case."""
    currency: str
    """That of all its figures."""
    exchange_rates: dict[str, str]
    """For each other currency, its series' name; after `1/` if that is quoted the other way round."""
    positions: list[HeldPosition]
    """In the order in which they were given."""
    limits: list[PortfolioLimit] = Field(default_factory=list)
    """As they were set. `/v1/limits` gives their use."""
    fit_id: str | None
    """Its current joint fit: the newest that has succeeded."""
    warnings: list[Notice]
    """Just after a file was read: what was made of it."""
    created_at: datetime
    """When it was made."""
    updated_at: datetime
    """When it was last changed."""


class PortfolioPage(Schema):
    """Portfolios, newest first."""

    items: list[Portfolio]
    """This page's portfolios."""
    next: str | None
    """Send as `cursor` for the next page. Null on the last."""


class StressRow(Schema):
    """What one scenario does to today's positions."""

    name: str
    """Its name, or else its dates or its shocks."""
    profit: float
    """In the portfolio's currency; negative for a loss."""
    profits: dict[str, float]
    """By position."""
    tags: dict[str, float]
    """By tag. Empty if no position has one."""
    moves: dict[str, float]
    """By series: its simple return, or for a level its change."""
    inferred: list[str]
    """The series that the scenario gives no move, and that move as the model expects."""


class Stress(JointAnswer):
    """A portfolio's profits in given scenarios."""

    currency: str
    """That of the profits."""
    rows: list[StressRow]
    """In the order of the request."""
