"""The routes that look ahead from a finished job, or from a series' current fit."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Response
from fastapi.openapi.models import Example

from app.context import CurrentContext
from app.http.problems import documented
from app.http.routing import BODY_PROBLEMS, ONLY_READS, ResourceId
from app.http.tables import CSV_ANSWER, Format, as_columns, csv_response
from app.jobs.lifecycle import NO_RESULT
from app.outlook import service
from app.outlook.parameters import DeclaredUnit, ForecastHorizon, OptionPricesRequest, RiskParameters, TermHorizons
from app.outlook.results import Answer, Forecast, OptionInputs, OptionPrices, Risk
from app.outlook.subject import FindSubject

_Problems = dict[int | str, dict[str, Any]]
_OPTIONS = [{"type": "put", "strike": 95, "horizon": 21}, {"type": "call", "strike": 105, "horizon": 63}]
_EXAMPLE = Example(
    summary="A put and a call", value={"spot": 100, "rate": 0.03, "unit": "percent", "options": _OPTIONS}
)


def add_risk_routes(router: APIRouter, kind: str, find: FindSubject, problems: _Problems = NO_RESULT) -> None:
    @router.get(
        "/{id}/forecast", name=f"read_{kind}_forecast", response_model=Forecast, responses=CSV_ANSWER | problems
    )
    def forecast(
        context: CurrentContext, subject_id: ResourceId, horizon: ForecastHorizon = 20, form: Format = "json"
    ) -> Forecast | Response:
        """Volatility by step, with a 95% band. A comparison averages over its models by their probabilities."""
        answer = service.forecast(context, find(context, subject_id), horizon)
        if form == "json":
            return answer
        return csv_response(
            answer.model_dump(exclude=set(Answer.model_fields)), f"forecast-{subject_id}", answer.warnings
        )

    @router.get("/{id}/risk", name=f"read_{kind}_risk", response_model=Risk, responses=CSV_ANSWER | problems)
    def risk(
        context: CurrentContext, subject_id: ResourceId, query: RiskParameters, form: Format = "json"
    ) -> Risk | Response:
        """Value at risk and expected shortfall: exact for one period, and simulated with the job's seed for more."""
        answer = service.risk(context, find(context, subject_id), query)
        return (
            answer if form == "json" else csv_response(as_columns(answer.rows), f"risk-{subject_id}", answer.warnings)
        )


def add_option_routes(router: APIRouter, kind: str, find: FindSubject, problems: _Problems = NO_RESULT) -> None:
    @router.get(
        "/{id}/option-inputs",
        name=f"read_{kind}_option_inputs",
        response_model=OptionInputs,
        responses=CSV_ANSWER | problems,
    )
    def read_option_inputs(
        context: CurrentContext,
        subject_id: ResourceId,
        horizons: TermHorizons = None,
        unit: DeclaredUnit = None,
        form: Format = "json",
    ) -> OptionInputs | Response:
        """The term structure of volatility, the model in continuous time, and matching Heston parameters."""
        answer = service.option_inputs(context, find(context, subject_id), horizons, unit)
        return (
            answer if form == "json" else csv_response(as_columns(answer.rows), f"terms-{subject_id}", answer.warnings)
        )

    @router.post(
        "/{id}/option-prices",
        name=f"price_{kind}_options",
        response_model=OptionPrices,
        responses=CSV_ANSWER | problems | documented(BODY_PROBLEMS),
        openapi_extra=ONLY_READS,
    )
    def price_options(
        context: CurrentContext,
        subject_id: ResourceId,
        body: Annotated[OptionPricesRequest, Body(openapi_examples={"options": _EXAMPLE})],
        form: Format = "json",
    ) -> OptionPrices | Response:
        """European calls and puts, each with the band that the parameters and today's volatility put on its price."""
        answer = service.option_prices(context, find(context, subject_id), body)
        return (
            answer
            if form == "json"
            else csv_response(as_columns(answer.rows), f"options-{subject_id}", answer.warnings)
        )
