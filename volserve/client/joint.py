"""Joint fits and joint backtests."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from volserve.client.analyses import columns_of
from volserve.client.connection import given
from volserve.client.generated.answers import JointBacktestResult, JointFitResult, JointOutcome
from volserve.client.jobs import Job
from volserve.client.joint_tables import Covariance, Factor, PortfolioRisk, PortfolioRows, Scenarios
from volserve.client.records import Resource, heeded
from volserve.client.summaries import of_doubts
from volserve.client.tabular import Block, Columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_A_SERIES = ("name", "observations", "last_date", "unit", "volatility", "loading", "same_as")
_OF_A_LEVEL = ("level", "violations", "expected_violations", "kupiec_p", "christoffersen_p", "traffic_light")


class HasJointLaw(Resource):
    """The questions that a joint fit and a portfolio answer alike."""

    def covariance(self, horizon: int = 1) -> Covariance:
        """The covariances and correlations of the series' log returns over so many periods."""
        return self._read(Covariance, "covariance", {"horizon": horizon})

    def factor(self) -> Factor:
        """The common factor's returns and volatility path, and the series' `loadings` on it."""
        return self._read(Factor, "factor")

    def scenarios(self, horizon: int = 1, *, paths: int | None = None) -> Scenarios:
        """The simulated log returns behind the risk figures, with a column for each series."""
        return self._read(Scenarios, "scenarios", {"horizon": horizon, "paths": paths})

    def plot(self) -> "Figure":
        """The common factor's volatility, and the next period's correlations."""
        from volserve.client import charts

        return charts.dependence(self.factor(), self.covariance())

    def _risk(self, level: Any, horizon: Any, paths: int | None, **held: Any) -> PortfolioRisk:
        body = given({"levels": np.atleast_1d(level), "horizons": np.atleast_1d(horizon), "paths": paths, **held})
        return heeded(PortfolioRisk, self._connection.json("POST", f"{self._path}/risk", body=body))


class JointFitJob(Job[JointFitResult], HasJointLaw):
    def risk(
        self,
        positions: Mapping[str, float],
        level: float | Sequence[float] = 0.99,
        horizon: int | Sequence[int] = 1,
        *,
        paths: int | None = None,
    ) -> PortfolioRisk:
        """VaR and expected shortfall in money, of market values by the series' names. A short one is negative."""
        return self._risk(level, horizon, paths, positions=dict(positions))

    def series(self) -> Columns:
        """A row for each series, with its next volatility and its loading on the common factor."""
        if self.result.series is None:  # A list of jobs leaves them out.
            self.refresh()
        found = self.result.series or []
        table = Columns.of(
            [{n: getattr(e, n) for n in _OF_A_SERIES} | {"follows": ", ".join(e.follows)} for e in found]
        )
        return Columns({name: cells for name, cells in table.items() if any(cells)})

    def _result_blocks(self) -> list[Block]:
        return _blocks(f"Joint fit of {self.request['series']} series", self.result, self.series())


class JointBacktestJob(Job[JointBacktestResult]):
    def rows(self, portfolio: str | None = None) -> PortfolioRows:
        """Each period's forecasts and profit. The name is needed if there are several portfolios."""
        return self._read(PortfolioRows, "rows", {"portfolio": portfolio})

    def scores(self) -> Columns:
        """A row for each portfolio, forecaster and level."""
        if self.result.portfolios is None:  # A list of jobs leaves them out.
            self.refresh()
        rows = []
        for name, own in (self.result.portfolios or {}).items():
            for forecaster, card in [("this model", own), *own.baselines.items()]:
                lead = {"portfolio": name, "forecaster": forecaster}
                rows += [lead | {n: getattr(e, n) for n in _OF_A_LEVEL} | {"qlike": card.qlike} for e in card.levels]
        return Columns.of(rows)

    def _result_blocks(self) -> list[Block]:
        title = f"Joint backtest of {self.request['series']} series, with {len(self.result.refits)} fits"
        return _blocks(title, self.result, self.scores())


def joint_request(options: Mapping[str, Any]) -> tuple[dict[str, Any], str | None]:
    """The body, and the idempotency key."""
    body = given(options)
    for kind in ("returns", "prices"):
        if kind in body:
            fields = columns_of(body[kind], None, body.pop("dates", None))
            body |= {kind: fields.pop("columns"), **fields}
    if "series_ids" in body:
        body["series_ids"] = [getattr(each, "id", each) for each in body["series_ids"]]
    if isinstance(body.get("tags"), str):
        body["tags"] = [body["tags"]]
    key = body.pop("idempotency_key", None)
    return body, key


def _blocks(title: str, result: JointOutcome, table: Columns) -> list[Block]:
    span = f", {result.first_date} to {result.last_date}" if result.first_date else ""
    return [f"{title}: {result.observations:,} periods{span}", table, *of_doubts(result.converged, result.warnings)]
