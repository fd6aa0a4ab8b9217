"""The fields that carry a series."""

from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from volserve.app.http.schemas import RequestSchema, Schema, WholeNumber, with_fields
from volserve.app.models.schemas import Model
from volserve.estimation.data.columns import check_regressor_name
from volserve.estimation.model.measurements import every_input, measurements_given

MOST_REGRESSORS, MOST_ADJUSTMENTS = 40, 2000
# The fields that can carry a series' values.
KINDS = ("returns", "prices", "levels")


def _checked_day(text: str) -> str:
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        raise ValueError(f"{text!a:.40} is not a date. Write it like 2024-03-01.") from None


def _check_order(first: str | None, last: str | None) -> None:
    if first and last and first > last:
        raise ValueError("`from_date` is after `to_date`. Swap them.")


def _checked_names(regressors: dict[str, Any]) -> dict[str, Any]:
    for name in regressors:
        check_regressor_name(name)
    return regressors


Unit = Literal["percent", "decimal", "absolute"]
ClosedDays = Literal["detect", "keep"]
ReturnType = Literal["log", "simple"]
Values = Annotated[list[float | None], Field(fail_fast=True)]
Regressors = Annotated[dict[str, Values], Field(max_length=MOST_REGRESSORS), AfterValidator(_checked_names)]
PeriodsPerYear = Annotated[float, Field(ge=0.01, le=1e12)]
Day = Annotated[str, AfterValidator(_checked_day)]


def input_fields(form: Any, description: str, name: str = "{}") -> dict[str, tuple[Any, Any]]:
    """An optional field for each column that a measurement reads. `description` may use its {label} and {text}."""
    return {
        name.format(each.name): (
            form | None,
            Field(None, description=description.format(label=each.label, text=each.description)),
        )
        for each in every_input().values()
    }


@with_fields(input_fields(Values, "{text} A null or a zero is missing."))
class PostedColumns(RequestSchema):
    """The data beside the returns or prices, with an entry for each of them."""

    regressors: Regressors | None = None
    """The mean's regressors, by name. Each has a value for each return or price."""
    volatility_regressors: Regressors | None = None
    """The log-variance's regressors, in the same form. A name in both maps has the same values in both."""

    @property
    def posted_fields(self) -> list[str]:
        return [name for name in PostedColumns.model_fields if getattr(self, name) is not None]

    def completed(self, model: Model) -> Model:
        """The model, using all that was posted under each field that it leaves out."""
        if not (names := self.posted_fields):
            return model
        # A JSON object has no order, so the order of its names must not change the numbers.
        posted: dict[str, Any] = {name: sorted(each) for name in names if isinstance(each := getattr(self, name), dict)}
        posted |= dict.fromkeys(measurements_given(names), True)
        return Model.model_validate(posted | model.model_dump(exclude_unset=True))


class DateRange(RequestSchema):
    from_date: Day | None = None
    """Only the rows of this date and later."""
    to_date: Day | None = None
    """Only the rows of this date and earlier."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        _check_order(self.from_date, self.to_date)
        return self


class Resampling(RequestSchema):
    from_date: Day | None = None
    """Of a stored series: only the returns of this date and later."""
    sampling: Literal["daily", "weekly", "monthly"] | None = None
    """Of a stored series: a return from each period's last row to the next one's. An unfinished period is left out."""
    week_ends_on: Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"] | None = None
    """For weekly sampling; Friday by default."""
    closed_days: ClosedDays | None = None
    """`detect` leaves out filled days and reads a frozen quote's returns as missing; `keep` reads every row as a
    return. By default a stored series' own setting, and else `detect`."""

    @model_validator(mode="after")
    def _check_week(self) -> Self:
        if self.week_ends_on and self.sampling != "weekly":
            raise ValueError("`week_ends_on` has a meaning only when `sampling` is weekly. Remove it.")
        return self


class Selection(Resampling):
    to_date: Day | None = None
    """Of a stored series: only the returns of this date and earlier."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        _check_order(self.from_date, self.to_date)
        return self

    @property
    def selects_by(self) -> list[str]:
        return [name for name in Selection.model_fields if getattr(self, name) is not None and name != "closed_days"]


class Prefiltering(RequestSchema):
    prefilter: bool = False
    """First regress the returns on day and month dummies, then on their own past, and fit the residuals."""
    prefilter_lags: Annotated[WholeNumber, Field(ge=0, le=50)] | None = None
    """The order of that autoregression. By default Schwarz's criterion chooses it, from 0 to 10."""

    @model_validator(mode="after")
    def _check_lags(self) -> Self:
        if self.prefilter_lags is not None and not self.prefilter:
            raise ValueError('`prefilter_lags` needs `"prefilter": true`. Add that, or remove it.')
        return self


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


