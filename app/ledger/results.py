"""What the ledger answers with."""

from datetime import datetime

from volserve.app.backtests.results import Coverage
from volserve.app.http.schemas import Notice, Schema
from volserve.app.ledger.records import Reason, Source, SubjectKind
from volserve.app.limits.schemas import LimitUse
from volserve.app.outlook.parameters import Side


class _OfOneCase(Schema):
    level: float
    """The confidence level."""
    side: Side
    """A long position loses when the price falls."""


class History(_OfOneCase):
    """Columns with a row for each origin, oldest first: the one-period figures last in force, and their outcome."""

    origin: list[str]
    """The last date that the figures had seen."""
    volatility: list[float | None]
    """The next period's."""
    var: list[float | None]
    """The value at risk. Null where the entry lacks this level or side."""
    es: list[float | None]
    """The expected shortfall."""
    realised: list[float | None]
    """The next period's log return, or a portfolio's profit. Null until it has come, and if it is missing."""
    breach: list[bool | None]
    """Whether the loss exceeded the VaR."""
    fit_id: list[str]
    """The fit or the backtest behind the figures. It may have been deleted since."""
    outcome_date: list[str | None]
    """The date on which the next period ended."""
    periods: list[int | None]
    """How many periods `realised` covers: more than 1 after a halt."""
    unit: list[str]
    """The series' unit, or the portfolio's currency."""
    period: list[str]
    """What one period is, such as `day`."""
    source: list[Source]
    """`published`; `late` if the next close came before the figures were made; or `backtest`."""
    revision: list[int]
    """From 1, for each origin."""
    reason: list[Reason]
    """What set this revision apart from the one before."""
    recorded_at: list[datetime]
    """When it was written."""
    warning_codes: list[str]
    """Those of its warnings, with spaces between. `/risk?as_of=` has the messages."""
    positions_id: list[str | None]
    """For a portfolio: a hash of its positions. `/positions?as_of=` lists them."""
    warnings: list[Notice]
    """About the table as a whole."""


class LedgerRow(Schema):
    """An entry's one-period figures, and their outcome."""

    subject_id: str
    """The series or the portfolio."""
    subject_kind: SubjectKind
    """Which of the two it is."""
    name: str
    """Its latest name."""
    origin: str
    """The last date that the figures had seen."""
    volatility: float | None
    """The next period's."""
    var: float | None
    """The value at risk. Null where the entry lacks this level or side."""
    es: float | None
    """The expected shortfall."""
    realised: float | None
    """The next period's log return, or a portfolio's profit."""
    breach: bool | None
    """Whether the loss exceeded the VaR."""
    fit_id: str
    """The fit or the backtest behind the figures."""
    outcome_date: str | None
    """The date on which the next period ended."""
    periods: int | None
    """How many periods `realised` covers."""
    unit: str
    """The series' unit, or the portfolio's currency."""
    period: str
    """What one period is."""
    source: Source
    """`published`, `late` or `backtest`."""
    revision: int
    """From 1, for each origin."""
    reason: Reason
    """What set this revision apart from the one before."""
    recorded_at: datetime
    """When it was written."""
    warning_codes: str
    """Those of its warnings, with spaces between."""
    positions_id: str | None
    """For a portfolio: a hash of its positions."""


class LedgerPage(Schema):
    """Entries, the latest origin first."""

    items: list[LedgerRow]
    """This page's entries."""
    next: str | None
    """Send as `cursor`, with the same filters, for the next page. Null on the last."""


class AddedPast(Schema):
    """What a backtest has added to a ledger."""

    added: int
    """The origins that had no entry, and now have the backtest's."""
    kept: int
    """Those that had one, which stays."""
    first_origin: str | None
    """The earliest that was added."""
    last_origin: str | None
    """The latest."""


