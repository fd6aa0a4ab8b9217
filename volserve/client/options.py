"""The keywords that the client passes on. The service checks them, and docs/api.md describes them."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from volserve.client.generated import keywords
from volserve.client.generated.keywords import VolumeLaw as VolumeLaw
from volserve.client.generated.model_parts import Mean, Process

Unit = Literal["percent", "decimal", "absolute"]
Kind = Literal["prices", "returns", "levels"]
ClosedDays = Literal["detect", "keep"]
Day = str | date
# Columns by name: a mapping, or a DataFrame.
NamedColumns = Mapping[str, ArrayLike] | ArrayLike
# The regressors of the periods ahead; or the API's own form, with `regressors` and `dates`.
Future = NamedColumns | Mapping[str, Any]


class ReadingOptions(TypedDict, total=False):
    """For files only."""

    kind: Kind
    date_column: str | int
    sheet: str
    encoding: str
    separator: str
    decimal: Literal["point", "comma"]
    date_order: Literal["dmy", "mdy", "ymd"]
    missing: str | Sequence[str]


class FileColumns(keywords.InputHeaders, total=False):
    """The headers of a file's further columns."""

    regressor_columns: str | Sequence[str]


class ValueOptions(ReadingOptions, FileColumns, total=False):
    unit: Unit
    return_type: Literal["log", "simple"]
    closed_days: ClosedDays


class _DataKeywords(ValueOptions, keywords.InputColumns, total=False):
    returns: ArrayLike
    prices: ArrayLike
    dates: ArrayLike | Sequence[Day]
    column: str | int
    # It holds columns, or in a job the model's field of that name.
    regressors: NamedColumns | Sequence[str]


class DataOptions(_DataKeywords, total=False):
    levels: ArrayLike


class Selection(TypedDict, total=False):
    """All but `closed_days` are for stored series only."""

    from_date: Day
    to_date: Day
    sampling: Literal["daily", "weekly", "monthly"]
    week_ends_on: str
    closed_days: ClosedDays


class JobOptions(_DataKeywords, Selection, total=False):
    series_id: str
    adjustments: Sequence[Mapping[str, Any]]
    volatility_regressors: NamedColumns | Sequence[str]
    periods_per_year: float
    tick: float
    sampler: str
    draws: int
    chains: int
    seed: int
    priors: Mapping[str, Mapping[str, Any]]
    options: Mapping[str, int | str]
    idempotency_key: str


class _ModelKeywords(keywords.MeasurementSettings, total=False):
    errors: str
    leverage: bool
    mean: Mean
    ar: int
    ma: int
    in_mean: bool
    calendar: Sequence[str]
    volatility: Process


class ModelOptions(_ModelKeywords, keywords.MeasurementFields, total=False):
    regressors: Sequence[str]
    volatility_regressors: Sequence[str]


class EstimatorOptions(JobOptions, _ModelKeywords, keywords.MeasurementChoices, total=False):
    # Also "auto", or text such as "t+leverage".
    model: ModelOptions | str
    method: str
    fixed: Mapping[str, float]


class PrefilterOptions(TypedDict, total=False):
    prefilter: bool
    prefilter_lags: int


class FitOptions(EstimatorOptions, PrefilterOptions, total=False):
    levels: ArrayLike


class ComparisonOptions(JobOptions, PrefilterOptions, total=False):
    levels: ArrayLike


class BacktestOptions(EstimatorOptions, total=False):
    start: int
    refit_every: int
    window: int
    levels: Sequence[float]
    side: Literal["long", "short"]
    horizon: int


class RiskOptions(TypedDict, total=False):
    position: float
    side: Literal["long", "short"]
    drift: float | Literal["fitted"]
    future: Future
    unit: Unit
    paths: int


class MarketOptions(TypedDict, total=False):
    rate: float
    dividend_yield: float
    volatility_risk_premium: float
    future: Future
    unit: Unit
    paths: int


class JobFilter(TypedDict, total=False):
    kind: str
    status: str
    series_id: str
    schedule_id: str
    portfolio_id: str
    parent_id: str
    created_from: Day
    created_before: Day


class SeriesChange(TypedDict, total=False):
    name: str
    tags: Sequence[str]
    unit: Unit
    periods_per_year: float | None
    kind: Kind
    closed_days: ClosedDays
    pinned_fit_id: str | None
    ended: bool
    limits: Sequence[Mapping[str, Any]]


class ScheduleOptions(TypedDict, total=False):
    name: str | None
    time_zone: str
    series_ids: Sequence[str]
    tags: Sequence[str]
    portfolio_ids: Sequence[str]
    fit: Mapping[str, Any] | None
    comparison: Mapping[str, Any] | None
    risk: Mapping[str, Any]
    stale_after_days: float | None
    overdue_after_minutes: float
    paused: bool
    official: bool
    start: Literal["warm", "cold"]


class AnalysisOptions(TypedDict, total=False):
    columns: str | Sequence[str] | None
    dates: ArrayLike
    # Stored series and fits, or their ids, by the names to give them. Series in a list keep their own.
    series: Mapping[str, Any] | Sequence[Any] | None
    fits: Mapping[str, Any] | None
    transforms: Mapping[str, str] | None
    from_date: Day
    to_date: Day
    periods_per_year: float
    significance: float
    lags: int
    max_lags: int
    lag_choice: Literal["aic", "bic", "testing"]
    deterministic: Literal["none", "constant", "drift", "trend"]
    max_integration: int
    steps: int
    unit: Literal["percent", "decimal"]
    tenors: Sequence[float]
    maturities: Sequence[float]
    models: Sequence[str]
    outside: Sequence[str]
    horizons: Sequence[int]
    holdout: int
    season: int
    idempotency_key: str


class PortfolioFitOptions(TypedDict, total=False):
    from_date: Day
    sampling: Literal["daily", "weekly", "monthly"]
    week_ends_on: str
    closed_days: ClosedDays
    seed: int
    idempotency_key: str


class JointOptions(PortfolioFitOptions, total=False):
    # Stored series, or their ids or names.
    series_ids: Sequence[Any]
    tags: str | Sequence[str]
    to_date: Day
    # A DataFrame, a mapping of names to columns, or a file's path.
    returns: Any
    prices: Any
    dates: ArrayLike
    unit: Unit
    return_type: Literal["log", "simple"]
    periods_per_year: float


class PortfolioBacktestOptions(PortfolioFitOptions, total=False):
    start: int
    refit_every: int
    window: int
    levels: Sequence[float]


class JointBacktestOptions(JointOptions, PortfolioBacktestOptions, total=False):
    portfolio_id: str
    portfolios: Mapping[str, Mapping[str, float]]
    minimum_variance: bool


class PositionsFileOptions(TypedDict, total=False):
    size: Literal["value", "quantity", "sensitivity"]
    series_column: str
    tag_column: str
    sheet: str
    encoding: str
    separator: str
    decimal: Literal["point", "comma"]


class LedgerOptions(TypedDict, total=False):
    from_date: Day | None
    to_date: Day | None
    level: float
    side: Literal["long", "short"]


class CoverageOptions(LedgerOptions, total=False):
    source: str | Sequence[str]


class EntryFilter(LedgerOptions, total=False):
    series_id: str
    portfolio_id: str
    breaches: bool
    revisions: bool


class WebhookOptions(TypedDict, total=False):
    events: Sequence[str]
    name: str | None
    parts: bool
    paused: bool
