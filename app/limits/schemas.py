"""Limits, as they are set and as their use is shown."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from volserve.app.http.names import Name
from volserve.app.http.schemas import RequestSchema, Schema
from volserve.app.ledger.records import SubjectKind
from volserve.app.limits.uses import describe_limit, identity_of
from volserve.app.outlook.parameters import Level, RiskHorizon, Side

# Each may cost a simulation whenever a close comes.
MOST_OF_A_SERIES, MOST_OF_A_PORTFOLIO, MOST_CASES = 10, 200, 6
_HIGHEST_SIMULATED_LEVEL = 0.9999
Measure = Literal["var", "es"]
Basis = Literal["standalone", "contribution"]


class _Limit(RequestSchema):
    amount: float = Field(ge=1e-12, le=1e18)
    """The most that the figure may be: in a portfolio's currency, in the money of `position`, or in a series' unit."""
    measure: Measure = "var"
    """The VaR, or the expected shortfall."""
    level: Level = Field(default=0.99, le=_HIGHEST_SIMULATED_LEVEL)
    """The confidence level."""
    horizon: RiskHorizon = 1
    """The number of periods."""
    warn_at: float = Field(default=0.8, gt=0, le=1)
    """The share of `amount` from which it warns."""
    name: Name | None = None
    """For people."""


class SeriesLimit(_Limit):
    """A limit on a series' figure."""

    position: float | None = Field(default=None, ge=-1e18, le=1e18)
    """A market value, for a limit in money. Negative means short."""
    side: Side | None = None
    """By default long, unless `position` is negative."""

    @model_validator(mode="after")
    def _settle_side(self) -> Self:
        is_negative = (self.position or 0) < 0
        if is_negative and self.side == "long":
            raise ValueError("A negative `position` is short, but `side` is long. Remove `side`, or the minus sign.")
        self.side = "short" if is_negative else self.side or "long"
        return self


class PortfolioLimit(_Limit):
    """A limit on a portfolio's figure, or on that of the positions with one tag."""

    tag: Name | None = None
    """By default the whole portfolio."""
    basis: Basis | None = None
    """For a tag: its positions' figure if they stood alone, which is the default; or their Euler contribution."""

    @model_validator(mode="after")
    def _settle_basis(self) -> Self:
        if self.basis and not self.tag:
            raise ValueError("`basis` has a meaning only with a `tag`. Remove it.")
        self.basis = (self.basis or "standalone") if self.tag else None
        return self


def _checked(limits: list[Any]) -> list[Any]:
    seen = set()
    for limit in (each.model_dump() for each in limits):
        if identity_of(limit) in seen:
            raise ValueError(f"There are two limits on {describe_limit(limit)}. Remove one, or give each a `name`.")
        seen.add(identity_of(limit))
    if len({(each.level, each.horizon) for each in limits}) > MOST_CASES:
        raise ValueError(f"The limits have more than {MOST_CASES} different pairs of `level` and `horizon`. Use fewer.")
    return limits


SeriesLimits = Annotated[list[SeriesLimit], Field(max_length=MOST_OF_A_SERIES), AfterValidator(_checked)]
PortfolioLimits = Annotated[list[PortfolioLimit], Field(max_length=MOST_OF_A_PORTFOLIO), AfterValidator(_checked)]


class LimitUse(Schema):
    """A limit, and how much of it is used."""

    name: str | None
    """For people."""
    measure: Measure
    """The VaR, or the expected shortfall."""
    level: float
    """The confidence level."""
    horizon: int
    """The number of periods."""
    side: Side | None = None
    """For a series."""
    position: float | None = None
    """For a series' limit in money."""
    tag: str | None = None
    """For a part of a portfolio."""
    basis: Basis | None = None
    """Which of the tag's figures is limited."""
    amount: float
    """The most that the figure may be."""
    warn_at: float
    """The share of that from which it warns."""
    value: float | None
    """The figure."""
    use: float | None
    """The figure over the amount."""
    status: Literal["ok", "warning", "exceeded", "unknown"]
    """`unknown` if the figure cannot be had."""
    reason: str | None
    """Why it cannot."""


class LimitRow(LimitUse):
    """A limit's use, and whose it is."""

    subject_id: str
    """The series or the portfolio."""
    subject_kind: SubjectKind
    """Which of the two it is."""
    subject: str
    """Its name."""


class LimitList(Schema):
    """Limits: the exceeded first, then the unknown, and then by their use."""

    items: list[LimitRow]
    """A row for each limit."""
