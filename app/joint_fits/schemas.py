"""What a joint fit, and the risk of positions in its series, are asked with."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from volserve.app.data.schemas import PeriodsPerYear, ReturnType, Selection, Unit, Values
from volserve.app.http.names import Tags, checked_name
from volserve.app.http.schemas import RequestSchema, WholeNumber
from volserve.app.outlook.parameters import MAX_LEVELS, Level, RiskHorizon
from volserve.estimation.forecast.paths import MAX_PATHS
from volserve.estimation.inference.planning import MAX_SEED
from volserve.estimation.portfolio.panel import MOST_SERIES
from volserve.estimation.portfolio.scenarios import PATHS_UNIT

MOST_HORIZONS, LARGEST_AMOUNT = 10, 1e18


def _checked_keys(named: dict[str, Any]) -> dict[str, Any]:
    if odd := [name for name in named if checked_name(name) != name]:
        raise ValueError(f"The name {odd[0]!a:.60} has spare spaces, or an unusual spelling. Write it plainly.")
    return named


HAS_NAMES = AfterValidator(_checked_keys)
Amount = Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]
Amounts = Annotated[dict[str, Amount], Field(min_length=1, max_length=MOST_SERIES)]
Seed = Annotated[WholeNumber, Field(ge=0, le=MAX_SEED)]
Paths = Annotated[WholeNumber, Field(ge=PATHS_UNIT, le=MAX_PATHS)]
_Columns = Annotated[dict[str, Values], Field(max_length=MOST_SERIES), HAS_NAMES]


class JointOptions(Selection):
    seed: Seed | None = None
    """For the simulated figures; the estimates do not depend on it. By default one is drawn."""


class JointFitRequest(JointOptions):
    """Several series: stored ones, or columns by name."""

    series_ids: list[str] | None = Field(default=None, max_length=MOST_SERIES)
    """Stored series, by id or name. The job keeps a copy of their data."""
    tags: Tags | None = None
    """Also every series that has any of these tags, unless it has ended."""
    returns: _Columns | None = None
    """In place of stored series: returns by name, with a null where a market was closed or a series had not begun."""
    prices: _Columns | None = None
    """Prices by name, in the same form. With `unit` absolute they are levels."""
    dates: Annotated[list[str], Field(fail_fast=True)] | None = None
    """An ISO 8601 date for each row of the columns."""
    unit: Unit | None = None
    """The unit of the columns' returns. `returns` need it, and prices give percent by default."""
    return_type: ReturnType | None = None
    """What `returns` are; `log` by default."""
    periods_per_year: PeriodsPerYear | None = None
    """By default from the dates, or 252 without them."""

    @property
    def columns(self) -> dict[str, list[float | None]] | None:
        return self.prices if self.returns is None else self.returns

    @property
    def names_stored_series(self) -> bool:
        return self.series_ids is not None or self.tags is not None

    @model_validator(mode="after")
    def _require_one_source(self) -> Self:
        posted = [
            name for name in ("returns", "prices", "dates", "unit", "return_type") if getattr(self, name) is not None
        ]
        if self.names_stored_series:
            if posted:
                raise ValueError(f"Stored series bring their own `{posted[0]}`. Remove it, or `series_ids` and `tags`.")
        elif (self.returns is None) == (self.prices is None):
            raise ValueError('Send `series_ids` or `tags`; or one of `returns` and `prices`, like {"name": [...]}.')
        elif self.selects_by:
            raise ValueError(f"`{self.selects_by[0]}` selects from stored series. Remove it, or send `series_ids`.")
        elif self.returns is None and self.return_type:
            raise ValueError("`return_type` describes `returns`; `prices` always become log returns. Remove it.")
        elif self.returns is not None and self.unit is None:
            raise ValueError("Losses in money need the unit of `returns`. Add `unit`: percent, decimal or absolute.")
        return self


class ResolvedJointRequest(JointOptions):
    """A request without its data."""

    series: int
    """The number of series."""
    series_ids: list[str] | None
    """The stored series, with those that the tags found."""
    unit: Unit | None
    """As it was sent."""
    return_type: ReturnType | None
    """As it was sent."""
    periods_per_year: float
    """As given, or as inferred."""
    portfolio_id: str | None = None
    """The portfolio whose series these are."""


class RiskRequest(RequestSchema):
    """A row for each horizon and, within it, for each level."""

    levels: list[Level] = Field(default=[0.99], min_length=1, max_length=MAX_LEVELS)
    """Confidence levels."""
    horizons: list[RiskHorizon] = Field(default=[1], min_length=1, max_length=MOST_HORIZONS)
    """Periods, from 1 to 252."""
    paths: Paths | None = None
    """Scenarios, rounded up to a multiple of 4,096. By default 65,536: more for a high level, and fewer for a long
    horizon of many series."""


class JointRiskRequest(RiskRequest):
    """Positions in a joint fit's series."""

    positions: Amounts
    """By the series' name or id: today's market value, negative if short. For a level, the profit from a rise of 1."""
