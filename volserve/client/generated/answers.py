# Generated from the OpenAPI document by `make client`. Do not edit.
"""The fields of the API's answers. The modules beside this folder add their behaviour."""

from datetime import datetime
from typing import Any

from pydantic import Field

from volserve.client.base import Record


class Notice(Record):
    """A warning about a result."""

    code: str
    """A stable name, for programs."""
    message: str
    """What it means and what to do, for people."""


class Failure(Record):
    """Why a job failed."""

    code: str
    """`estimation_failed`, `time_limit`, `worker_lost` or `internal_error`."""
    detail: str
    """The cause and the remedy."""


class Job(Record):
    """A job of any kind, without its result."""

    id: str
    """Names the job in its routes."""
    kind: str
    """What the job computes."""
    status: str
    """`queued` and `running` change; the others are final."""
    progress: float
    """The fraction done, from 0 to 1."""
    request: dict[str, Any]
    """The request, with its defaults resolved and without its data."""
    error: Failure | None
    """Null unless the job has failed."""
    parent_id: str | None
    """The comparison, the run or the joint fit that the job is a part of."""
    series_id: str | None
    """The stored series that it was made from."""
    model_reason: str | None = None
    """Why `auto` chose the model that `request` shows. Null if it was not asked for."""
    attempts: int
    """How often the job was started; above 1 after a worker was lost."""
    created_at: datetime
    """When the job was accepted."""
    started_at: datetime | None
    """When its latest attempt began."""
    finished_at: datetime | None
    """When it ended."""
    pruned_at: datetime | None
    """When a fit's chains and paths were removed, to save room."""


class CurrentFit(Job):
    """The job of a series' current fit, with its age."""

    chosen_as: str
    """Why it is the current one."""
    age_seconds: float
    """The time since it ended."""
    new_returns: int
    """The series' returns after the last that it saw."""
    data_changed: bool
    """Whether returns or columns that it saw have been corrected since, or earlier ones added."""


class Described(Record):
    """The returns that were used."""

    observations: int
    """The number of returns."""
    first_date: str | None
    """The first return's date."""
    last_date: str | None
    """The last return's date."""
    periods_per_year: float
    """As given, or as inferred."""
    period: str | None = None
    """What one return covers, such as `day`, `week` or `5 minutes`. Null in a result of an earlier version."""
    missing_returns: int = 0
    """Those of the returns that a halt, a frozen quote or an adjustment left unseen."""
    unit: str
    """The unit of the returns and of the results."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""


class Outcome(Described):
    """What every estimating job reports."""

    provenance: dict[str, Any] | None = None
    """Null only in a result that an earlier version stored. Keys: `data_sha256`, `engine_version`, `libraries`."""
    seed: int
    """The seed that gives these numbers."""
    converged: bool
    """Whether the diagnostics were met. If not, `warnings` say why, and the numbers should not be relied on."""
    warnings: list[Notice]
    """What to know before using the numbers."""
    cpu_seconds: float
    """The processor time of the whole job, on all threads."""


class Estimate(Record):
    """One quantity's estimate. What does not apply is null."""

    estimate: float | None
    """The posterior mean or the point estimate; for `derived`, the posterior median."""
    sd: float | None
    """The posterior standard deviation, or the standard error."""
    lower: float | None
    """The lower end of a 95% interval."""
    upper: float | None
    """The upper end of a 95% interval."""
    mcse: float | None
    """The Monte Carlo standard error of `estimate`."""
    ess: float | None
    """The effective sample size of the mean."""
    r_hat: float | None
    """Near 1 when the chains agree."""


class MarginalLikelihood(Record):
    """log p(y | model)."""

    value: float
    """The natural logarithm, in the unit of the input."""
    se: float
    """Its Monte Carlo standard error."""


class NamedTest(Record):
    """A statistical test."""

    name: str
    """The test."""
    statistic: float
    """Its statistic."""
    p_value: float
    """A small one speaks against the model, or the hypothesis named."""


class Details(Record):
    """What only some methods and samplers report, by name."""

    figures: dict[str, Estimate]
    """Such as `acceptance_rate`, or `chib` for a second log marginal likelihood."""
    tests: dict[str, NamedTest]
    """Such as `unit_root`, `j` or `second_lag`."""
    tables: dict[str, dict[str, list[float] | list[str]]]
    """A fitted mixture's `density` and `moments`, in columns."""


class Start(Record):
    """Whether a fit was sampled from nothing, or reweighed from an earlier fit of its schedule."""

    kind: str
    """A warm fit agrees with a cold one within their Monte Carlo errors, but its request does not repeat its digits."""
    reason: str | None = None
    """Why a scheduled fit was cold."""
    cold_fit_id: str | None = None
    """The fit whose draws a warm one reweighed."""
    warm_fits: int = 0
    """How many there have been since that fit, this one included."""
    effective_share: float | None = None
    """What those draws were still worth, from 1 down. Below 0.9 the fit starts cold."""


class FitResult(Outcome):
    """An estimated model, in the unit of the input."""

    prefilter: dict[str, Any] | None = None
    """The prefilter that was fitted, if one was asked for. Keys: `intercept`, `weekdays`, `months`, `ar`."""
    mean: float
    """What was subtracted from the returns beforehand; 0 where an `intercept` is estimated."""
    tick: float | None
    """The typical tick of the returns that were read as zeros."""
    zero_returns: int
    """How many returns were read as smaller than half a tick."""
    parameters: dict[str, Estimate]
    """The model's parameters."""
    derived: dict[str, Estimate]
    """`beta` = exp(mu / 2); `cv2`, the variance's squared coefficient of variation without its regressors, which for
    one factor is exp(sigma^2 / (1 - phi^2)) - 1; `half_life` of a shock to h, in periods. Two factors add
    `half_life_fast`. Switching adds `high_share`, the share of periods in the high regime, and `duration_low` and
    `duration_high`, the regimes' mean lengths in periods.
    """
    log_likelihood: float
    """The exact log-likelihood at the estimates, constants included. With a measurement it is the joint one, and
    cannot be compared with that of returns alone.
    """
    log_marginal_likelihood: MarginalLikelihood | None
    """From `mcmc`, unless its chains are too short to give one."""
    details: Details | None = None
    """From the papers' own methods and samplers."""
    volume_detrending: str | None = None
    """How the volume was detrended; null for a model without it."""
    start: Start | None = None
    """How it began. Null for a fit of the first release, which was cold."""


