"""Stored portfolios."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, Unpack

from volserve.client.cells import iso_day
from volserve.client.connection import Connection, given, segment
from volserve.client.errors import warn
from volserve.client.generated import answers
from volserve.client.inputs import File, as_csv, file_content
from volserve.client.joint import HasJointLaw, JointBacktestJob, JointFitJob, joint_request
from volserve.client.joint_tables import PortfolioRisk, Stress
from volserve.client.ledger import USUAL_LEVELS, HasLedger, LimitRow, RecordedPositions, limit_uses
from volserve.client.morning import PortfolioSummary
from volserve.client.options import Day, PortfolioBacktestOptions, PortfolioFitOptions, PositionsFileOptions
from volserve.client.records import Rows, heeded, lines_of
from volserve.client.tabular import Columns, Summary

# Market values by series; or positions as the API has them, such as {"series": "SPY", "quantity": 100}.
Positions = Mapping[str, float] | Sequence[Mapping[str, Any]]


class Portfolio(HasJointLaw, HasLedger, answers.Portfolio):
    """Its figures are its current joint fit's, filtered on to its series' last dates."""

    def fit(self, *, wait: bool = True, **options: Unpack[PortfolioFitOptions]) -> JointFitJob:
        """Fit its series and exchange rates together. Once that has succeeded, it answers from the new fit."""
        job = JointFitJob._submit(self._connection, f"{self._path}/fit", *joint_request(options), wait)
        if wait:
            self.refresh()
        return job

    def risk(
        self,
        level: float | Sequence[float] = 0.99,
        horizon: int | Sequence[int] = 1,
        *,
        trades: Positions | None = None,
        paths: int | None = None,
        as_of: Day | None = None,
    ) -> PortfolioRisk:
        """VaR and expected shortfall in its currency, with the contributions. `trades` are added, but not stored.

        With `as_of`, those that were reported with that origin.
        """
        if as_of is None:
            return self._risk(level, horizon, paths, trades=None if trades is None else _listed(trades))
        if trades is not None:
            raise ValueError("`as_of` gives the figures as they were reported, which took no `trades`. Remove one.")
        return self._read(
            PortfolioRisk, "risk", {"level": level, "horizon": horizon, "paths": paths, "as_of": iso_day(as_of)}
        )

    def summary(self, as_of: Day | None = None) -> PortfolioSummary:
        """Its 99% figures and limits, and their change from the market, the model and the positions."""
        return self._read(PortfolioSummary, "summary", {"as_of": as_of and iso_day(as_of)})

    def recorded_positions(self, as_of: Day | None = None) -> RecordedPositions:
        """The positions behind its latest figures, or a past day's, with their market values then."""
        return self._read(RecordedPositions, "positions", {"as_of": as_of and iso_day(as_of)})

    def limit_uses(self) -> Rows[LimitRow]:
        """How much of each limit is used. `change(limits=...)` sets them."""
        return limit_uses(self._connection, portfolio_id=self.id)

    def add_past(
        self, backtest: JointBacktestJob | str | None = None, *, periods: int = 250, idempotency_key: str | None = None
    ) -> answers.AddedPast:
        """Give its ledger a backtest's figures, marked as such; by default of today's positions, for `periods`."""
        if backtest is None:
            if self.refresh().fit_id is None:
                raise ValueError("The portfolio has no joint fit yet. Fit it first.")
            fit = JointFitJob._bound(self._connection, self._connection.json("GET", f"/v1/joint-fits/{self.fit_id}"))
            reading = {name: fit.request[name] for name in ("from_date", "sampling", "week_ends_on", "closed_days")}
            size = fit.result.observations
            backtest = self.backtest(start=max(size - periods, size // 4), levels=USUAL_LEVELS, **given(reading))
        return self._add_past(backtest, idempotency_key)

    def stress(self, scenarios: Sequence[Mapping[str, Any]], *, horizon: int | None = None) -> Stress:
        """Its profit in each scenario: `{"from_date": ..., "to_date": ...}`, or `{"shocks": {"SPY": -0.1}}`."""
        body = given({"scenarios": [scenarios] if isinstance(scenarios, Mapping) else scenarios, "horizon": horizon})
        return heeded(Stress, self._connection.json("POST", f"{self._path}/stress", body=body))

    def backtest(self, *, wait: bool = True, **options: Unpack[PortfolioBacktestOptions]) -> JointBacktestJob:
        """Forecast the profit of today's positions in each past period, from earlier returns only."""
        body, key = joint_request({**options, "portfolio_id": self.id})
        return JointBacktestJob._submit(self._connection, "/v1/joint-backtests", body, key, wait)

    def set_positions(self, positions: Positions | File, **options: Unpack[PositionsFileOptions]) -> Self:
        """Replace all of them, as `create` takes them. Its fit stays."""
        body = _content(positions) or {"positions": _listed(positions)}
        self._become(self._connection.json("PUT", f"{self._path}/positions", options, body=body))
        return self._heeded()

    def change(
        self,
        *,
        name: str | None = None,
        currency: str | None = None,
        exchange_rates: Mapping[str, Any] | None = None,
        limits: Sequence[Mapping[str, Any]] | None = None,
        positions: Positions | None = None,
    ) -> Self:
        """Replace the fields that are given. A limit is like `{"amount": 1e6, "measure": "es", "tag": "rates"}`."""
        body = given({"name": name, "currency": currency, "exchange_rates": _rates(exchange_rates), "limits": limits})
        body |= {} if positions is None else {"positions": _listed(positions)}
        return self._become(self._connection.json("PATCH", self._path, body=body))

    def table(self) -> Columns:
        """A row for each position."""
        table = Columns.of([each.model_dump(exclude={"series_id"}) for each in self.positions])
        return Columns({name: cells for name, cells in table.items() if any(each is not None for each in cells)})

    @property
    def _path(self) -> str:
        return f"/v1/portfolios/{self.id}"

    def _heeded(self) -> Self:
        warn(each for each in self.warnings if each.code != "columns_read")
        return self

    def _cells(self) -> dict[str, Any]:
        own = {"name": self.name, "currency": self.currency, "positions": len(self.positions)}
        return own | {"has_a_fit": self.fit_id is not None, "id": self.id}

    def __repr__(self) -> str:
        rates = "".join(f"; {currency} by {series}" for currency, series in self.exchange_rates.items())
        title = f"Portfolio {self.name!r} in {self.currency}{rates}{'' if self.fit_id else '; not yet fitted'}"
        return Summary([title, self.table(), *lines_of(self.warnings)]).text(20)

    __str__ = __repr__


class Portfolios:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(
        self,
        name: str,
        positions: Positions | File,
        *,
        currency: str | None = None,
        exchange_rates: Mapping[str, Any] | None = None,
        limits: Sequence[Mapping[str, Any]] = (),
        idempotency_key: str | None = None,
        **options: Unpack[PositionsFileOptions],
    ) -> Portfolio:
        """Store positions in stored series: values by name, a list of positions, a DataFrame, or a file's path.

        `exchange_rates` gives for each other currency the series of its price, such as `{"EUR": "EURUSD"}`; or, for a
        quote the other way round, `{"JPY": "1/USDJPY"}`.
        """
        own, rates = given({"name": name, "currency": currency}), _rates(exchange_rates) or {}
        body: bytes | dict[str, Any] | None = _content(positions)
        query = {**options, **own, "exchange_rate": [f"{code}:{each}" for code, each in rates.items()]}
        if body is None:
            body, query = own | {"exchange_rates": rates, "positions": _listed(positions)}, dict(options)
            body |= {"limits": limits} if limits else {}
        made = self._connection.create("/v1/portfolios", query, body, idempotency_key)
        portfolio = Portfolio._bound(self._connection, made)._heeded()
        # A file has no room for them.
        return portfolio.change(limits=limits) if limits and isinstance(body, bytes) else portfolio

    def get(self, name_or_id: str) -> Portfolio:
        return Portfolio._bound(self._connection, self._connection.json("GET", f"/v1/portfolios/{segment(name_or_id)}"))

    def list(self) -> Rows[Portfolio]:
        """Newest first."""
        return Rows(Portfolio._bound(self._connection, each) for each in self._connection.items("/v1/portfolios", {}))


def _content(positions: Any) -> bytes | None:
    """A DataFrame is read as a file would be."""
    return as_csv(positions) if hasattr(positions, "columns") else file_content(positions)


def _listed(positions: Any) -> list[dict[str, Any]]:
    if hasattr(positions, "items"):
        return [{"series": series, "value": value} for series, value in positions.items()]
    return [{name: getattr(value, "id", value) for name, value in each.items()} for each in positions]


def _rates(rates: Mapping[str, Any] | None) -> dict[str, str] | None:
    return None if rates is None else {code: getattr(each, "id", each) for code, each in rates.items()}