class SubjectCoverage(Coverage):
    """How one series' or portfolio's reported figures fared."""

    subject_id: str
    """The series or the portfolio."""
    subject_kind: SubjectKind
    """Which of the two it is."""
    name: str
    """Its latest name."""
    unit: str
    """The series' unit, or the portfolio's currency."""
    period: str
    """What one period is."""
    first_origin: str
    """The earliest origin that was tested."""
    last_origin: str
    """The latest."""
    recent_forecasts: int
    """Those behind `recent_traffic_light`: the last 250, or all there are."""
    recent_violations: int
    """The breaches among them."""
    late: int
    """The forecasts that were made only after their outcome had come."""
    from_backtest: int
    """Those that come from a backtest, and were never published."""
    revised_outcomes: int
    """The origins whose outcome a correction has changed."""
    left_out: int
    """The entries with an outcome that lack this level or side, or are in another unit or period."""


class CoverageTotals(Schema):
    """Sums over a book. Its series breach together, so the sums have no test."""

    forecasts: int
    """The forecasts that have an outcome."""
    violations: int
    """The breaches."""
    expected_violations: float
    """How many there should be."""
    green: int
    """The series and portfolios whose `recent_traffic_light` is green."""
    yellow: int
    """Those with a yellow one."""
    red: int
    """Those with a red one."""


class LedgerCoverage(_OfOneCase):
    """The backtests' tests, on the figures that were reported."""

    rows: list[SubjectCoverage]
    """One for each series or portfolio that has an outcome; the portfolios first."""
    totals: CoverageTotals
    """Over the rows."""
    warnings: list[Notice]
    """What to know before relying on the tests."""


class Split(Schema):
    """The parts of a change, which sum to it. One is null if the fit or a series that it needs is gone."""

    market: float | None
    """From today's prices and volatilities, with the earlier fit and positions."""
    model: float | None
    """From then taking today's fit."""
    positions: float | None
    """From then taking today's positions."""


class PortfolioMove(Schema):
    """A portfolio's figures less those of the previous origin."""

    since: str
    """That origin."""
    volatility: float
    """Of `volatility`."""
    var: float
    """Of `var`."""
    es: float
    """Of `es`."""
    var_split: Split | None
    """Null if the previous entry is a backtest's, or this one is late."""
    es_split: Split | None
    """The same for `es`."""


class PortfolioSummary(Schema):
    """A portfolio's 99% one-period figures, their change and its limits. They are null after an `error`."""

    portfolio_id: str
    """The portfolio."""
    name: str
    """Its name."""
    currency: str
    """That of the figures."""
    origin: str | None = None
    """The last date that they have seen."""
    period: str | None = None
    """What one period is."""
    fit_id: str | None = None
    """The joint fit behind them."""
    volatility: float | None = None
    """The root of the expected squared profit."""
    var: float | None = None
    """The value at risk."""
    es: float | None = None
    """The expected shortfall."""
    change: PortfolioMove | None = None
    """Null without an earlier entry in the same currency."""
    realised: float | None = None
    """What the previous origin's positions made in the period after it. Null until every close has come."""
    breach: bool | None = None
    """Whether that loss exceeded the previous origin's VaR."""
    limits: list[LimitUse] = []  # noqa: RUF012
    """Each limit's use."""
    warnings: list[Notice] = []  # noqa: RUF012
    """What to know before using the numbers, the gravest first."""
    error: str | None = None
    """Why there are no figures."""


class RecordedPosition(Schema):
    """A position behind a past figure."""

    name: str
    """What answers called it."""
    series_id: str
    """Its series."""
    value: float | None
    """As it was given."""
    quantity: float | None
    """As it was given."""
    sensitivity: float | None
    """As it was given."""
    multiplier: float | None
    """As it was given."""
    currency: str
    """That of its value or its price."""
    tag: str | None
    """As it was given."""
    market_value: float
    """At the origin, in the portfolio's currency; for a level, its profit from a rise of 1."""


class RecordedPositions(Schema):
    """The positions behind a portfolio's entry."""

    origin: str
    """That of the entry."""
    currency: str
    """The portfolio's."""
    rows: list[RecordedPosition]
    """In the order in which they were given."""
    warnings: list[Notice]
    """If the origin is not the one that was asked for."""