class Model(Record):
    """y_t = m + exp(h_t / 2) z_t, where the log-variance follows h_{t+1} = mu + phi (h_t - mu) + sigma eta_t."""

    errors: str = "normal"
    """The law of the shock z_t, always with mean 0 and variance 1."""
    leverage: bool = False
    """Adds `rho`, the correlation of today's return shock with the shock to tomorrow's volatility."""
    mean: str = "sample"
    """m: the sample mean, zero, or an `estimated` intercept. Left out, it is estimated if the mean has another part."""
    ar: int = 0
    """The autoregressive order of the mean's errors, up to 5. Adds `ar1`, `ar2` and so on."""
    ma: int = 0
    """Their moving-average order, up to 5. Adds `ma1`, `ma2` and so on."""
    in_mean: bool = False
    """The mean gains `in_mean` times the variance. Not with `ar` or `ma`."""
    regressors: list[str] = Field(default_factory=list)
    """The mean's regressors, each adding `b_<name>`. Left out, those that the request posts as `regressors`."""
    volatility_regressors: list[str] = Field(default_factory=list)
    """The log-variance's, each adding `c_<name>`. Left out, those that the request posts as `volatility_regressors`."""
    calendar: list[str] = Field(default_factory=list)
    """Regressors made from the dates, in the mean and the log-variance. `weekend` is 1 after any closure.
    `time_of_day`, `after_closure` and `weekend_trading` enter the log-variance alone.
    """
    volatility: str = "one_factor"
    """The process of the log-variance. `GET /v1/models` describes each."""
    volume: bool | str = False
    """Trading volume as a second measurement. Left out, whether the request posts its data. True is `normal`."""
    volume_trend: str = "moving"
    """`moving` divides the volume by its trailing mean; `none` takes it as detrended."""
    realized_variance: bool = False
    """Realized variance as a second measurement. Left out, whether the request posts its data."""
    realized_variance_error: str = "independent"
    """`dependent` lets it depend on the same period's return, which gives a sounder VaR."""
    range: bool = False
    """The range from each period's low to its high as a second measurement. Left out, false."""
    range_estimator: str = "parkinson"
    """`parkinson` reads the high and the low; `garman_klass` reads the open too."""
    range_trend: str = "moving"
    """`moving` follows slow changes in the share of the variance that the range shows; `none` holds it fixed."""


class Evidence(Record):
    """The evidence for the most probable model against this one."""

    log_bayes_factor: float
    """The natural logarithm; never negative."""
    se: float
    """Its Monte Carlo standard error."""
    jeffreys: str
    """On Jeffreys's scale: barely worth mentioning, substantial, strong, very strong or decisive."""
    kass_raftery: str
    """On Kass and Raftery's: barely worth mentioning, positive, strong or very strong."""


class ComparedModel(Record):
    """One model's standing. If its fit gave no result, `error` says why and the figures are null."""

    model: Model
    """The model."""
    fit_id: str | None
    """Its fit, under `/v1/fits`; null if that was deleted before the comparison ended."""
    converged: bool
    """Whether its fit converged."""
    probability: float | None
    """Its posterior probability, if all the models were as probable beforehand."""
    log_marginal_likelihood: MarginalLikelihood | None
    """log p(y | model)."""
    evidence_against: Evidence | None
    """Null for the most probable model."""
    error: str | None
    """Why it was left out."""


class SavageDickeyRatio(Record):
    """A nested pair's Bayes factor, from the general model's posterior alone."""

    restricted: int
    """The smaller model's place in `models`, from 0."""
    general: int
    """The larger model's place."""
    restriction: dict[str, float]
    """The values that make the one the other."""
    log_bayes_factor: float | None
    """In favour of the restricted model. Null where it cannot be estimated."""
    se: float | None
    """Its Monte Carlo standard error."""
    reason: str | None
    """Why there is no number."""


class ComparisonResult(Outcome):
    """Which model the returns favour, and how strongly."""

    models: list[ComparedModel]
    """In the order of the request."""
    conclusion: str
    """The outcome in a sentence."""
    best: int
    """The most probable model's place in `models`, from 0."""
    log_bayes_factors: list[list[float | None]]
    """[i][j] is log p(y | model i) - log p(y | model j)."""
    savage_dickey: list[SavageDickeyRatio]
    """Every pair that has the same parts, and is nested by its law or its leverage."""
    prefilter: dict[str, Any] | None = None
    """The prefilter that was fitted, if one was asked for. Keys: `intercept`, `weekdays`, `months`, `ar`."""


class Coverage(Record):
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
    es_p: float
    """Du and Escanciano's test of the expected shortfall."""
    es_ratio: float | None
    """On the days of violations, the losses over their expected shortfalls; above 1, the tail was underrated."""
    quantile_loss: float
    """The mean pinball loss; lower is better."""
    traffic_light: str
    """The Basel rule, applied to all the days."""
    recent_traffic_light: str
    """The same for the last 250, as a supervisor applies it."""


class Scorecard(Record):
    """How well a forecaster did."""

    levels: list[Coverage]
    """For each level."""
    log_score: float | None
    """The mean log density at the realised returns; higher is better. Null for historical simulation, and beyond one
    period.
    """
    qlike: float
    """The mean of log variance + return^2 / variance; lower is better."""


class Difference(Record):
    """A Diebold-Mariano test of the model against a baseline."""

    loss: str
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


class Refit(Record):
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


class BacktestResult(Scorecard, Outcome):
    """How the model's forecasts fared."""

    first_forecast_date: str | None
    """The date on which the first forecast's horizon ends."""
    baselines: dict[str, Baseline]
    """`historical` simulation, `ewma`, `garch_t`, `gjr_t` and `tarch_skew_t`; for one period `har` too, where the
    data have its column.
    """
    refits: list[Refit]
    """The model's fits, oldest first."""


class AnalysisResult(Record):
    """What every kind of analysis reports."""

    kind: str
    """The analysis."""
    conclusion: str
    """The outcome, in a sentence."""
    warnings: list[Notice]
    """What to know before using the numbers."""
    names: list[str]
    """The columns, in their order."""
    observations: int
    """The rows that were analysed."""
    first_date: str | None
    """The first row's date."""
    last_date: str | None
    """The last row's date."""
    periods_per_year: float
    """As given, or as inferred; 1 without dates."""
    dropped: int
    """The rows that some column lacks."""
    missing: dict[str, int]
    """How many of those each column lacks."""
    cpu_seconds: float
    """The processor time of the whole job."""
    provenance: dict[str, Any]
    """The data's hash is that of the aligned values, row by row. Keys: `data_sha256`, `engine_version`, `libraries`."""


class Move(Record):
    """A change in a series' figures."""

    volatility: float | None
    """Of `volatility`."""
    var: float
    """Of `var`."""
    es: float
    """Of `es`."""


class Change(Move):
    """This run's figures less those of the schedule's last one, in the series' unit."""

    parameters: dict[str, float]
    """Each parameter's move, in the last run's standard deviations. Empty if the model is another."""


class OverviewChange(Move):
    """The figures less those of the previous origin, in the series' unit."""

    since: str
    """That origin."""


class Figures(Record):
    """What the book and a run's report both say of a series."""

    series_id: str
    """The series."""
    name: str | None
    """Its name; null if it had been deleted."""
    last_date: str | None = None
    """The last return's date, which the figures look on from."""
    unit: str | None = None
    """The unit of the figures."""
    unit_assumed: bool | None = None
    """Whether the unit was guessed from the size of the returns."""
    period: str | None = None
    """The period that the figures are for, such as `day` or `week`."""
    volatility: float | None = None
    """The next period's: the root of its expected variance. Null where far tails drive that above its band."""
    var: float | None = None
    """The value at risk at 0.99, for one period. Null, with a warning, if it needs a `future`."""
    es: float | None = None
    """The expected shortfall at 0.99, for one period."""
    fit_id: str | None = None
    """Its fit, under `/v1/fits`; after a comparison, that of the most probable model that converged."""
    model: Model | None = None
    """The fit's model."""
    warnings: list[Notice] = Field(default_factory=list)
    """Those of the data, of the fit and of its risk, the gravest first."""
    error: str | None = None
    """The cause and the remedy."""


