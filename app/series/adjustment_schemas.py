"""Adjustments as the API shows them."""

from volserve.app.data.adjustments import AdjustmentKind, AdjustmentSource
from volserve.app.http.schemas import Schema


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
    next: str | None = None
    """Always null: they fit on one page."""
