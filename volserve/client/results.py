"""The results of jobs."""

from typing import Any

from pydantic import Field

from volserve.client.records import Notice, Record, flat, listed


class Model(Record):
    errors: str
    leverage: bool
    mean: str
    ar: int = 0
    ma: int = 0
    in_mean: bool = False
    regressors: list[str] = Field(default_factory=list)
    volatility_regressors: list[str] = Field(default_factory=list)
    calendar: list[str] = Field(default_factory=list)
    volatility: str = "one_factor"
    volume: bool | str = False
    volume_trend: str = "moving"
    realized_variance: bool = False

    def __str__(self) -> str:
        of_mean = [*self.regressors, *["the variance"] * self.in_mean]
        parts = {
            "leverage": self.leverage,
            {"two_factor": "two factors", "switching": "two regimes"}.get(self.volatility): self.volatility,
            "an intercept": self.mean == "estimated",
            f"{', '.join(of_mean)} in the mean": of_mean,
            f"ARMA({self.ar}, {self.ma}) errors": self.ar or self.ma,
            f"{', '.join(self.volatility_regressors)} in the volatility": self.volatility_regressors,
            f"{', '.join(self.calendar)} in the calendar": self.calendar,
            f"{self.volume} volume": self.volume,
            "realized variance": self.realized_variance,
        }
        words = listed([part for part, is_present in parts.items() if part and is_present])
        return self.errors + f" with {words}" * bool(words) + ", zero mean" * (self.mean == "zero")


class Estimate(Record):
    estimate: float | None
    sd: float | None
    lower: float | None
    upper: float | None
    mcse: float | None
    ess: float | None
    r_hat: float | None


class NamedTest(Record):
    name: str
    statistic: float
    p_value: float


class MarginalLikelihood(Record):
    value: float
    se: float


class Details(Record):
    figures: dict[str, Estimate]
    tests: dict[str, NamedTest]
    tables: dict[str, dict[str, list[Any]]]


class Described(Record):
    observations: int
    first_date: str | None
    last_date: str | None
    periods_per_year: float
    period: str | None = None
    missing_returns: int = 0
    unit: str
    unit_assumed: bool


class Outcome(Described):
    converged: bool
    warnings: list[Notice]
    seed: int
    cpu_seconds: float
    provenance: dict[str, Any] | None


class FitResult(Outcome):
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    log_likelihood: float
    log_marginal_likelihood: MarginalLikelihood | None
    details: Details | None
    mean: float
    tick: float | None
    zero_returns: int
    volume_detrending: str | None = None
    prefilter: dict[str, Any] | None


class Evidence(Record):
    log_bayes_factor: float
    se: float
    jeffreys: str
    kass_raftery: str


class ComparedModel(Record):
    model: Model
    fit_id: str | None
    converged: bool
    probability: float | None
    log_marginal_likelihood: MarginalLikelihood | None
    evidence_against: Evidence | None
    error: str | None


class SavageDickeyRatio(Record):
    restricted: int
    general: int
    restriction: dict[str, float]
    log_bayes_factor: float | None
    se: float | None
    reason: str | None


class ComparisonResult(Outcome):
    conclusion: str
    best: int
    models: list[ComparedModel]
    log_bayes_factors: list[list[float | None]]
    savage_dickey: list[SavageDickeyRatio]
    prefilter: dict[str, Any] | None


class Coverage(Record):
    level: float
    forecasts: int
    violations: int
    expected_violations: float
    kupiec_p: float
    christoffersen_p: float
    independence_p: float
    es_p: float
    es_ratio: float | None
    quantile_loss: float
    traffic_light: str
    recent_traffic_light: str


class Difference(Record):
    loss: str
    level: float | None
    mean_difference: float
    statistic: float | None
    p_value: float | None


class Scorecard(Record):
    levels: list[Coverage]
    log_score: float | None
    qlike: float


class Baseline(Scorecard):
    diebold_mariano: list[Difference]


class Refit(Record):
    day: int
    observations: int
    scheduled: bool
    converged: bool
    parameters: dict[str, float | None]
    error: str | None


class BacktestResult(Scorecard, Outcome):
    first_forecast_date: str | None
    baselines: dict[str, Baseline]
    refits: list[Refit]


class RiskFigure(Record):
    level: float
    horizon: int
    var: float
    es: float


class Move(Record):
    volatility: float | None
    var: float
    es: float


class Change(Move):
    parameters: dict[str, float]


class Figures(Record):
    """What the book and a run's report both say of a series."""

    series_id: str
    name: str | None
    last_date: str | None
    unit: str | None
    unit_assumed: bool | None
    period: str | None = None
    volatility: float | None
    var: float | None
    es: float | None
    fit_id: str | None
    model: Model | None
    warnings: list[Notice]
    error: str | None

    def _cells(self) -> dict[str, Any]:
        moves = {f"{name}_change": getattr(dict(self)["change"], name, None) for name in ("volatility", "var", "es")}
        own = flat(self.model_dump(exclude={"model", "change", "risk", "parameters"}))
        return own | moves | {"model": self.model and str(self.model)}


class RunRow(Figures):
    status: str
    became_current: bool | None = None
    comparison_id: str | None
    risk: list[RiskFigure]
    parameters: dict[str, dict[str, float | None]]
    change: Change | None
    flags: list[str]

    def _cells(self) -> dict[str, Any]:
        asked = {f"{n}_{each.level}_{each.horizon}": getattr(each, n) for each in self.risk for n in ("var", "es")}
        return super()._cells() | asked


class RunResult(Record):
    succeeded: int
    failed: int
    flagged: int
    previous_run_id: str | None
    warnings: list[Notice]
    cpu_seconds: float
    rows: list[RunRow] | None