class RiskFigure(Record):
    """A position's losses, as positive numbers in the series' unit."""

    level: float
    """The confidence level."""
    horizon: int
    """The number of periods."""
    var: float
    """The value at risk."""
    es: float
    """The expected shortfall."""


class RunRow(Figures):
    """One series' outcome. Without a result its figures are null, and `error` says why."""

    status: str
    """That of its fit."""
    became_current: bool | None = None
    """Whether that fit became the series' current one when it ended. Null in a run of an earlier version."""
    comparison_id: str | None = None
    """Its comparison, under `/v1/comparisons`."""
    risk: list[RiskFigure] = Field(default_factory=list)
    """Every level and horizon that the schedule asks for."""
    parameters: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The fit's estimates. Keys: `estimate`, `sd`."""
    change: Change | None = None
    """Null unless the series had figures in the schedule's last run too."""
    flags: list[str] = Field(default_factory=list)
    """What deserves a look."""
    start: str | None = None
    """How its fit began. The fit's own `start` says why."""
    side: str = "long"
    """That of the VaR and the expected shortfall."""


class Losses(Record):
    """A portfolio's risk, in money. A loss is positive."""

    volatility: float
    """The root of the expected squared profit."""
    var: float
    """The value at risk."""
    es: float
    """The expected shortfall."""


class PortfolioFigure(Losses):
    """A portfolio's risk at one level and horizon."""

    level: float
    """The confidence level."""
    horizon: int
    """The number of periods."""
    var_mcse: float
    """The Monte Carlo error of `var`."""
    es_mcse: float
    """The Monte Carlo error of `es`."""
    catch_up: float
    """The profit that is expected as markets that closed early follow the others. The other figures leave it out."""


class PortfolioRunRow(Record):
    """One portfolio's outcome. Without a result it has no figures, and `error` says why."""

    portfolio_id: str
    """The portfolio."""
    name: str | None
    """Its name; null if it had been deleted."""
    status: str
    """That of its joint fit."""
    error: str | None = None
    """The cause and the remedy."""
    fit_id: str | None = None
    """Its fit, under `/v1/joint-fits`."""
    last_date: str | None = None
    """The date that the figures look on from."""
    currency: str | None = None
    """That of the figures."""
    risk: list[PortfolioFigure] = Field(default_factory=list)
    """Every level and horizon that the schedule asks for."""
    warnings: list[Notice] = Field(default_factory=list)
    """Those of its series and of its fit, the gravest first."""


class RunResult(Record):
    """A run's report."""

    run_id: str | None = None
    """The run. Null in a result of the first release."""
    outcome: str | None = None
    """`failed` if it estimated nothing or was cut short, and `partial` if any row failed. Null likewise."""
    succeeded: int
    """The series that have figures."""
    failed: int
    """The others."""
    portfolios_failed: int = 0
    """The portfolios that have no new figures."""
    flagged: int
    """The series with a flag."""
    warm: int = 0
    """The series whose fit started from the last one."""
    previous_run_id: str | None
    """The run that changes are measured from."""
    warnings: list[Notice]
    """About the run as a whole."""
    cpu_seconds: float
    """The processor time of the run and of all its fits."""
    rows: list[RunRow] | None = None
    """A row for each series. Null in a list of jobs."""
    portfolios: list[PortfolioRunRow] = Field(default_factory=list)
    """A row for each portfolio."""


class LimitUse(Record):
    """A limit, and how much of it is used."""

    name: str | None
    """For people."""
    measure: str
    """The VaR, or the expected shortfall."""
    level: float
    """The confidence level."""
    horizon: int
    """The number of periods."""
    side: str | None = None
    """For a series."""
    position: float | None = None
    """For a series' limit in money."""
    tag: str | None = None
    """For a part of a portfolio."""
    basis: str | None = None
    """Which of the tag's figures is limited."""
    amount: float
    """The most that the figure may be."""
    warn_at: float
    """The share of that from which it warns."""
    value: float | None
    """The figure."""
    use: float | None
    """The figure over the amount."""
    status: str
    """`unknown` if the figure cannot be had."""
    reason: str | None
    """Why it cannot."""


class OverviewRow(Figures):
    """A series with its current fit's figures. They are null without one, and after an `error`."""

    tags: list[str]
    """Its tags."""
    ended: bool = False
    """Whether it is delisted or expired. It then has no figures and no warnings here."""
    periods_per_year: float
    """How many periods a year has."""
    age_seconds: float | None = None
    """The time since the fit ended."""
    new_returns: int | None = None
    """The returns after the last that the fit saw."""
    change: OverviewChange | None = None
    """Null unless the ledger has the same figure for the previous origin, in the same unit and period."""
    name: str
    """Its name."""
    last_date: str | None
    """The date that the figures look on from; without them, that of the last return."""
    unit: str
    """The unit of the figures."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""
    side: str = "long"
    """That of the VaR and the expected shortfall."""
    level: float = 0.99
    """That of `var` and `es`: the first that was asked for."""
    horizon: int = 1
    """Their number of periods."""
    risk: list[RiskFigure] = Field(default_factory=list)
    """Every level and horizon that was asked for."""
    realised: float | None = None
    """The return of the period after that origin."""
    breach: bool | None = None
    """Whether that loss exceeded the VaR that was reported for it. Null beyond one period."""
    limits: list[LimitUse] = Field(default_factory=list)
    """Each limit's use."""
    warnings: list[Notice]
    """What to know before using the numbers, the gravest first."""


class Dated(Record):
    """A table with a row for each return."""

    dates: list[str] | None
    """Null if the request had none."""
    unit: str
    """The unit of the volatility, which is for one period."""


class ColumnsTable(Record):
    """A table with the columns beside the returns."""

    regressors: dict[str, list[float | None]] = Field(default_factory=dict)
    """By name. As CSV, they are headed like `regressor_vix`."""
    volume: list[float | None] | None = None
    """The volume, as it was read; null without one."""
    realized_variance: list[float | None] | None = None
    """The realized variance, as it was read; null without one."""
    open: list[float | None] | None = None
    """The open, as it was read; null without one."""
    high: list[float | None] | None = None
    """The high, as it was read; null without one."""
    low: list[float | None] | None = None
    """The low, as it was read; null without one."""
    unit: str
    """Their unit."""
    dates: list[str] | None
    """Null if there are none."""


class ReturnsTable(ColumnsTable, Dated):
    """Log returns, or the differences of levels, oldest first."""

    returns: list[float]
    """The returns."""
    prices: list[float] | None
    """The price at which each ends, as it was sent; null unless prices were given."""
    levels: list[float] | None = None
    """The same, where levels were given."""
    spans: list[float] | None = None
    """The periods that each return spans, and 0 where it is missing. Null if each spans one."""


class Volatility(Dated):
    """The law of the volatility exp(h_t / 2), in columns with one row for each return, oldest first. Here h_t is the
    whole log-variance, with any second factor, regime and regressors.
    """

    kind: str
    """`smoothed` and `kalman` use all returns; `filtered`, those up to each row. Parameters are the whole sample's."""
    mean: list[float]
    """The mean."""
    lower: list[float]
    """The 2.5% quantile."""
    median: list[float]
    """The median."""
    upper: list[float]
    """The 97.5% quantile."""
    log_variance_mean: list[float]
    """The mean of h_t."""
    log_variance_sd: list[float]
    """The standard deviation of h_t."""
    high_regime: list[float] | None = None
    """The probability of the high regime; null unless the model switches."""


