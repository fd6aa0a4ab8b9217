"""An analysis's request, as it is sent and as it is resolved."""

from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from volserve.app.data.schemas import DateRange, PeriodsPerYear, Unit, Values
from volserve.app.http.schemas import WholeNumber
from volserve.estimation.analyses import ANALYSES
from volserve.estimation.analyses.forecasters import FORECASTERS
from volserve.estimation.analyses.unit_root import MOST_COLUMNS

AnalysisKind = StrEnum("AnalysisKind", list(ANALYSES))  # type: ignore[misc]
RateModel = StrEnum("RateModel", list(FORECASTERS))  # type: ignore[misc]
Deterministic = Literal["none", "constant", "drift", "trend"]
Transform = Literal["log", "difference", "log_difference"]
_Name = Annotated[str, StringConstraints(min_length=1, max_length=100)]
_Ids = Annotated[dict[_Name, str], Field(max_length=MOST_COLUMNS)]
_Years = Annotated[list[Annotated[float, Field(gt=0, le=1000)]], Field(min_length=1, max_length=MOST_COLUMNS)]
_Steps = Annotated[WholeNumber, Field(ge=1, le=100)]


class AnalysisOptions(DateRange):
    """Each kind takes only its own options."""

    kind: Annotated[AnalysisKind, Field(strict=False)]
    """The analysis."""
    series: _Ids | None = None
    """Stored series' ids or names, by the name to give them. Each is a column of its values, as they are stored."""
    fits: _Ids | None = None
    """For `causality`: fits by the name to give them. Each is a column of its filtered log-variance."""
    transforms: dict[_Name, Transform] | None = None
    """By column. Differences are taken after the rows are aligned, and cost the first row."""
    periods_per_year: PeriodsPerYear | None = None
    """For the models of rates, whose time is in years. By default from the dates; without them, 1."""
    significance: Annotated[float, Field(ge=0.001, le=0.2)] | None = None
    """The level of the tests that decide; 0.05 by default."""
    lags: Annotated[WholeNumber, Field(ge=0, le=1000)] | None = None
    """Of the changes in a unit-root test, or of the levels in a VAR. By default they are chosen."""
    max_lags: Annotated[WholeNumber, Field(ge=0, le=1000)] | None = None
    """The most lags to choose from. By default Schwert's rule for unit roots, and up to 12 for a VAR."""
    lag_choice: Literal["aic", "bic", "testing"] | None = None
    """`aic` by default. `testing` drops the last lag until it is significant, as Asai does."""
    deterministic: Deterministic | None = None
    """The terms beside the lags. `drift`, a free constant, is for `cointegration`, where `constant` and `trend` lie
    within the relations. By default they are chosen; for `causality`, a constant."""
    max_integration: Annotated[WholeNumber, Field(ge=0, le=2)] | None = None
    """For `causality`: the further lags. By default the highest order of integration that is found, and at least 1."""
    steps: _Steps | None = None
    """For `causality`: the periods that the responses follow; 20 by default."""
    unit: Unit | None = None
    """Of the rates in the HJM model. Undeclared, they are taken as percent if one exceeds 0.5."""
    tenors: _Years | None = None
    """For the HJM model: the length in years of each forward rate's period, nearest first; 0.25 each by default."""
    maturities: _Years | None = None
    """Says that the rates are zero-coupon yields, of these maturities in years. The forward rates between them are
    analysed in their place."""
    models: Annotated[list[Annotated[RateModel, Field(strict=False)]], Field(min_length=1, max_length=20)] | None = None
    """For `forecast_comparison`. By default all that can take the data. The random walk always takes part."""
    outside: Annotated[list[_Name], Field(max_length=MOST_COLUMNS)] | None = None
    """For `forecast_comparison`: the columns that are not forecast, and only help the model `var_outside`."""
    horizons: Annotated[list[_Steps], Field(min_length=1, max_length=10)] | None = None
    """For `forecast_comparison`, in periods; 1 and 5 by default."""
    holdout: Annotated[WholeNumber, Field(ge=1, le=5000)] | None = None
    """For `forecast_comparison`: the last rows, which no model is fitted on. By default a fifth, and at most 250."""
    season: Annotated[WholeNumber, Field(ge=2, le=400)] | None = None
    """The rows in a season of the model `decomposition`. By default a week of daily data, and else a year."""


class AnalysisRequest(AnalysisOptions):
    """The columns, posted or stored, and what to find out about them."""

    columns: Annotated[dict[_Name, Values], Field(max_length=MOST_COLUMNS)] | None = None
    """Series by name, all of one length. A row with a null is dropped. They come before `series`, and those before
    `fits`; the order matters to impulse responses and to rates."""
    dates: Annotated[list[str], Field(fail_fast=True)] | None = None
    """An ISO 8601 date or time for each row of `columns`. Without them the rows are matched by position."""

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        names = [*(self.columns or {}), *(self.series or {}), *(self.fits or {})]
        if not names:
            raise ValueError("The request has no data. Send `columns`, arrays of numbers by name; or `series`.")
        if twice := [name for k, name in enumerate(names) if name in names[:k]]:
            raise ValueError(f"Two columns are named `{twice[0]}`. Rename one.")
        if self.dates is not None and not self.columns:
            raise ValueError("`dates` belong to `columns`, and stored data brings its own. Remove them.")
        if self.fits and self.kind != "causality":
            raise ValueError("`fits` are for the kind causality. Remove them, or post their paths as `columns`.")
        if unknown := [name for name in self.transforms or {} if name not in names]:
            raise ValueError(f"`transforms` names `{unknown[0]}`, which is no column. They are {', '.join(names)}.")
        return self


class ResolvedAnalysisRequest(AnalysisOptions):
    """A request without its columns. What the analysis chooses for itself is null here, and is in the result."""
