"""What the morning answers with."""

from typing import Literal

from volserve.app.http.schemas import Schema
from volserve.app.ledger.results import PortfolioSummary

Severity = Literal["critical", "warning", "notice"]


class Concern(Schema):
    """One thing that needs attention."""

    severity: Severity
    """`critical` cannot wait, and a `notice` asks for nothing."""
    code: str
    """A stable name, for programs."""
    subject_kind: Literal["series", "portfolio", "schedule", "webhook", "book"]
    """What it is about."""
    subject_id: str | None
    """Null for the book as a whole."""
    name: str
    """The subject's name."""
    message: str
    """What has happened, for people."""


class BookStatus(Schema):
    """The series that have not ended, counted."""

    series: int
    """All of them."""
    up_to_date: int
    """Those that have figures, and are neither behind nor stale."""
    behind: int
    """Those that are behind or stale."""
    without_figures: int
    """Those that have no VaR."""


class Morning(Schema):
    """What needs attention, the gravest first."""

    business_date: str
    """The last close that is expected."""
    status: Literal["ok", "warning", "critical"]
    """The gravest severity among the items. Notices leave it `ok`."""
    book: BookStatus
    """The series."""
    portfolios: list[PortfolioSummary]
    """Each portfolio's figures."""
    items: list[Concern]
    """Empty if nothing does."""
