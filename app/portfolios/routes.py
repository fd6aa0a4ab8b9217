"""/v1/portfolios: store positions, fit their series together, and read their risk."""

from typing import Annotated, Any
from urllib.parse import unquote

from anyio import to_thread
from fastapi import Body, Depends, Query, Request, Response
from fastapi.openapi.models import Example

from volserve.app.context import CurrentContext
from volserve.app.http.idempotency import KEYED
from volserve.app.http.paging import Cursor, Limit
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ONLY_READS, ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, figures_as_csv
from volserve.app.jobs.lifecycle import accepted
from volserve.app.jobs.parameters import IdempotencyKey, Wait
from volserve.app.jobs.records import JobRecord
from volserve.app.joint_fits.outlook_routes import PathsQuery, add_joint_routes, risk_response
from volserve.app.joint_fits.results import JointFitJob, PortfolioRisk
from volserve.app.joint_fits.schemas import MOST_HORIZONS
from volserve.app.ledger import past, summaries
from volserve.app.ledger.parameters import AsOf, Wanted
from volserve.app.ledger.results import PortfolioSummary, RecordedPositions
from volserve.app.ledger.routes import add_ledger_routes
from volserve.app.outlook.parameters import LevelsQuery, RiskHorizon
from volserve.app.portfolios import current, service, stress
from volserve.app.portfolios.results import Portfolio, PortfolioPage, Stress
from volserve.app.portfolios.schemas import (
    NewPortfolioOptions,
    PortfolioChange,
    PortfolioFitRequest,
    PortfolioRequest,
    PositionsFileOptions,
    PositionsRequest,
    StressRequest,
    WhatIfRequest,
)
from volserve.app.portfolios.uploads import documented_body
from volserve.app.series.uploads import Uploaded

router = strict_router("/v1/portfolios", "Portfolios")
_NOT_FOUND = documented({404: "There is no such portfolio."})
_BAD_BODY, _NAME_TAKEN = documented(BODY_PROBLEMS), documented({409: "Another portfolio has the name."})
_NOT_RECORDED = documented({404: "There is no such portfolio, or its ledger has no such entry."})
_NO_FIT = documented({404: "There is no such portfolio, or it has no fit.", 409: "Its fit cannot follow its series."})
_Horizons = Annotated[
    list[RiskHorizon] | None,
    Query(max_length=MOST_HORIZONS, description="Periods, from 1 to 252; repeat it for several. By default 1."),
]
_SCENARIOS = Example(
    summary="A past day, and a shock",
    value={"scenarios": [{"from_date": "2020-03-13", "to_date": "2020-03-16"}, {"shocks": {"SPY": -0.1}}]},
)


def _resolve_path(context: CurrentContext, request: Request) -> None:
    """It runs before a route reads its path, so that every route is given an id."""
    if "id" in request.path_params:
        record = service.lookup(context, reference := unquote(request.path_params["id"]))
        request.path_params["id"] = record.id if record else reference


router.dependencies.append(Depends(_resolve_path))


@router.post(
    "", status_code=201, responses=_BAD_BODY | _NAME_TAKEN, openapi_extra=documented_body(PortfolioRequest) | KEYED
)
def create_portfolio(
    context: CurrentContext, upload: Uploaded, options: Annotated[NewPortfolioOptions, Query()], response: Response
) -> Portfolio:
    """Store positions, from JSON or from a CSV, Excel or Parquet file. The parameters are for a file."""
    portfolio = service.create(context, upload, options)
    response.headers["Location"] = f"{router.prefix}/{portfolio.id}"
    return portfolio


@router.get("", response_model=PortfolioPage)
def list_portfolios(context: CurrentContext, limit: Limit = 50, cursor: Cursor = None) -> dict[str, Any]:
    """Portfolios, newest first."""
    return service.page(context, cursor, limit)


@router.get("/{id}", responses=_NOT_FOUND)
def read_portfolio(context: CurrentContext, key: ResourceId) -> Portfolio:
    """The portfolio, with its positions."""
    return service.show(context, service.find(context, key))


@router.patch("/{id}", responses=_NOT_FOUND | _BAD_BODY | _NAME_TAKEN)
def change_portfolio(context: CurrentContext, key: ResourceId, body: PortfolioChange) -> Portfolio:
    """Replace the fields that are sent."""
    return service.change(context, key, body)