class Update(Record):
    """How a series' current fit was carried on to its last date."""

    new_returns: int
    """The returns after the last that the fit saw."""
    effective_share: float
    """What the draws are still worth, from 1 down, once they are weighed by those returns' likelihood."""
    refit_due: bool
    """Whether that is below 0.5, or the returns or columns that the fit saw have changed."""


class SeriesVolatility(Volatility):
    """The current fit's volatility, up to the series' last date."""

    fit_id: str
    """The fit."""
    update: Update
    """How it was carried on."""
    period: str | None = None
    """The period that each volatility is for."""
    warnings: list[Notice]
    """What to know before using the numbers."""


class ParticleFilter(Dated):
    """The auxiliary particle filter at a fit's estimates. The lists have one row for each return."""

    particles: int
    """The particles in each run."""
    runs: int
    """The independent runs, which are averaged."""
    log_likelihood: float
    """The simulated log-likelihood, constants included."""
    se: float
    """Its Monte Carlo standard error."""
    grid_log_likelihood: float
    """The fit's own `log_likelihood`, to compare with."""
    warnings: list[Notice]
    """What to know before using the numbers."""
    volatility: list[float]
    """The mean of exp(h_t / 2), given the returns up to each row."""
    log_variance_mean: list[float]
    """The filtered mean of h_t."""
    log_variance_sd: list[float]
    """The filtered standard deviation of h_t."""
    pit: list[float]
    """The probability, given the earlier returns, of a return below the one that came."""


class DailyForecasts(Record):
    """Columns with the forecast for each row's day, made from earlier returns only."""

    volatility: list[float]
    """The root of the expected variance."""
    var: dict[str, list[float]]
    """By level, the position's value at risk, as a positive loss."""
    es: dict[str, list[float]]
    """By level, its expected shortfall."""
    pit: list[float]
    """The forecast's probability of a return below the realised one."""


class BacktestRows(Dated, DailyForecasts):
    """The model's forecasts and their outcomes, oldest first."""

    realised: list[float]
    """The log return over the horizon."""
    baselines: dict[str, DailyForecasts]
    """Each baseline's forecasts."""


class Breaches(Dated):
    """Columns with a row for each loss that exceeded the model's VaR, and each level that it exceeded; oldest first."""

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


class Residuals(Record):
    """Each return's place in its one-step forecast distribution, with the whole sample's parameters."""

    dates: list[str] | None
    """Null if the request had none."""
    pit: list[float]
    """The probability of a lower return: uniform and independent if the model is right."""
    normal_scores: list[float]
    """Its standard normal quantile."""


class Diagnostics(Record):
    """Whether the chains can be trusted, and whether the model suits the returns."""

    converged: bool
    """As in the fit's result."""
    warnings: list[Notice]
    """The fit's own, and any `misfit` or `prior_dominates`."""
    parameters: dict[str, dict[str, Any]]
    """For each sampled parameter; empty after a point estimator. Keys: `r_hat`, `ess_mean`, `ess_bulk`, `ess_tail`,
    `inefficiency`, `geweke`, `geweke_p`, `mcse_batch_means`, `mcse_parzen`, `prior_share`, `autocorrelations`,
    `density`.
    """
    correlations: dict[str, dict[str, float | None]]
    """The posterior correlations."""
    moments: dict[str, Any]
    """Kurtosis, and autocorrelations of squared returns. Keys: `sample_kurtosis`, `model_kurtosis`, `lags`,
    `sample_autocorrelations`, `model_autocorrelations`, `model_lower`, `model_upper`.
    """
    tests: dict[str, NamedTest]
    """Of the residuals: `uniformity`, `normality` of their scores, `serial_correlation`, and remaining `arch`."""
    residuals: Residuals
    """One row for each return."""


class Spillover(NamedTest):
    """Whether another series' filtered log-variance helps to predict this one's next. A small p-value says so."""

    from_fit: str
    """The fit of the other series."""
    observations: int
    """The returns of this series for which the other's volatility was known."""


class Statistics(Record):
    """The returns, as the papers describe a sample."""

    observations: int
    """The number of returns."""
    unit: str
    """The unit of the returns and of the results."""
    mean: dict[str, Any]
    """For one period. Keys: `value`, `se`, `robust_se`."""
    sd: dict[str, Any]
    """The standard deviation, for one period. Keys: `value`, `se`, `robust_se`."""
    skewness: dict[str, Any]
    """0 for the normal law. Keys: `value`, `se`, `robust_se`."""
    kurtosis: dict[str, Any]
    """3 for the normal law. Keys: `value`, `se`, `robust_se`."""
    minimum: float
    """The least return."""
    median: float
    """The median."""
    maximum: float
    """The greatest return."""
    studentized_range: float
    """The range, over the standard deviation."""
    zero_returns: int
    """How many are read as smaller than half a tick."""
    jarque_bera: dict[str, Any]
    """Of normality. Keys: `statistic`, `p_value`."""
    ljung_box: dict[str, list[dict[str, Any]]]
    """For the demeaned `returns`, their `squares` and their `log_squares`, at 10 and 20 lags. Keys: `statistic`,
    `p_value`, `lags`.
    """
    asymmetry: dict[str, dict[str, Any]]
    """`wilcoxon`, `siegel_tukey` and `kolmogorov_smirnov` compare the distances above the mean with those below.
    Keys: `statistic`, `p_value`.
    """
    first_date: str | None
    """The first return's date."""
    last_date: str | None
    """The last return's date."""
    periods_per_year: float
    """As given, or as inferred."""
    period: str | None = None
    """What one return covers, such as `day`, `week` or `5 minutes`. Null in a result of an earlier version."""
    missing_returns: int = 0
    """Those of the returns that a halt, a frozen quote or an adjustment left unseen."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""


class Answer(Record):
    """An answer about the periods ahead."""

    fit_id: str | None
    """The fit behind the numbers; null for a comparison's average."""
    update: Update | None
    """Null unless a series was asked."""
    origin: str | None
    """The last return's date; null without dates."""
    unit: str
    """The unit of the returns."""
    period: str | None = None
    """What one step or one period of a horizon is, such as `day`, `week` or `5 minutes`."""
    periods_per_year: float | None = None
    """How many a year has."""
    warnings: list[Notice]
    """What to know before using the numbers, the gravest first: doubts about the data and about the fit."""


class Forecast(Answer):
    """One period's volatility at each step, in the unit of the returns."""

    step: list[int]
    """Step 1 is the period after the last return."""
    volatility: list[float | None]
    """The root of the expected variance. Null where far tails drive it above `upper`."""
    lower: list[float]
    """The 2.5% quantile of that period's volatility."""
    median: list[float]
    """Its median."""
    upper: list[float]
    """Its 97.5% quantile."""


class RiskRow(RiskFigure):
    """Losses, as positive numbers."""

    var_mcse: float
    """The simulation's standard error of `var`; 0 for one period, which is not simulated."""
    es_mcse: float
    """That of `es`."""
    money_var: float | None
    """The value at risk of `position`, revalued exactly; null without one."""
    money_es: float | None
    """Its expected shortfall."""
    money_var_mcse: float | None
    """The simulation's standard error of `money_var`."""
    money_es_mcse: float | None
    """That of `money_es`."""


