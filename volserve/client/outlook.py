"""The questions about the future, which fits, comparisons and series answer alike."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from volserve.client.connection import given
from volserve.client.options import MarketOptions, RiskOptions, Unit
from volserve.client.records import Resource, heeded
from volserve.client.tables import Forecast, OptionInputs, OptionPrices, Risk


class HasRisk(Resource):
    def forecast(self, horizon: int = 20) -> Forecast:
        """The volatility of each coming period, with its 95% band."""
        return self._read(Forecast, "forecast", {"horizon": horizon})

    def risk(
        self, level: float | Sequence[float] = 0.99, horizon: int | Sequence[int] = 1, **options: Unpack[RiskOptions]
    ) -> Risk:
        """VaR and expected shortfall, as positive losses in the returns' unit; with a `position`, in money too."""
        return self._read(Risk, "risk", {"level": level, "horizon": horizon, **options})


class HasOptions(HasRisk):
    def option_inputs(self, horizon: int | Sequence[int] | None = None, *, unit: Unit | None = None) -> OptionInputs:
        """The term structure of yearly volatility, and Heston parameters."""
        return self._read(OptionInputs, "option-inputs", {"horizon": horizon, "unit": unit})

    def option_prices(
        self, spot: float, options: Sequence[Mapping[str, Any]], **market: Unpack[MarketOptions]
    ) -> OptionPrices:
        """European options, each like `{"type": "call", "strike": 100, "horizon": 21}`."""
        body = given({"spot": spot, "options": options, **market})
        return heeded(OptionPrices, self._connection.json("POST", f"{self._path}/option-prices", body=body))
