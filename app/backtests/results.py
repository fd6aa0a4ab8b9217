"""What a backtest answers with."""

from typing import Literal

from volserve.app.backtests.schemas import ResolvedBacktestRequest
from volserve.app.data.schemas import JobSummary, Unit
from volserve.app.http.schemas import Notice, Schema
from volserve.app.jobs.schemas import Job

Light = Literal["green", "yellow", "red"]


class Coverage(Schema):
    """How the position's VaR and expected shortfall fared at one level. A small p-value speaks against them."""

    level: float
    """The confidence level."""
    forecasts: int
    """The number of days."""
    violations: int
    """The days whose loss exceeded the VaR."""
    expected_violations: float
    """How many there should be."""
    kupiec_p: float
    """Kupiec's test of their number."""
    christoffersen_p: float
    """Christoffersen's joint test of their number and their independence (conditional coverage)."""
    independence_p: float
    """His test of independence alone."""
    traffic_light: Light
    """The Basel rule, applied to all the days."""
    recent_traffic_light: Light
    """The same for the last 250, as a supervisor applies it."""
    es_p: float
    """Du and Escanciano's test of the expected shortfall."""
    es_ratio: float | None
    """On the days of violations, the losses over their expected shortfalls; above 1, the tail was underrated."""
    quantile_loss: float
    """The mean pinball loss; lower is better."""


class Scorecard(Schema):
    levels: list[Coverage]
    """For each level."""
    log_score: float | None
    """The mean log density at the realised returns; higher is better. Null for historical simulation, and beyond
    one period."""
    qlike: float
    """The mean of log variance + return^2 / variance; lower is better."""


class Difference(Schema):
    """A Diebold-Mariano test of the model against a baseline."""

    loss: Literal["log_score", "qlike", "quantile_loss"]
    """What is compared; for the log score, its negative."""
    level: float | None
    """The level of a quantile loss."""
    mean_difference: float
    """The model's mean loss less the baseline's. Below 0, the model did better."""
    statistic: float | None
    """Its t statistic; null for too few days."""
    p_value: float | None
    """Two-sided."""


class Baseline(Scorecard):
    """Another way of forecasting, on the same days."""

    diebold_mariano: list[Difference]
    """The model against this baseline, by each loss."""
    collapsed_fits: int = 0
    """Those of its fits whose volatility was often far from what the recent moves suggested."""


class Refit(Schema):
    """One fit of a backtest."""

    day: int
    """The number of returns before it."""
    observations: int
    """How many of them it used."""
    scheduled: bool
    """False if a return that the fit before could not explain brought it forward."""
    converged: bool
    """Whether it converged."""
    parameters: dict[str, float | None]
    """Its estimates."""
    error: str | None
    """Why it failed; the fit before it then served on."""


class BacktestResult(Scorecard, JobSummary):
    """How the model's forecasts fared."""

    first_forecast_date: str | None
    """The date on which the first forecast's horizon ends."""
    baselines: dict[str, Baseline]
    """`historical` simulation, `ewma`, `garch_t`, `gjr_t` and `tarch_skew_t`; for one period `har` too, where the
    data have its column."""
    refits: list[Refit]
    """The model's fits, oldest first."""
    converged: bool
    """Whether all of them converged."""
    warnings: list[Notice]
    """What to know before using the numbers."""
    seed: int
    """The seed that gives these numbers."""
    cpu_seconds: float
    """The processor time of the whole job."""


class BacktestJob(Job):
    """A backtest and its outcome."""

    request: ResolvedBacktestRequest
    """The request, with its defaults resolved and without its data."""
    result: BacktestResult | None
    """Null until the job has succeeded."""


class DailyForecasts(Schema):
    """Columns with the forecast for each row's day, made from earlier returns only."""

    volatility: list[float]
    """The root of the expected variance."""
    var: dict[str, list[float]]
    """By level, the position's value at risk, as a positive loss."""
    es: dict[str, list[float]]
    """By level, its expected shortfall."""
    pit: list[float]
    """The forecast's probability of a return below the realised one."""


class BacktestRows(DailyForecasts):
    """The model's forecasts and their outcomes, oldest first."""

    unit: Unit
    """The unit of the returns."""
    dates: list[str] | None
    """The date of each forecast's last return. Null if the request had none."""
    realised: list[float]
    """The log return over the horizon."""
    baselines: dict[str, DailyForecasts]
    """Each baseline's forecasts."""


class Breaches(Schema):
    """Columns with a row for each loss that exceeded the model's VaR, and each level that it exceeded; oldest first."""

    unit: Unit
    """The unit of the returns."""
    dates: list[str] | None
    """The date on which the loss was complete. Null if the request had none."""
    row: list[int]
    """Its row among the forecasts, from 1."""
    level: list[float]
    """The level that it breached."""
    loss: list[float]
    """The position's loss, as a positive log return."""
    var: list[float]
    """The VaR that was forecast."""
    es: list[float]
    """The expected shortfall that was forecast."""