class Risk(Answer):
    """Value at risk and expected shortfall."""

    side: str
    """A long position loses when the price falls."""
    position: float | None
    """As given."""
    drift: float
    """The long-run mean of a period's log return that was used. ARMA errors and regressors depart from it."""
    paths: int | None
    """The paths simulated; null if none were."""
    rows: list[RiskRow]
    """For each horizon, each level."""


class Term(Record):
    """The volatility up to a horizon, as a yearly fraction."""

    horizon: int
    """The number of periods."""
    years: float
    """The horizon in years."""
    volatility: float
    """The root of the mean expected variance."""
    lower: float
    """Its 2.5% quantile over the parameters and today's volatility."""
    median: float
    """Its median."""
    upper: float
    """Its 97.5% quantile."""


class OptionInputs(Answer):
    """Yearly figures, as fractions. They are the model's expectations, with no risk premium."""

    periods_per_year: float
    """What the figures were annualised with."""
    rows: list[Term]
    """The term structure."""
    current_volatility: Estimate
    """That of the period after the last return."""
    long_run_volatility: Estimate
    """The root of the stationary mean of the variance; `estimate` is its median."""
    continuous_time: dict[str, Estimate]
    """Medians for dh = `mean_reversion` (`mean_log_variance` - h) dt + `volatility_of_log_variance` dW, where h is
    the log of the yearly variance. `volatility_of_volatility` is half the last; `correlation` is dW's with the
    return. Regressors enter `mean_log_variance` at their average effect. A second factor, whose mean is 0, has
    `mean_reversion_fast`, `volatility_of_log_variance_fast` and `correlation_fast`. With switching, h is the low
    regime's and the high one adds `shift`; `rate_to_high` and `rate_to_low` are the yearly rates of leaving each.
    """
    heston: dict[str, Estimate]
    """Medians of `v0`, `kappa`, `theta`, `xi` and `rho` for dv = kappa (theta - v) dt + xi sqrt(v) dW, with the
    model's speed, and the stationary mean and variance of its variance. With two factors or regimes, `kappa` and
    `rho` are averages, and the answer warns `heston_approximate`.
    """
    feller_probability: float | None
    """The probability that 2 kappa theta exceeds xi squared."""


class Quote(Record):
    """A European option, priced in the currency of `spot`."""

    type: str
    """As given."""
    strike: float
    """As given."""
    horizon: int
    """As given."""
    price: float
    """The mean over the parameters and today's volatility."""
    mcse: float
    """The simulation's standard error of `price`."""
    lower: float
    """The 2.5% quantile of the price, were the parameters and today's volatility known; at most `price`."""
    upper: float
    """Its 97.5% quantile; at least `price`."""
    implied_volatility: float | None
    """Black and Scholes's, as a yearly fraction. Null for a strike that the simulation hardly reaches."""
    delta: float
    """The model's own: the price's slope in `spot`, with today's volatility held."""
    vega: float | None
    """The price's slope in the implied volatility, for a change of 1 (100 points)."""
    forward: float
    """The underlying's forward price."""


class OptionPrices(Answer):
    """Prices under which the discounted price's mean is today's."""

    periods_per_year: float
    """What turned horizons into years."""
    rate: float
    """The interest rate that was used."""
    dividend_yield: float
    """The dividend yield that was used."""
    volatility_risk_premium: float
    """The market price of volatility risk that was used."""
    paths: int
    """The paths simulated."""
    rows: list[Quote]
    """In the order of `options`."""


class TableReading(Record):
    """How a file's table was read."""

    format: str
    """`text`, `json`, `workbook` or `parquet`."""
    encoding: str | None
    """That of a text."""
    separator: str | None
    """That of a text."""
    sheet: str | None
    """That of a workbook."""
    columns: list[str]
    """The columns that hold numbers, by header or else by position."""
    date_column: str | None
    """The column of dates; null without one."""
    date_format: str | None
    """`ymd`, `dmy` or `mdy`; or, for numbers, `serial` (a spreadsheet's) or `epoch`."""
    rows: int
    """The rows of data."""
    skipped_rows: int
    """The rows that are neither data nor empty: titles, headers, notes and totals."""
    skipped: list[dict[str, Any]]
    """The first and the last of them, up to 20. Keys: `row`, `text`."""


class Reading(TableReading):
    """How a file's column was read."""

    column: str
    """The column of values."""
    decimal: str | None
    """Its decimal mark; null if it shows none."""
    values: int
    """The values that were read."""
    missing: int
    """The rows that have no value."""
    repeated: int
    """The rows that repeat another's date and value, and were left out."""


class Adjustment(Record):
    """A change to one return, or a statement about it."""

    date: str
    """The date on which that return ends."""
    kind: str
    """As declared; or `rebase`, where adjusted closes came again on another basis."""
    ratio: float | None
    """Of a split or a rebase: the return is taken as if the price had been this many times as high."""
    amount: float | None
    """Of a distribution: it is added to that date's price."""
    source: str
    """Where it came from."""
    column: str | None
    """The file's column that told of it."""


class Preview(ColumnsTable):
    """What a file would give as a series."""

    kind: str
    """What the values are."""
    unit_assumed: bool
    """Whether the unit was guessed from the size of the returns."""
    return_type: str | None
    """What the values are, if returns; null for prices."""
    observations: int
    """The number of returns."""
    periods_per_year: float
    """As given, or as inferred."""
    reading: Reading
    """What was read, and what was skipped."""
    warnings: list[Notice]
    """How the file was read, and what looks wrong in the values."""
    values: list[float]
    """The prices, returns or levels."""
    adjustments: list[Adjustment] = Field(default_factory=list)
    """The splits, payouts and rolls that the file tells of and the values lack."""


class Counts(Record):
    """What became of a file's rows."""

    added: int
    """The values for new dates."""
    unchanged: int
    """The values that were stored already."""
    corrected: int
    """The stored values that were replaced or removed."""
    completed: int = 0
    """The stored dates that only gained a value of a column beside them."""


class Appended(Counts):
    """What was added to a series."""

    reading: Reading
    """What was read, and what was skipped."""
    warnings: list[Notice]
    """What looks wrong in the values. After a file, also how it was read; after an append, only what is new."""


class BookEntry(Counts):
    """What became of one instrument."""

    name: str
    """The series' name."""
    column: str
    """The column that was read."""
    outcome: str
    """`empty` is a column without a value. A column that failed changed nothing."""
    series_id: str | None
    """Null if there is no such series."""
    observations: int | None
    """The series' returns."""
    last_date: str | None
    """Its last return's date."""
    warnings: list[Notice]
    """What looks wrong in the new values."""
    error: dict[str, Any] | None
    """Null unless it failed. Keys: `code`, `detail`."""


class Book(Record):
    """An outcome for each instrument of a file."""

    items: list[BookEntry]
    """In the file's order."""
    failed: int
    """How many failed."""
    created: list[str] = Field(default_factory=list)
    """The names of the series that the file made."""
    corrected: list[str] = Field(default_factory=list)
    """Those in which it replaced a stored value."""
    without_close: list[str] = Field(default_factory=list)
    """Those that end before the file's last date: its own, and others of the same book that it leaves out."""
    reading: TableReading
    """What was read, and what was skipped."""
    warnings: list[Notice]
    """About the file as a whole."""


class StoredColumn(Record):
    """A column beside a series' prices or returns."""

    name: str
    """A regressor's name, as a model gives it; else the same as `kind`."""
    kind: str
    """What it holds."""
    missing: int
    """The returns for which it has no value."""


