"""The routes that look ahead from a finished job, or from a series' current fit."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Response
from fastapi.openapi.models import Example

from volserve.app.context import Context, CurrentContext
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ONLY_READS, ResourceId
from volserve.app.http.tables import CSV_ANSWER, Format, as_columns, figures_as_csv
from volserve.app.jobs.lifecycle import NO_RESULT
from volserve.app.ledger.parameters import AsOf
from volserve.app.outlook import service
from volserve.app.outlook.parameters import (
    DeclaredUnit,
    ForecastHorizon,
    Future,
    FutureRequest,
    OptionPricesRequest,
    RiskParameters,
    RiskQuery,
    TermHorizons,
)
from volserve.app.outlook.results import Answer, Forecast, OptionInputs, OptionPrices, Risk
from volserve.app.outlook.subject import FindSubject

_Problems = dict[int | str, dict[str, Any]]
_Recorded = Callable[[Context, str, str, RiskQuery], Risk]
_OPTIONS = [{"type": "put", "strike": 95, "horizon": 21}, {"type": "call", "strike": 105, "horizon": 63}]
_EXAMPLE = Example(
    summary="A put and a call", value={"spot": 100, "rate": 0.03, "unit": "percent", "options": _OPTIONS}
)


async def _nothing() -> None:
    return None


async def _posted_future(body: FutureRequest) -> Future | None:
    return body.future


# Each route answers to GET, and to a POST whose body holds the future.
_FUTURES = {"GET": Depends(_nothing), "POST": Depends(_posted_future)}


async def _asked_day(as_of: AsOf = None) -> str | None:
    return as_of


def add_risk_routes(
    router: APIRouter, kind: str, find: FindSubject, problems: _Problems = NO_RESULT, recorded: _Recorded | None = None
) -> None:
    """With `recorded`, which gives a past day's risk, the route takes `as_of`."""
    for method, given in _FUTURES.items():
        day = Depends(_asked_day if recorded and method == "GET" else _nothing)

        @_route(router, method, kind, "forecast", Forecast, problems)
        def forecast(
            context: CurrentContext,
            subject_id: ResourceId,
            future: Annotated[Future | None, given],
            horizon: ForecastHorizon = 20,
            form: Format = "json",
        ) -> Forecast | Response:
            """Volatility by step, with a 95% band. A comparison averages over its models by their probabilities."""
            answer = service.forecast(context, find(context, subject_id), horizon, future)
            if form == "json":
                return answer
            return _figures_as_csv(
                answer.model_dump(exclude=set(Answer.model_fields)), answer, f"forecast-{subject_id}"
            )

        @_route(router, method, kind, "risk", Risk, problems)
        def risk(
            context: CurrentContext,
            subject_id: ResourceId,
            future: Annotated[Future | None, given],
            query: RiskParameters,
            as_of: Annotated[str | None, day],
            form: Format = "json",
        ) -> Risk | Response:
            """Value at risk and expected shortfall: exact for one period, and simulated with the job's seed beyond."""
            if recorded and as_of:
                answer = recorded(context, subject_id, as_of, query)
            else:
                answer = service.risk(context, find(context, subject_id), query, future)
            return answer if form == "json" else _as_csv(answer, f"risk-{subject_id}")


def add_option_routes(router: APIRouter, kind: str, find: FindSubject, problems: _Problems = NO_RESULT) -> None:
    for method, given in _FUTURES.items():

        @_route(router, method, kind, "option-inputs", OptionInputs, problems)
        def read_option_inputs(
            context: CurrentContext,
            subject_id: ResourceId,
            future: Annotated[Future | None, given],
            horizons: TermHorizons = None,
            unit: DeclaredUnit = None,
            form: Format = "json",
        ) -> OptionInputs | Response:
            """The term structure of volatility, the model in continuous time, and matching Heston parameters."""
            answer = service.option_inputs(context, find(context, subject_id), horizons, unit, future)
            return answer if form == "json" else _as_csv(answer, f"terms-{subject_id}")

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
        return answer if form == "json" else _as_csv(answer, f"options-{subject_id}")


def _route(
    router: APIRouter, method: str, kind: str, path: str, schema: type[Answer], problems: _Problems
) -> Callable[[Callable[..., Any]], Any]:
    is_posted = method == "POST"
    return router.api_route(
        f"/{{id}}/{path}",
        methods=[method],
        name=f"read_{kind}_{path.replace('-', '_')}" + "_given_future" * is_posted,
        response_model=schema,
        responses=CSV_ANSWER | problems | documented(BODY_PROBLEMS if is_posted else {}),
        openapi_extra=ONLY_READS if is_posted else None,
    )


def _as_csv(answer: Risk | OptionInputs | OptionPrices, name: str) -> Response:
    return _figures_as_csv(as_columns(answer.rows), answer, name)


def _figures_as_csv(columns: dict[str, list[Any]], answer: Answer, name: str) -> Response:
    return figures_as_csv(columns, name, answer.warnings, answer.period)
