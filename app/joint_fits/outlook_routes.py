"""The routes that a joint fit and a portfolio answer alike."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from volserve.app.context import Context, CurrentContext
from volserve.app.http.routing import ResourceId
from volserve.app.http.schemas import Notice
from volserve.app.http.tables import CSV_ANSWER, Column, Format, FormatName, csv_response, figures_as_csv, json_response
from volserve.app.joint_fits import figures
from volserve.app.joint_fits.results import Covariance, Factor, PortfolioRisk, Scenarios
from volserve.app.joint_fits.schemas import Paths
from volserve.app.joint_fits.subject import JointSubject
from volserve.app.outlook.parameters import RiskHorizon

_Horizon = Annotated[RiskHorizon, Query(description="Periods, from 1 to 252.")]
PathsQuery = Annotated[Paths | None, Query(description="Scenarios, rounded up to a multiple of 4,096; usually 65,536.")]


def add_joint_routes(
    router: APIRouter,
    noun: str,
    find: Callable[[Context, str], JointSubject],
    problems: dict[int | str, dict[str, Any]],
) -> None:
    answers = CSV_ANSWER | problems

    @router.get("/{id}/covariance", name=f"read_{noun}_covariance", response_model=Covariance, responses=answers)
    def covariance(context: CurrentContext, key: ResourceId, horizon: _Horizon = 1, form: Format = "json") -> Response:
        """The covariances and correlations of the returns over a horizon. As CSV, the covariances alone."""
        found = figures.covariances(find(context, key), horizon)
        columns = {"": found["names"], **dict(zip(found["names"], found["covariance"], strict=True))}
        return _respond(found, form, columns, f"covariance-{key}")

    @router.get("/{id}/factor", name=f"read_{noun}_factor", response_model=Factor, responses=answers)
    def factor(context: CurrentContext, key: ResourceId, form: Format = "json") -> Response:
        """The common factor's returns and volatility path, and the series' loadings on it. As CSV, the path alone."""
        subject = find(context, key)
        columns = {name: each for name, each in subject.factor.items() if name != "loadings"}
        return _respond(subject.heading() | subject.factor, form, columns, f"factor-{key}")

    @router.get("/{id}/scenarios", name=f"read_{noun}_scenarios", response_model=Scenarios, responses=answers)
    def scenarios(
        context: CurrentContext, key: ResourceId, horizon: _Horizon = 1, paths: PathsQuery = None, form: Format = "json"
    ) -> Response:
        """Simulated returns of all the series, for a pricer of your own. They are those behind the risk figures."""
        found = figures.scenarios(find(context, key), horizon, paths)
        return _respond(found, form, found["returns"], f"scenarios-{key}")


def risk_response(answer: PortfolioRisk, form: FormatName, key: str) -> PortfolioRisk | Response:
    if form == "json":
        return answer
    return figures_as_csv(figures.risk_as_columns(answer), f"risk-{key}", answer.warnings, answer.period)


def _respond(fields: Mapping[str, Any], form: FormatName, columns: Mapping[str, Column | None], name: str) -> Response:
    if form == "json":
        return json_response(fields)
    return csv_response(columns, name, [Notice(**each) for each in fields["warnings"]], fields["period"])