class Series(Described):
    """A stored series. The counts and dates describe its returns."""

    id: str
    """Names the series in its routes, and as a job's `series_id`."""
    name: str
    """Unique, whatever its letter case."""
    tags: list[str]
    """In alphabetical order."""
    kind: str
    """What is stored, and what an append must bring."""
    return_type: str | None
    """What the stored returns are; null for prices."""
    column: str
    """The column that it was first read from."""
    columns: list[StoredColumn] = Field(default_factory=list)
    """What it holds besides."""
    closed_days: str = "detect"
    """Whether closed days and frozen quotes are detected, or every row is kept as a return."""
    pinned_fit_id: str | None
    """The fit that was chosen as its current one."""
    ended: bool = False
    """Whether it is delisted or expired, and so out of runs and of the book's figures."""
    limits: list[dict[str, Any]] = Field(default_factory=list)
    """As they were set. `/v1/limits` gives their use. Keys: `amount`, `measure`, `level`, `horizon`, `warn_at`,
    `name`, `position`, `side`.
    """
    warnings: list[Notice]
    """What looks wrong in the values. After a file, also how it was read; after an append, only what is new."""
    created_at: datetime
    """When it was made."""
    updated_at: datetime
    """When it last changed."""


class Schedule(Record):
    """A stored schedule."""

    fit: dict[str, Any] | None = None
    """The fit to make of each series; the default one, unless there is a `comparison`. Keys: `from_date`,
    `sampling`, `week_ends_on`, `closed_days`, `prefilter`, `prefilter_lags`, `sampler`, `draws`, `chains`,
    `seed`, `priors`, `options`, `model`, `method`, `fixed`.
    """
    comparison: dict[str, Any] | None = None
    """A comparison to make of each series, in place of `fit`. Keys: `from_date`, `sampling`, `week_ends_on`,
    `closed_days`, `prefilter`, `prefilter_lags`, `sampler`, `draws`, `chains`, `seed`, `priors`, `options`,
    `models`.
    """
    risk: dict[str, Any] = Field(default_factory=dict)
    """The risk figures of each row's `risk`. Keys: `levels`, `horizons`, `side`."""
    stale_after_days: float | None = None
    """A series whose last date is more days before the run is flagged `stale`. By default 4, or 2 slower periods."""
    overdue_after_minutes: float = 60.0
    """A run that has not ended so long after its time is overdue."""
    official: bool = True
    """False for a challenger, whose fits are reported and never become current. A change holds for earlier fits too."""
    start: str = "warm"
    """`warm` lets a `fit` start from the schedule's last one, where that is as exact. `cold` always samples anew."""
    id: str
    """Names the schedule in its routes."""
    name: str | None
    """For people."""
    cron: str
    """Minute, hour, day of month, month and weekday."""
    time_zone: str
    """The zone of `cron`."""
    series_ids: list[str]
    """The series that it names."""
    tags: list[str]
    """The tags of further series."""
    portfolio_ids: list[str] = Field(default_factory=list)
    """The portfolios that it names."""
    paused: bool
    """Whether it runs only when asked to."""
    next_runs: list[datetime]
    """The next five times, in its zone; none while it is paused. A first time in the past is overdue."""
    last_run_id: str | None
    """Its newest run, under `/v1/runs`."""
    created_at: datetime
    """When it was made."""
    updated_at: datetime
    """When it was last changed."""


class JointOutcome(Record):
    """What every job on several series reports."""

    observations: int
    """The number of periods."""
    first_date: str | None
    """The first period's date."""
    last_date: str | None
    """The last period's date."""
    period: str
    """What one return covers, such as `day` or `week`."""
    converged: bool
    """Whether every search for parameters ended at a peak."""
    warnings: list[Notice]
    """What was assumed, and what to know before using the numbers."""
    seed: int
    """The seed that gives the simulated numbers."""
    cpu_seconds: float
    """The processor time of the job and its parts."""
    provenance: dict[str, Any]
    """What it takes to repeat it. The hash is of the returns, period by period, with 0 where there is none. Keys:
    `data_sha256`, `engine_version`, `libraries`.
    """


class Constituent(Record):
    """One series of a joint fit."""

    name: str
    """Its name."""
    series_id: str | None
    """The stored series, if it is one."""
    unit: str
    """The unit of its returns."""
    observations: int
    """The periods in which it has a return."""
    first_date: str | None
    """Its first return's date."""
    last_date: str | None
    """Its last return's date."""
    volatility: float
    """The next period's, in its unit."""
    loading: float | None
    """What a move of 1 in the common factor adds to its next return. Null if there is no factor."""
    same_as: str | None
    """The series that stands for it, since the two move exactly together."""
    follows: dict[str, float]
    """The slopes of its return on other series' returns in the period before."""
    model: str | None
    """Its own volatility process, in words."""
    parameters: dict[str, float]
    """That process's posterior mode."""


class JointFitResult(JointOutcome):
    """A joint model of several series."""

    factor: dict[str, float] | None
    """The posterior mode of the common factor's volatility process. Null if there is no factor."""
    series: list[Constituent] | None = None
    """A row for each series. Null in a list of jobs."""


class PortfolioScorecard(Scorecard):
    """How the forecasts of one portfolio's profit fared."""

    realised_volatility: float
    """The standard deviation of its profits."""
    baselines: dict[str, Baseline]
    """`historical` simulation and `ewma`, on the profits that the same positions would have made."""


class JointBacktestResult(JointOutcome):
    """How the joint model's forecasts fared."""

    first_forecast_date: str | None
    """The first period that was forecast."""
    refits: list[Refit]
    """The model's fits, oldest first. Their `parameters` are empty, since there are thousands."""
    portfolios: dict[str, PortfolioScorecard] | None = None
    """By name. Null in a list of jobs."""


class PortfolioRows(DailyForecasts):
    """One portfolio's forecasts and profits in money, oldest first. A period in which none of it traded has no row."""

    portfolio: str
    """Its name."""
    dates: list[str] | None
    """Each period's date. Null if the request had none."""
    realised: list[float]
    """Its profit."""
    baselines: dict[str, DailyForecasts]
    """Each baseline's forecasts."""


class JointAnswer(Record):
    """An answer about the periods ahead, from a joint model."""

    fit_id: str
    """The joint fit behind it."""
    origin: str | None
    """The last date that it has seen."""
    period: str
    """What one period covers, such as `day` or `week`."""
    warnings: list[Notice]
    """What was assumed, and what to know before using the numbers; the gravest first."""


class Covariance(JointAnswer):
    """Of the series' log returns, summed over a horizon."""

    horizon: int
    """The number of periods."""
    names: list[str]
    """The order of every list here."""
    units: list[str]
    """Each series' unit."""
    catch_up: list[float]
    """The return that each is expected to make, as it follows markets that closed after it. Most have 0."""
    covariance: list[list[float]]
    """In the products of the units."""
    correlation: list[list[float]]
    """The same, scaled to a diagonal of 1."""


class Factor(JointAnswer):
    """The common factor, whose returns have a standard deviation of about 1. Empty if there is none."""

    dates: list[str] | None
    """The periods in which it has a return. Null if the request had no dates."""
    returns: list[float]
    """Its return in each."""
    volatility: list[float]
    """Its volatility there, as it was forecast the period before."""
    loadings: dict[str, float]
    """By series: what a move of 1 adds to its next return, in its unit."""


