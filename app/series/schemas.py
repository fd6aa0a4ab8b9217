"""What series are made, added to and changed with."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from volserve.app.data.columns import by_key, read_columns
from volserve.app.data.schemas import (
    KINDS,
    ClosedDays,
    PeriodsPerYear,
    Regressors,
    ReturnType,
    Selection,
    Unit,
    Values,
    input_fields,
)
from volserve.app.files.schemas import FileOptions, Label, ValueKind
from volserve.app.http.names import Name, Tags
from volserve.app.http.schemas import RequestSchema, with_fields
from volserve.app.http.tables import FormatName
from volserve.app.limits.schemas import SeriesLimits
from volserve.estimation.numerics.arrays import Floats


class _Reading(FileOptions):
    periods_per_year: PeriodsPerYear | None = None
    """By default from the dates, or 252 without them."""
    closed_days: ClosedDays | None = None
    """`detect`, the default, leaves out filled days and reads a frozen quote's returns as missing. `keep` reads every
    row as a return."""


class _Labelling(_Reading):
    tag: Tags = Field(default_factory=list)
    """A tag, by which a schedule or a list finds the series; repeat it for several."""


class _OneColumn(FileOptions):
    column: Label | None = None
    """The values' header, or their position from 1. By default the one price-like column, adjusted close first."""


class _Correcting(FileOptions):
    correction: bool = False
    """Replace stored values that differ. Without this, a different value for a stored date is refused."""


class CreateOptions(_Labelling, _OneColumn):
    name: Name | None = None
    """Unique, whatever its letter case. By default the column's header, with a part of the id."""


class PreviewOptions(_Reading, _OneColumn):
    pass


class AppendOptions(_Correcting, _OneColumn):
    pass


class BookOptions(_Correcting, _Labelling):
    column: list[Label] = Field(default_factory=list, max_length=2000)
    """A column to read; repeat it for several. By default all that hold numbers."""


@with_fields(input_fields(Values, "The {label}, in the same form as a regressor."))
class SeriesBody(RequestSchema):
    """A series, or rows to add to one. The fields beside the data mean what the query's parameters mean."""

    dates: Annotated[list[str | float], Field(fail_fast=True)] | None = None
    """A date or time for each value."""
    prices: Values | None = None
    """Positive prices. A null is skipped; in a correction, it removes that date."""
    returns: Values | None = None
    """Returns, in place of `prices`."""
    levels: Values | None = None
    """A yield, a spread or another level that may cross zero, in place of `prices`."""
    regressors: Regressors | None = None
    """By name, each with an entry for each value. A null is missing; in a correction, it removes the stored one."""
    name: str | None = None
    """For a new series."""
    tags: Annotated[list[str], Field(fail_fast=True)] | None = None
    """For a new series."""
    unit: Unit | None = None
    """The unit of the returns."""
    return_type: ReturnType | None = None
    """What `returns` are."""
    periods_per_year: float | None = None
    """For a new series."""
    closed_days: ClosedDays | None = None
    """For a new series."""
    correction: bool | None = None
    """For an append."""

    @model_validator(mode="after")
    def _require_one_series(self) -> Self:
        if sum(getattr(self, name) is not None for name in KINDS) != 1:
            raise ValueError("Send either `prices`, `returns` or `levels`: one of them.")
        if self.dates is not None and len(self.dates) != len(self.values):
            raise ValueError(
                f"`dates` has {len(self.dates):,} entries and `{self.kind}` has {len(self.values):,}. "
                "Send one date for each value, nulls included."
            )
        return self

    @property
    def kind(self) -> str:
        return next(name for name in KINDS if getattr(self, name) is not None)

    @property
    def values(self) -> list[float | None]:
        return self.prices or self.returns or self.levels or []

    def checked_sides(self) -> dict[str, Floats]:
        """The columns beside the values, by key."""
        columns = read_columns(self.regressors or {}, self)
        columns.check(len(self.values), self.kind)
        return by_key(columns)


class SeriesChange(RequestSchema):
    """Only the fields that are sent change."""

    name: Name = ""
    """A new name."""
    tags: Tags = Field(default_factory=list)
    """All its tags."""
    unit: Unit | None = None
    """Declares the unit of a series of returns that had none."""
    periods_per_year: PeriodsPerYear | None = None
    """Null to infer it from the dates."""
    kind: ValueKind | None = None
    """Confirms what the values are, which answers the warning `possible_levels`. It cannot change them."""
    closed_days: ClosedDays = "detect"
    """Whether closed days and frozen quotes are detected, or every row is kept as a return."""
    pinned_fit_id: str | None = None
    """A fit of this series, to be its current one whatever follows. Null lifts the pin."""
    ended: bool = False
    """Delisted or expired: it keeps its history, leaves runs, and has no figures in the book. False revives it."""
    limits: SeriesLimits = Field(default_factory=list)
    """All its limits."""


class RefitRequest(RequestSchema):
    """It has no fields: a refit repeats the current fit's request. To change that, POST /v1/fits."""


class ViewOptions(Selection):
    model_config = ConfigDict(strict=False)

    format: FormatName = "json"
    """The form of the answer."""
