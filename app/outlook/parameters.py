"""What forecasts, risk and options are asked with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from fastapi import Depends, Query
from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from volserve.app.data.schemas import MOST_REGRESSORS, Unit
from volserve.app.http.schemas import RequestSchema, WholeNumber
from volserve.estimation.forecast.paths import MAX_PATHS, MIN_PATHS
from volserve.estimation.forecast.risk import DEFAULT_RISK_PATHS, MAX_RISK_HORIZON
from volserve.estimation.forecast.volatility import MAX_FORECAST_HORIZON
from volserve.estimation.pricing.option_inputs import MAX_OPTION_HORIZON
from volserve.estimation.pricing.option_prices import DEFAULT_OPTION_PATHS

MAX_LEVELS, MAX_LEVEL, MAX_OPTIONS, MAX_EXPIRIES = 20, 0.999999, 2000, 100
Side = Literal["long", "short"]


def _check_level(level: float) -> float:
    if 0.5 < level <= MAX_LEVEL:
        return level
    meant = level / 100 if 50 < level < 100 else 1 - level if 1e-6 <= level < 0.5 else 0.99
    raise ValueError(f"{level:g} is no confidence level, which lies above 0.5 and up to {MAX_LEVEL}. Send {meant:g}.")


def _horizon_up_to(longest: int) -> Callable[[int], int]:
    def check(horizon: int) -> int:
        if 1 <= horizon <= longest:
            return horizon
        raise ValueError(
            f"A horizon counts the periods after the last return. Send a whole number from 1 to {longest}."
        )

    return check


def _check_rate(rate: float) -> float:
    if not -0.5 <= rate <= 1:
        raise ValueError("A rate is a yearly fraction from -0.5 to 1. For 3%, send 0.03.")
    return rate


def _check_drift(value: object, handler: ValidatorFunctionWrapHandler) -> object:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError("Send a period's expected log return, a number; or `fitted`.") from None


Drift = Annotated[Annotated[float, Field(allow_inf_nan=False)] | Literal["fitted"], WrapValidator(_check_drift)]
Level = Annotated[float, AfterValidator(_check_level)]
RiskHorizon = Annotated[WholeNumber, AfterValidator(_horizon_up_to(MAX_RISK_HORIZON))]
_OptionHorizon = Annotated[WholeNumber, AfterValidator(_horizon_up_to(MAX_OPTION_HORIZON))]
_Rate = Annotated[float, AfterValidator(_check_rate)]

ForecastHorizon = Annotated[
    int,
    Query(description=f"The number of steps, from 1 to {MAX_FORECAST_HORIZON:,}."),
    AfterValidator(_horizon_up_to(MAX_FORECAST_HORIZON)),
]
TermHorizons = Annotated[
    list[_OptionHorizon] | None,
    Query(
        alias="horizon",
        max_length=MAX_OPTION_HORIZON,
        description=f"Periods, from 1 to {MAX_OPTION_HORIZON:,}; repeat it for several. By default a week, and 1, 3, "
        "6 and 12 months.",
    ),
]
LevelsQuery = Annotated[
    list[Level] | None,
    Query(max_length=MAX_LEVELS, description="A confidence level; repeat it for several. By default 0.99."),
]
DeclaredUnit = Annotated[Unit | None, Query(description="The unit of the returns, if the job did not declare it.")]


@dataclass(frozen=True)
class RiskQuery:
    levels: list[float]
    horizons: list[int]
    side: Side | None
    position: float | None
    drift: Drift
    unit: Unit | None
    paths: int

    @classmethod
    def of(cls, level: list[float] | None, horizon: list[int] | None, **others: Any) -> Self:
        return cls(list(dict.fromkeys(level or [0.99])), list(dict.fromkeys(horizon or [1])), **others)


async def risk_query(
    level: LevelsQuery = None,
    horizon: Annotated[
        list[RiskHorizon] | None,
        Query(max_length=MAX_RISK_HORIZON, description="Periods, from 1 to 252; repeat it for several. By default 1."),
    ] = None,
    side: Annotated[Side | None, Query(description="By default long, unless `position` is negative.")] = None,
    position: Annotated[
        float | None,
        Query(ge=-1e18, le=1e18, description="Today's market value, for losses in money. Negative means short."),
    ] = None,
    drift: Annotated[
        Drift,
        Query(description="A period's expected log return, in the returns' unit; or `fitted`, for the model's own."),
    ] = 0.0,
    unit: DeclaredUnit = None,
    paths: Annotated[
        int, Query(ge=MIN_PATHS, le=MAX_PATHS, description="Simulated paths, for horizons above 1.")
    ] = DEFAULT_RISK_PATHS,
) -> RiskQuery:
    return RiskQuery.of(level, horizon, side=side, position=position, drift=drift, unit=unit, paths=paths)


RiskParameters = Annotated[RiskQuery, Depends(risk_query)]


_FutureValues = Annotated[list[float], Field(max_length=MAX_FORECAST_HORIZON, fail_fast=True)]


class Future(RequestSchema):
    """What is known of the periods after the last return. Each list begins with the first of them."""

    regressors: dict[str, _FutureValues] = Field(default_factory=dict, max_length=MOST_REGRESSORS)
    """By name, a value for each period up to the longest horizon. Only risk needs those of the mean."""
    dates: list[str] | None = Field(default=None, min_length=1, max_length=MAX_FORECAST_HORIZON, fail_fast=True)
    """They must follow the last return. Without them, a `calendar` of daily returns assumes the usual weekdays, with a
    warning; of any others, it asks for them."""


class FutureRequest(RequestSchema):
    """The future that a model's regressors or calendar need."""

    future: Future | None = None
    """The regressors and the dates of the periods ahead."""


class Option(RequestSchema):
    """A European option on one unit of the underlying."""

    type: Literal["call", "put"]
    """A call or a put."""
    strike: float = Field(gt=0, le=1e18)
    """Positive, in the currency of `spot`."""
    horizon: _OptionHorizon
    """Periods to expiry, from 1 to 1,260."""


class OptionPricesRequest(FutureRequest):
    """A market, and options in it."""

    spot: float = Field(gt=0, le=1e18)
    """The underlying's price at the last return."""
    rate: _Rate = 0.0
    """The interest rate: yearly, continuous, and a fraction."""
    dividend_yield: _Rate = 0.0
    """The dividend yield or the foreign interest rate, in the same form."""
    volatility_risk_premium: float = Field(default=0.0, ge=-10, le=10)
    """The yearly market price of volatility risk. Above 0, prices assume more volatility than the model expects."""
    options: list[Option] = Field(min_length=1, max_length=MAX_OPTIONS)
    """Up to 2,000 options, with up to 100 different horizons."""
    unit: Unit | None = None
    """The unit of the returns; required if the fit did not declare it."""
    paths: WholeNumber = Field(default=DEFAULT_OPTION_PATHS, ge=MIN_PATHS, le=MAX_PATHS)
    """Simulated paths."""

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if len({option.horizon for option in self.options}) > MAX_EXPIRIES:
            raise ValueError(
                f"`options` has more than {MAX_EXPIRIES} different horizons. Send them in several requests."
            )
        for index, option in enumerate(self.options):
            if not 1e-12 * self.spot <= option.strike <= 1e12 * self.spot:
                raise ValueError(f"`options[{index}].strike` is nowhere near `spot`. Send both in one currency.")
        return self