class Scenarios(JointAnswer):
    """The equally probable scenarios behind the risk figures of this horizon and number of paths."""

    horizon: int
    """The number of periods."""
    units: dict[str, str]
    """Each series' unit."""
    returns: dict[str, list[float]]
    """By series: its log return over the horizon in each scenario, or for a level its change."""


class Contribution(Record):
    """The part that a position, or a tag, has in a portfolio's risk."""

    var: float
    """Its Euler contribution to the VaR. These sum to the VaR, and a hedge's is negative."""
    es: float
    """Its Euler contribution to the expected shortfall."""
    var_mcse: float
    """The Monte Carlo error of `var`."""
    es_mcse: float
    """The Monte Carlo error of `es`."""
    standalone_var: float
    """Its VaR, if it were held alone."""
    standalone_es: float
    """Its expected shortfall, if it were held alone."""


class PortfolioRiskRow(PortfolioFigure):
    """A portfolio's risk at one level and horizon, and where it comes from."""

    standalone_var: float
    """The sum of the positions' stand-alone VaRs."""
    standalone_es: float
    """The sum of their stand-alone shortfalls."""
    diversification_var: float
    """`standalone_var` less `var`."""
    diversification_es: float
    """`standalone_es` less `es`."""
    contributions: dict[str, Contribution]
    """By position."""
    tags: dict[str, Contribution]
    """By tag, with `untagged` for the positions that have none. Empty if none has one."""
    before: Losses | None
    """In a what-if: the figures without the trades, on the same scenarios."""


class PortfolioRisk(JointAnswer):
    """The risk of positions, from one joint law."""

    currency: str | None
    """That of a stored portfolio. Otherwise the figures are in the money of the positions."""
    paths: int
    """The number of scenarios."""
    values: dict[str, float]
    """Each position's value in that money; for a level, its profit from a rise of 1."""
    rows: list[PortfolioRiskRow]
    """For each horizon and, within it, for each level."""


class StressRow(Record):
    """What one scenario does to today's positions."""

    name: str
    """Its name, or else its dates or its shocks."""
    profit: float
    """In the portfolio's currency; negative for a loss."""
    profits: dict[str, float]
    """By position."""
    tags: dict[str, float]
    """By tag. Empty if no position has one."""
    moves: dict[str, float]
    """By series: its simple return, or for a level its change."""
    inferred: list[str]
    """The series that the scenario gives no move, and that move as the model expects."""


class Stress(JointAnswer):
    """A portfolio's profits in given scenarios."""

    currency: str
    """That of the profits."""
    rows: list[StressRow]
    """In the order of the request."""


class HeldPosition(Record):
    """A position of a stored portfolio."""

    name: str
    """What answers call it."""
    series: str
    """Its series' name."""
    series_id: str
    """Its series' id."""
    value: float | None
    """Its market value, in its own currency."""
    quantity: float | None
    """Its number of units."""
    sensitivity: float | None
    """Its profit from a rise of 1 in a level."""
    multiplier: float | None
    """What a unit's price is multiplied by."""
    currency: str
    """That of its value or its price."""
    tag: str | None
    """By which contributions are added up."""


class Portfolio(Record):
    """A stored portfolio."""

    id: str
    """Names the portfolio in its routes, as its name does."""
    name: str
    """Unique, whatever its letter case."""
    currency: str
    """That of all its figures."""
    exchange_rates: dict[str, str]
    """For each other currency, its series' name; after `1/` if that is quoted the other way round."""
    positions: list[HeldPosition]
    """In the order in which they were given."""
    limits: list[dict[str, Any]] = Field(default_factory=list)
    """As they were set. `/v1/limits` gives their use. Keys: `amount`, `measure`, `level`, `horizon`, `warn_at`,
    `name`, `tag`, `basis`.
    """
    fit_id: str | None
    """Its current joint fit: the newest that has succeeded."""
    warnings: list[Notice]
    """Just after a file was read: what was made of it."""
    created_at: datetime
    """When it was made."""
    updated_at: datetime
    """When it was last changed."""


class History(Record):
    """Columns with a row for each origin, oldest first: the one-period figures last in force, and their outcome."""

    level: float
    """The confidence level."""
    side: str
    """A long position loses when the price falls."""
    origin: list[str]
    """The last date that the figures had seen."""
    volatility: list[float | None]
    """The next period's."""
    var: list[float | None]
    """The value at risk. Null where the entry lacks this level or side."""
    es: list[float | None]
    """The expected shortfall."""
    realised: list[float | None]
    """The next period's log return, or a portfolio's profit. Null until it has come, and if it is missing."""
    breach: list[bool | None]
    """Whether the loss exceeded the VaR."""
    fit_id: list[str]
    """The fit or the backtest behind the figures. It may have been deleted since."""
    outcome_date: list[str | None]
    """The date on which the next period ended."""
    periods: list[int | None]
    """How many periods `realised` covers: more than 1 after a halt."""
    unit: list[str]
    """The series' unit, or the portfolio's currency."""
    period: list[str]
    """What one period is, such as `day`."""
    source: list[str]
    """`published`; `late` if the next close came before the figures were made; or `backtest`."""
    revision: list[int]
    """From 1, for each origin."""
    reason: list[str]
    """What set this revision apart from the one before."""
    recorded_at: list[datetime]
    """When it was written."""
    warning_codes: list[str]
    """Those of its warnings, with spaces between. `/risk?as_of=` has the messages."""
    positions_id: list[str | None]
    """For a portfolio: a hash of its positions. `/positions?as_of=` lists them."""
    warnings: list[Notice]
    """About the table as a whole."""


class LedgerRow(Record):
    """An entry's one-period figures, and their outcome."""

    subject_id: str
    """The series or the portfolio."""
    subject_kind: str
    """Which of the two it is."""
    name: str
    """Its latest name."""
    origin: str
    """The last date that the figures had seen."""
    volatility: float | None
    """The next period's."""
    var: float | None
    """The value at risk. Null where the entry lacks this level or side."""
    es: float | None
    """The expected shortfall."""
    realised: float | None
    """The next period's log return, or a portfolio's profit."""
    breach: bool | None
    """Whether the loss exceeded the VaR."""
    fit_id: str
    """The fit or the backtest behind the figures."""
    outcome_date: str | None
    """The date on which the next period ended."""
    periods: int | None
    """How many periods `realised` covers."""
    unit: str
    """The series' unit, or the portfolio's currency."""
    period: str
    """What one period is."""
    source: str
    """`published`, `late` or `backtest`."""
    revision: int
    """From 1, for each origin."""
    reason: str
    """What set this revision apart from the one before."""
    recorded_at: datetime
    """When it was written."""
    warning_codes: str
    """Those of its warnings, with spaces between."""
    positions_id: str | None
    """For a portfolio: a hash of its positions."""


class SubjectCoverage(Coverage):
    """How one series' or portfolio's reported figures fared."""

    subject_id: str
    """The series or the portfolio."""
    subject_kind: str
    """Which of the two it is."""
    name: str
    """Its latest name."""
    unit: str
    """The series' unit, or the portfolio's currency."""
    period: str
    """What one period is."""
    first_origin: str
    """The earliest origin that was tested."""
    last_origin: str
    """The latest."""
    recent_forecasts: int
    """Those behind `recent_traffic_light`: the last 250, or all there are."""
    recent_violations: int
    """The breaches among them."""
    late: int
    """The forecasts that were made only after their outcome had come."""
    from_backtest: int
    """Those that come from a backtest, and were never published."""
    revised_outcomes: int
    """The origins whose outcome a correction has changed."""
    left_out: int
    """The entries with an outcome that lack this level or side, or are in another unit or period."""


