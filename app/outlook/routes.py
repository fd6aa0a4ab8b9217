"""The routes that look ahead from a finished job."""

from typing import Annotated

from fastapi import APIRouter, Body, Response
from fastapi.openapi.models import Example

from app.context import CurrentContext
from app.http.problems import documented
from app.http.routing import BODY_PROBLEMS
from app.http.tables import CSV_ANSWER, Format, as_columns, csv_response
from app.jobs.lifecycle import NO_RESULT
from app.jobs.parameters import JobId
from app.jobs.records import Kind
from app.outlook import service
from app.outlook.parameters import DeclaredUnit, ForecastHorizon, OptionPricesRequest, RiskParameters, TermHorizons
from app.outlook.results import Forecast, OptionInputs, OptionPrices, Risk
from app.outlook.subject import FindSubject

_ANSWERS = CSV_ANSWER | NO_RESULT
_OPTIONS = [{"type": "put", "strike": 95, "horizon": 21}, {"type": "call", "strike": 105, "horizon": 63}]
_EXAMPLE = Example(
    summary="A put and a call", value={"spot": 100, "rate": 0.03, "unit": "percent", "options": _OPTIONS}
)


def add_risk_routes(router: APIRouter, kind: Kind, find: FindSubject) -> None:
    @router.get("/{id}/forecast", name=f"read_{kind}_forecast", response_model=Forecast, responses=_ANSWERS)
    def forecast(
        context: CurrentContext, job_id: JobId, horizon: ForecastHorizon = 20, form: Format = "json"
    ) -> Forecast | Response:
        """Volatility by step, with a 95% band. A comparison averages over its models by their probabilities."""
        answer = service.forecast(context, find(context, job_id), horizon)
        if form == "json":
            return answer
        return csv_response(
            answer.model_dump(exclude={"origin", "unit", "warnings"}), f"forecast-{job_id}", answer.warnings
        )

    @router.get("/{id}/risk", name=f"read_{kind}_risk", response_model=Risk, responses=_ANSWERS)
    def risk(context: CurrentContext, job_id: JobId, query: RiskParameters, form: Format = "json") -> Risk | Response:
        """Value at risk and expected shortfall: exact for one period, and simulated with the job's seed for more."""
        answer = service.risk(context, find(context, job_id), query)
        return answer if form == "json" else csv_response(as_columns(answer.rows), f"risk-{job_id}", answer.warnings)


def add_option_routes(router: APIRouter, find: FindSubject) -> None:
    @router.get("/{id}/option-inputs", response_model=OptionInputs, responses=_ANSWERS)
    def read_option_inputs(
        context: CurrentContext,
        job_id: JobId,
        horizons: TermHorizons = None,
        unit: DeclaredUnit = None,
        form: Format = "json",
    ) -> OptionInputs | Response:
        """The term structure of volatility, the model in continuous time, and matching Heston parameters."""
        answer = service.option_inputs(context, find(context, job_id), horizons, unit)
        return answer if form == "json" else csv_response(as_columns(answer.rows), f"terms-{job_id}", answer.warnings)

    @router.post("/{id}/option-prices", response_model=OptionPrices, responses=_ANSWERS | documented(BODY_PROBLEMS))
    def price_options(
        context: CurrentContext,
        job_id: JobId,
        body: Annotated[OptionPricesRequest, Body(openapi_examples={"options": _EXAMPLE})],
        form: Format = "json",
    ) -> OptionPrices | Response:
        """European calls and puts, each with the band that the parameters and today's volatility put on its price."""
        answer = service.option_prices(context, find(context, job_id), body)
        return answer if form == "json" else csv_response(as_columns(answer.rows), f"options-{job_id}", answer.warnings)
