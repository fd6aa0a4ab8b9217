"""What can be read from a result: paths, chains, forecasts, risk, options and checks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from volserve.client.columns import MEASUREMENTS
from volserve.client.records import Notice, Record, Table, flat
from volserve.client.results import Estimate, NamedTest, RiskFigure
from volserve.client.tabular import Block, Columns, Tabular


class Dated(Table):
    dates: list[str] | None
    unit: str


class ColumnsTable(Table):
    regressors: dict[str, list[float | None]] = Field(default_factory=dict)
    volume: list[float | None] | None = None
    realized_variance: list[float | None] | None = None

    def columns(self) -> dict[str, list[Any]]:
        own = super().columns()
        measured = {name: own.pop(name) for name in MEASUREMENTS if name in own}
        return own | measured | {f"regressor_{name}": values for name, values in self.regressors.items()}


class ReturnsTable(ColumnsTable, Dated):
    returns: list[float]
    prices: list[float] | None
    levels: list[float] | None = None
    spans: list[float] | None = None


class Update(Record):
    new_returns: int
    effective_share: float
    refit_due: bool


class Volatility(Dated):
    kind: str
    mean: list[float]
    lower: list[float]
    median: list[float]
    upper: list[float]
    log_variance_mean: list[float]
    log_variance_sd: list[float]
    high_regime: list[float] | None = None


class SeriesVolatility(Volatility):
    fit_id: str
    update: Update
    period: str | None = None
    warnings: list[Notice]


class Draws(Tabular, dict[str, NDArray[np.float64]]):
    """Each parameter's draws, with the shape (chain, draw). ArviZ's functions take it as it is."""

    def columns(self) -> dict[str, list[Any]]:
        chain, draw = np.indices(next(iter(self.values())).shape)
        return {name: values.ravel().tolist() for name, values in ({"chain": chain, "draw": draw} | self).items()}


class Answer(Table):
    fit_id: str | None
    origin: str | None
    unit: str
    period: str | None = None
    periods_per_year: float | None = None
    update: Update | None
    warnings: list[Notice]


class Forecast(Answer):
    step: list[int]
    volatility: list[float | None]
    lower: list[float]
    median: list[float]
    upper: list[float]


class RiskRow(RiskFigure):
    var_mcse: float
    es_mcse: float
    money_var: float | None
    money_es: float | None
    money_var_mcse: float | None
    money_es_mcse: float | None

    def _cells(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


class Risk(Answer):
    rows: list[RiskRow]
    side: str
    position: float | None
    drift: float
    paths: int | None


class Term(Record):
    horizon: int
    years: float
    volatility: float
    lower: float
    median: float
    upper: float


class OptionInputs(Answer):
    rows: list[Term]
    periods_per_year: float
    current_volatility: Estimate
    long_run_volatility: Estimate
    continuous_time: dict[str, Estimate]
    heston: dict[str, Estimate]
    feller_probability: float | None


class Quote(Record):
    type: str
    strike: float
    horizon: int
    price: float
    mcse: float
    lower: float
    upper: float
    implied_volatility: float | None
    delta: float
    vega: float | None
    forward: float


class OptionPrices(Answer):
    rows: list[Quote]
    rate: float
    dividend_yield: float
    volatility_risk_premium: float
    periods_per_year: float
    paths: int


class Residuals(Table):
    dates: list[str] | None
    pit: list[float]
    normal_scores: list[float]


class Diagnostics(Table):
    """Its table has the tests of the residuals."""

    converged: bool
    warnings: list[Notice]
    tests: dict[str, NamedTest]
    residuals: Residuals
    parameters: dict[str, dict[str, Any]]
    correlations: dict[str, dict[str, float | None]]
    moments: dict[str, Any]

    def columns(self) -> dict[str, list[Any]]:
        return dict(Columns.of([{"test": name, **test.to_dict()} for name, test in self.tests.items()]))


class ParticleFilter(Dated):
    log_likelihood: float
    se: float
    grid_log_likelihood: float
    particles: int
    runs: int
    warnings: list[Notice]
    volatility: list[float]
    log_variance_mean: list[float]
    log_variance_sd: list[float]
    pit: list[float]

    def _blocks(self) -> list[Block]:
        found = f"{self.log_likelihood:.2f} (se {self.se:.2f})"
        return [*super()._blocks(), f"Log-likelihood {found}; the grid's is {self.grid_log_likelihood:.2f}."]


class Spillover(NamedTest):
    from_fit: str
    observations: int


class DailyForecasts(Record):
    volatility: list[float]
    var: dict[str, list[float]]
    es: dict[str, list[float]]
    pit: list[float]

    def _by_heading(self, prefix: str) -> Iterator[tuple[str, list[float]]]:
        yield f"{prefix}volatility", self.volatility
        for level in self.var:
            yield f"{prefix}var_{level}", self.var[level]
            yield f"{prefix}es_{level}", self.es[level]
        yield f"{prefix}pit", self.pit


class BacktestRows(Dated, DailyForecasts):
    realised: list[float]
    baselines: dict[str, DailyForecasts]

    def columns(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {"dates": self.dates} if self.dates else {}
        columns |= {"realised": self.realised, **dict(self._by_heading(""))}
        for name, baseline in self.baselines.items():
            columns.update(baseline._by_heading(f"{name}_"))
        return columns


class Statistics(Table):
    observations: int
    unit: str
    mean: dict[str, float]
    sd: dict[str, float]
    skewness: dict[str, float]
    kurtosis: dict[str, float]
    minimum: float
    median: float
    maximum: float
    studentized_range: float
    zero_returns: int
    jarque_bera: dict[str, float]
    ljung_box: dict[str, list[dict[str, float]]]
    asymmetry: dict[str, dict[str, float]]
    first_date: str | None
    last_date: str | None
    periods_per_year: float
    period: str | None = None
    missing_returns: int = 0
    unit_assumed: bool

    def columns(self) -> dict[str, list[Any]]:
        by_lags = {
            of: {f"{test['lags']:.0f}": {n: test[n] for n in ("statistic", "p_value")} for test in tests}
            for of, tests in self.ljung_box.items()
        }
        cells = flat(self.to_dict() | {"ljung_box": by_lags})
        numbers = {name: value for name, value in cells.items() if type(value) in (int, float)}
        return {"statistic": list(numbers), "value": list(numbers.values())}