class CoverageTotals(Record):
    """Sums over a book. Its series breach together, so the sums have no test."""

    forecasts: int
    """The forecasts that have an outcome."""
    violations: int
    """The breaches."""
    expected_violations: float
    """How many there should be."""
    green: int
    """The series and portfolios whose `recent_traffic_light` is green."""
    yellow: int
    """Those with a yellow one."""
    red: int
    """Those with a red one."""


class LedgerCoverage(Record):
    """The backtests' tests, on the figures that were reported."""

    level: float
    """The confidence level."""
    side: str
    """A long position loses when the price falls."""
    rows: list[SubjectCoverage]
    """One for each series or portfolio that has an outcome; the portfolios first."""
    totals: CoverageTotals
    """Over the rows."""
    warnings: list[Notice]
    """What to know before relying on the tests."""


class AddedPast(Record):
    """What a backtest has added to a ledger."""

    added: int
    """The origins that had no entry, and now have the backtest's."""
    kept: int
    """Those that had one, which stays."""
    first_origin: str | None
    """The earliest that was added."""
    last_origin: str | None
    """The latest."""


class RecordedPosition(Record):
    """A position behind a past figure."""

    name: str
    """What answers called it."""
    series_id: str
    """Its series."""
    value: float | None
    """As it was given."""
    quantity: float | None
    """As it was given."""
    sensitivity: float | None
    """As it was given."""
    multiplier: float | None
    """As it was given."""
    currency: str
    """That of its value or its price."""
    tag: str | None
    """As it was given."""
    market_value: float
    """At the origin, in the portfolio's currency; for a level, its profit from a rise of 1."""


class RecordedPositions(Record):
    """The positions behind a portfolio's entry."""

    origin: str
    """That of the entry."""
    currency: str
    """The portfolio's."""
    rows: list[RecordedPosition]
    """In the order in which they were given."""
    warnings: list[Notice]
    """If the origin is not the one that was asked for."""


class LimitRow(LimitUse):
    """A limit's use, and whose it is."""

    subject_id: str
    """The series or the portfolio."""
    subject_kind: str
    """Which of the two it is."""
    subject: str
    """Its name."""


class BookStatus(Record):
    """The series that have not ended, counted."""

    series: int
    """All of them."""
    up_to_date: int
    """Those that have figures, and are neither behind nor stale."""
    behind: int
    """Those that are behind or stale."""
    without_figures: int
    """Those that have no VaR."""


class Split(Record):
    """The parts of a change, which sum to it. One is null if the fit or a series that it needs is gone."""

    market: float | None
    """From today's prices and volatilities, with the earlier fit and positions."""
    model: float | None
    """From then taking today's fit."""
    positions: float | None
    """From then taking today's positions."""


class PortfolioMove(Record):
    """A portfolio's figures less those of the previous origin."""

    since: str
    """That origin."""
    volatility: float
    """Of `volatility`."""
    var: float
    """Of `var`."""
    es: float
    """Of `es`."""
    var_split: Split | None
    """Null if the previous entry is a backtest's, or this one is late."""
    es_split: Split | None
    """The same for `es`."""


class PortfolioSummary(Record):
    """A portfolio's 99% one-period figures, their change and its limits. They are null after an `error`."""

    portfolio_id: str
    """The portfolio."""
    name: str
    """Its name."""
    currency: str
    """That of the figures."""
    origin: str | None = None
    """The last date that they have seen."""
    period: str | None = None
    """What one period is."""
    fit_id: str | None = None
    """The joint fit behind them."""
    volatility: float | None = None
    """The root of the expected squared profit."""
    var: float | None = None
    """The value at risk."""
    es: float | None = None
    """The expected shortfall."""
    change: PortfolioMove | None = None
    """Null without an earlier entry in the same currency."""
    realised: float | None = None
    """What the previous origin's positions made in the period after it. Null until every close has come."""
    breach: bool | None = None
    """Whether that loss exceeded the previous origin's VaR."""
    limits: list[LimitUse] = Field(default_factory=list)
    """Each limit's use."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before using the numbers, the gravest first."""
    error: str | None = None
    """Why there are no figures."""


class Concern(Record):
    """One thing that needs attention."""

    severity: str
    """`critical` cannot wait, and a `notice` asks for nothing."""
    code: str
    """A stable name, for programs."""
    subject_kind: str
    """What it is about."""
    subject_id: str | None
    """Null for the book as a whole."""
    name: str
    """The subject's name."""
    message: str
    """What has happened, for people."""


class Morning(Record):
    """What needs attention, the gravest first."""

    business_date: str
    """The last close that is expected."""
    status: str
    """The gravest severity among the items. Notices leave it `ok`."""
    book: BookStatus
    """The series."""
    portfolios: list[PortfolioSummary]
    """Each portfolio's figures."""
    items: list[Concern]
    """Empty if nothing does."""


class Webhook(Record):
    """A stored webhook."""

    id: str
    """Names the webhook in its routes."""
    name: str | None
    """For people."""
    url: str
    """Where its events are posted."""
    events: list[str]
    """The types that it gets."""
    parts: bool
    """Whether it gets the end of each job that is part of another."""
    paused: bool
    """Whether its events wait. A receiver pauses its own hook by answering 410."""
    pending: int
    """Its deliveries that are still being tried."""
    failing: int
    """Those of them whose last attempt failed."""
    failed: int
    """The deliveries that were given up."""
    created_at: datetime
    """When it was made."""
    secret: str | None = None
    """What its events are signed with. It is shown once, in the answer that made it."""


class Quota(Record):
    """How much of something a team has, and may have."""

    used: int
    """What it has."""
    limit: int
    """The most that it may have."""


class Team(Record):
    """The team that your key belongs to."""

    name: str | None
    """Null while the service has no keys."""
    read_only: bool
    """Whether your key may only read."""
    quotas: dict[str, Quota]
    """Of `series`, `portfolios`, `schedules`, `webhooks` and `stored_bytes`. The last may lag in a large store."""


class Attempt(Record):
    """One try at a delivery."""

    at: datetime
    """When it began."""
    seconds: float
    """How long it took."""
    status: int | None
    """The receiver's HTTP status; null if it gave none."""
    error: str | None
    """Why it does not count as delivered."""


class Delivery(Record):
    """An event on its way to one webhook."""

    webhook_id: str
    """The hook."""
    status: str
    """`failed` once the last of its attempts has failed."""
    next_attempt_at: datetime | None
    """While it is pending, and unless the hook is paused."""
    attempts: list[Attempt]
    """Oldest first."""


class Event(Record):
    """Something that happened. A receiver gets `type`, `timestamp` and `data`."""

    id: str
    """A receiver gets it as the header `webhook-id`, the same on every attempt."""
    type: str
    """Such as `run.failed`."""
    timestamp: datetime
    """When it happened."""
    data: dict[str, Any]
    """The `id` of the job, series, portfolio or schedule, and what became of it."""
    deliveries: list[Delivery]
    """One for each hook that asked for it."""
