"""The questions about the future, which fits, comparisons and series answer alike."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

from volserve.client import summaries
from volserve.client.columns import future_fields
from volserve.client.connection import given
from volserve.client.errors import FUTURE_NEEDED, ServiceError
from volserve.client.options import Future, MarketOptions, RiskOptions, Unit
from volserve.client.records import Notice, Resource, heeded
from volserve.client.tables import Answer, Forecast, OptionInputs, OptionPrices, ReturnsTable, Risk, Volatility
from volserve.client.tabular import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Answer = TypeVar("_Answer", bound=Answer)
PLOTTED_HORIZON = 63


class HasRisk(Resource):
    """A model with regressors needs their `future` values, up to the longest horizon."""

    def forecast(self, horizon: int = 20, *, future: Future | None = None) -> Forecast:
        """The volatility of each coming period, with its 95% band."""
        return self._ask(Forecast, "forecast", {"horizon": horizon, "future": future})

    def risk(
        self, level: float | Sequence[float] = 0.99, horizon: int | Sequence[int] = 1, **options: Unpack[RiskOptions]
    ) -> Risk:
        """VaR and expected shortfall, as positive losses in the returns' unit; with a `position`, in money too."""
        return self._ask(Risk, "risk", {"level": level, "horizon": horizon, **options})

    def _ask(self, answer: type[_Answer], route: str, query: dict[str, Any]) -> _Answer:
        if (future := future_fields(query.pop("future", None))) is None:
            return self._read(answer, route, query)
        return heeded(answer, self._connection.json("POST", f"{self._path}/{route}", query, body={"future": future}))

    def _outlook(
        self,
        periods_per_year: float,
        level: float | Sequence[float],
        horizon: int | Sequence[int],
        options: RiskOptions,
    ) -> tuple[list[Block], list[Notice]]:
        """For a summary. Without the future that they need, the figures give way to a request for it."""
        blocks: list[Block] = []
        warnings: list[Notice] = []
        try:
            forecast = self.forecast(1, future=options.get("future"))
            blocks, warnings = (
                [summaries.of_forecast(forecast, periods_per_year, options.get("unit"))],
                forecast.warnings,
            )
            risk = self.risk(level, horizon, **options)
        except ServiceError as error:
            if error.code != FUTURE_NEEDED or options.get("future") is not None:
                raise
            return [*blocks, f"No {'VaR' if blocks else 'forecast and no VaR'} yet. {error}"], warnings
        return [*blocks, *summaries.of_risk(risk)], [*warnings, *risk.warnings]


class HasOptions(HasRisk):
    def plot(self, horizon: int = PLOTTED_HORIZON, *, future: Future | None = None) -> "Figure":
        """The returns, and the volatility with its band and its forecast. Without a needed `future`, no forecast."""
        from volserve.client import charts

        try:
            forecast = self.forecast(horizon, future=future)
        except ServiceError as error:
            if error.code != FUTURE_NEEDED or future is not None:
                raise
            forecast = None
        path = self._read(Volatility, "volatility", {"kind": "smoothed"})
        return charts.volatility(self._title, self._read(ReturnsTable, "returns"), path, forecast)

    @property
    def _title(self) -> str:
        raise NotImplementedError

    def option_inputs(
        self, horizon: int | Sequence[int] | None = None, *, unit: Unit | None = None, future: Future | None = None
    ) -> OptionInputs:
        """The term structure of yearly volatility, and Heston parameters."""
        return self._ask(OptionInputs, "option-inputs", {"horizon": horizon, "unit": unit, "future": future})

    def option_prices(
        self, spot: float, options: Sequence[Mapping[str, Any]], **market: Unpack[MarketOptions]
    ) -> OptionPrices:
        """European options, each like `{"type": "call", "strike": 100, "horizon": 21}`."""
        body = given({"spot": spot, "options": options, **market, "future": future_fields(market.get("future"))})
        return heeded(OptionPrices, self._connection.json("POST", f"{self._path}/option-prices", body=body))
