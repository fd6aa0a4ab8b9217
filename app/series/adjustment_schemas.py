"""Adjustments as the API takes and shows them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.http.schemas import RequestSchema, Schema
from app.series.records import AdjustmentKind, AdjustmentSource


class AdjustmentRequest(RequestSchema):
    """What the move that ends on a date was."""

    date: str = Field(max_length=40)
    """The first date on the new basis, or the date of the return. The series must have a value there."""
    kind: Literal["split", "distribution", "skip", "genuine"]
    """`skip` makes the return missing. `genuine` says that the move was real, and ends the warnings about it."""
    ratio: float | None = Field(default=None, ge=1e-9, le=1e9)
    """For a split: 2 for two-for-one, and 0.1 for one-for-ten."""
    amount: float | None = Field(default=None, gt=0, le=1e18)
    """For a distribution: what was paid for each unit, in the currency of the prices."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        for kind, name in (("split", "ratio"), ("distribution", "amount")):
            if self.kind == kind and getattr(self, name) is None:
                raise ValueError(f"A {kind} needs its `{name}`. Add it.")
            if self.kind != kind and getattr(self, name) is not None:
                raise ValueError(f"`{name}` has a meaning only for a {kind}. Remove it.")
        return self


class Adjustment(Schema):
    """A change to one return, or a statement about it."""

    date: str
    """The date on which that return ends."""
    kind: AdjustmentKind
    """As declared; or `rebase`, where adjusted closes came again on another basis."""
    ratio: float | None
    """Of a split or a rebase: the return is taken as if the price had been this many times as high."""
    amount: float | None
    """Of a distribution: it is added to that date's price."""
    source: AdjustmentSource
    """Where it came from."""
    column: str | None
    """The file's column that told of it."""


class AdjustmentList(Schema):
    """A series' adjustments."""

    items: list[Adjustment]
    """Oldest first."""
    next: None = None
    """Always null: they fit on one page."""
