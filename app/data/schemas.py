"""The fields that carry a series."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.http.schemas import RequestSchema, Schema

Unit = Literal["percent", "decimal"]
ReturnType = Literal["log", "simple"]
_Values = Annotated[list[float | None], Field(fail_fast=True)]


class SeriesRequest(RequestSchema):
    returns: _Values | None = None
    """Returns, oldest first unless `dates` say otherwise. A null is dropped, with a warning."""
    prices: _Values | None = None
    """Positive prices, in place of `returns`. They become log returns; a return spans any null."""
    dates: Annotated[list[str], Field(fail_fast=True)] | None = None
    """An ISO 8601 date or time for each value. The values are put in their order."""
    unit: Unit | None = None
    """The unit of the returns, and so of the results. Undeclared, returns are taken as decimal when their standard
    deviation is below 0.1, else as percent; prices give percent."""
    return_type: ReturnType | None = None
    """What `returns` are; `log` by default. Simple returns are converted to log returns."""
    tick: float | None = None
    """A zero return is read as smaller than half of this, in the unit of the returns. By default it is found from the
    data."""
    periods_per_year: float | None = Field(default=None, ge=0.01, le=1e12)
    """By default from the dates, or 252 without them."""

    @model_validator(mode="after")
    def _require_one_series(self) -> Self:
        if self.returns is None and self.prices is None:
            raise ValueError("The request has no data. Send `returns` or `prices`, an array of numbers.")
        if self.returns is not None and self.prices is not None:
            raise ValueError("The request has both `returns` and `prices`. Send one of them.")
        if self.prices is not None and self.return_type is not None:
            raise ValueError("`return_type` describes `returns`; `prices` always become log returns. Remove it.")
        return self


class ResolvedReading(RequestSchema):
    """How a request's values were read."""

    unit: Unit
    """The unit of the returns, declared or assumed."""
    return_type: ReturnType | None
    """What the returns were; null for prices."""
    tick: float | None
    """The tick, if one was given."""
    periods_per_year: float
    """As given, or as inferred."""


class DataSummary(Schema):
    """The returns behind a result."""

    observations: int
    """The number of returns."""
    first_date: str | None
    """The first return's date."""
    last_date: str | None
    """The last return's date."""
    periods_per_year: float
    """As given, or as inferred."""
    unit: Unit
    """The unit of the returns and of the results."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""