@router.put("/{id}/positions", responses=_NOT_FOUND | _BAD_BODY, openapi_extra=documented_body(PositionsRequest))
def replace_positions(
    context: CurrentContext, key: ResourceId, upload: Uploaded, options: Annotated[PositionsFileOptions, Query()]
) -> Portfolio:
    """Replace all its positions, from JSON or from a file. Its fit stays."""
    return service.replace_positions(context, key, upload, options)


@router.get("/{id}/positions", responses=_NOT_RECORDED)
def read_recorded_positions(context: CurrentContext, key: ResourceId, as_of: AsOf = None) -> RecordedPositions:
    """The positions behind its latest figures, or a past day's, with their market values then."""
    return past.positions(context, key, as_of)


@router.get("/{id}/summary", responses=_NOT_FOUND)
def read_portfolio_summary(context: CurrentContext, key: ResourceId, as_of: AsOf = None) -> PortfolioSummary:
    """Its 99% figures and limits, and the change since the previous origin from the market, the model and positions."""
    return summaries.summary(context, key, as_of)


@router.delete("/{id}", status_code=204, responses=_NOT_FOUND)
def delete_portfolio(context: CurrentContext, key: ResourceId) -> None:
    """Remove the portfolio. Its series, its joint fits and its ledger stay."""
    service.delete(context, key)


@router.post("/{id}/fit", status_code=202, response_model=JointFitJob, responses=_NOT_FOUND | _BAD_BODY)
async def fit_portfolio(
    context: CurrentContext,
    key: ResourceId,
    response: Response,
    body: PortfolioFitRequest | None = None,
    idempotency_key: IdempotencyKey = None,
    wait: Wait = 0,
) -> JobRecord:
    """Queue a joint fit of its series and exchange rates. Once that has succeeded, the portfolio answers from it."""
    asked, limiter = body or PortfolioFitRequest(), context.caller.share.submissions
    job = await to_thread.run_sync(service.fit, context, key, asked, idempotency_key, limiter=limiter)
    return await accepted(context, job, "/v1/joint-fits", wait, response)


@router.get("/{id}/risk", response_model=PortfolioRisk, responses=CSV_ANSWER | _NO_FIT)
def read_portfolio_risk(
    context: CurrentContext,
    key: ResourceId,
    level: LevelsQuery = None,
    horizon: _Horizons = None,
    paths: PathsQuery = None,
    as_of: AsOf = None,
    form: Format = "json",
) -> PortfolioRisk | Response:
    """Its volatility, VaR and expected shortfall from its series' last date, with the contributions."""
    if as_of:
        return risk_response(
            past.portfolio_risk(context, key, as_of, Wanted.of(None, level, horizon), paths), form, key
        )
    body = WhatIfRequest(levels=level or [0.99], horizons=horizon or [1], paths=paths)
    return risk_response(current.risk(context, key, body), form, key)


@router.post(
    "/{id}/risk", response_model=PortfolioRisk, responses=CSV_ANSWER | _NO_FIT | _BAD_BODY, openapi_extra=ONLY_READS
)
def try_trades(
    context: CurrentContext, key: ResourceId, body: WhatIfRequest, form: Format = "json"
) -> PortfolioRisk | Response:
    """A what-if: its risk with these trades added, and `before` them. Nothing is stored."""
    return risk_response(current.risk(context, key, body), form, key)


@router.post(
    "/{id}/stress", response_model=Stress, responses=CSV_ANSWER | _NO_FIT | _BAD_BODY, openapi_extra=ONLY_READS
)
def stress_portfolio(
    context: CurrentContext,
    key: ResourceId,
    body: Annotated[StressRequest, Body(openapi_examples={"both": _SCENARIOS})],
    form: Format = "json",
) -> Stress | Response:
    """The profit of today's positions if past moves came again, or if some series were shocked."""
    answer = stress.stress(context, key, body)
    if form == "json":
        return answer
    return figures_as_csv(stress.stress_as_columns(answer), f"stress-{key}", answer.warnings)


add_joint_routes(router, "portfolio", current.subject, _NO_FIT)
add_ledger_routes(router, "portfolio")