class DataRequest(PostedColumns, Selection):
    # The fields that can carry its values.
    kinds: ClassVar[tuple[str, ...]] = ("returns", "prices")

    series_id: str | None = None
    """A stored series' id or name, in place of the values. The job keeps a copy of the data."""
    returns: Values | None = None
    """Returns, oldest first unless `dates` say otherwise. A null is dropped, with a warning."""
    prices: Values | None = None
    """Positive prices, in place of `returns`. They become log returns; a return spans any null. With `unit`
    absolute they are read as levels."""
    dates: Annotated[list[str], Field(fail_fast=True)] | None = None
    """An ISO 8601 date or time for each value. The values are put in their order."""
    unit: Unit | None = None
    """The unit of the returns, and so of the results. Undeclared, returns are taken as decimal when their standard
    deviation is below 0.1, else as percent; prices give percent. `absolute` is the values' own unit: that of levels,
    or of `returns` that are profits."""
    return_type: ReturnType | None = None
    """What `returns` are; `log` by default. Simple returns are converted to log returns."""
    tick: float | None = None
    """A zero return is read as smaller than half of this, in the unit of the returns. By default it is found from the
    data."""
    periods_per_year: PeriodsPerYear | None = None
    """By default from the dates, or 252 without them."""

    adjustments: list[AdjustmentRequest] | None = Field(default=None, max_length=MOST_ADJUSTMENTS)
    """Splits, payouts, returns to skip and real crashes among the values, by date. A stored series has its own."""

    @property
    def posted_kinds(self) -> list[str]:
        return [name for name in self.kinds if getattr(self, name) is not None]

    @model_validator(mode="after")
    def _require_one_series(self) -> Self:
        if self.series_id is not None:
            given = [name for name in ("dates", "return_type", "adjustments") if getattr(self, name) is not None]
            if own := self.posted_kinds + given + self.posted_fields:
                raise ValueError(
                    f"The request has both `series_id` and `{own[0]}`, which the series gives. Remove one."
                )
            return self
        if not (given := self.posted_kinds):
            raise ValueError(
                "The request has no data. Send `returns` or `prices`, an array of numbers; or `series_id`."
            )
        if self.selects_by:
            raise ValueError(f"`{self.selects_by[0]}` selects from a stored series. Remove it, or send `series_id`.")
        if len(given) > 1:
            raise ValueError(f"The request has both `{given[0]}` and `{given[1]}`. Send one of them.")
        if self.returns is None and self.return_type is not None:
            become = "log returns" if self.prices is not None else "differences"
            raise ValueError(f"`return_type` describes `returns`; `{given[0]}` always become {become}. Remove it.")
        return self


class DataOrLevelsRequest(DataRequest):
    """For all but a backtest, whose `levels` are those of its VaR."""

    kinds: ClassVar[tuple[str, ...]] = KINDS

    levels: Values | None = None
    """A yield, a spread or another level that may cross zero. Its first differences take the place of returns."""


class ResolvedReading(Selection):
    """How a request's values were read."""

    series_id: str | None = None
    """The stored series, if the data came from one."""
    unit: Unit
    """The unit of the returns, declared or assumed."""
    return_type: ReturnType | None
    """What the returns were; null for prices, and for a stored series."""
    tick: float | None
    """The tick, if one was given."""
    periods_per_year: float
    """As given, or as inferred."""


class Prefilter(Schema):
    """r_t = intercept + weekday effect + month effect + u_t, and u_t = sum ar_i u_{t-i} + y_t. The model is of y."""

    intercept: float
    """The mean return."""
    weekdays: list[float]
    """The effects, from Monday on."""
    months: list[float]
    """The effects, from January on."""
    ar: list[float]
    """From the first lag on."""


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
    period: str | None = None
    """What one return covers, such as `day`, `week` or `5 minutes`. Null in a result of an earlier version."""
    missing_returns: int = 0
    """Those of the returns that a halt, a frozen quote or an adjustment left unseen."""
    unit: Unit
    """The unit of the returns and of the results."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""


class Provenance(Schema):
    """With the job's `request`, what it takes to repeat a result."""

    data_sha256: str
    """The SHA-256 of the returns that the engine was given, oldest first, as little-endian 8-byte floats;
    followed by the name and the values of each column that was used, and of `spans` where any is not 1."""
    engine_version: str
    """volserve's version, and after the + a hash of the engine's source."""
    libraries: dict[str, str]
    """The versions of the numerical libraries."""


class JobSummary(DataSummary):
    """The returns and the code behind a job's result."""

    provenance: Provenance | None = None
    """Null only in a result that an earlier version stored."""
