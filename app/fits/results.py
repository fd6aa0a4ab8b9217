"""What a fit answers with."""

from typing import Literal

from pydantic import Field

from volserve.app.data.schemas import JobSummary, Prefilter, Unit, input_fields
from volserve.app.fits.schemas import ResolvedFitRequest
from volserve.app.http.schemas import NamedTest, Notice, Schema, with_fields
from volserve.app.jobs.schemas import Job

PathKind = Literal["smoothed", "filtered"]
FitPathKind = Literal[PathKind, "kalman"]


class Estimate(Schema):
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


class MarginalLikelihood(Schema):
    """log p(y | model)."""

    value: float
    """The natural logarithm, in the unit of the input."""
    se: float
    """Its Monte Carlo standard error."""


class Details(Schema):
    """What only some methods and samplers report, by name."""

    figures: dict[str, Estimate]
    """Such as `acceptance_rate`, or `chib` for a second log marginal likelihood."""
    tests: dict[str, NamedTest]
    """Such as `unit_root`, `j` or `second_lag`."""
    tables: dict[str, dict[str, list[float] | list[str]]]
    """A fitted mixture's `density` and `moments`, in columns."""


class Start(Schema):
    """Whether a fit was sampled from nothing, or reweighed from an earlier fit of its schedule."""

    kind: Literal["cold", "warm"]
    """A warm fit agrees with a cold one within their Monte Carlo errors, but its request does not repeat its digits."""
    reason: str | None = None
    """Why a scheduled fit was cold."""
    cold_fit_id: str | None = None
    """The fit whose draws a warm one reweighed."""
    warm_fits: int = 0
    """How many there have been since that fit, this one included."""
    effective_share: float | None = None
    """What those draws were still worth, from 1 down. Below 0.9 the fit starts cold."""


class FitResult(JobSummary):
    """An estimated model, in the unit of the input."""

    prefilter: Prefilter | None = None
    """The prefilter that was fitted, if one was asked for."""
    mean: float
    """What was subtracted from the returns beforehand; 0 where an `intercept` is estimated."""
    tick: float | None
    """The typical tick of the returns that were read as zeros."""
    zero_returns: int
    """How many returns were read as smaller than half a tick."""
    seed: int
    """The seed that gives these numbers."""
    converged: bool
    """Whether the diagnostics were met. If not, `warnings` say why, and the numbers should not be relied on."""
    warnings: list[Notice]
    """What to know before using the numbers."""
    cpu_seconds: float
    """The processor time of the whole job, on all threads."""
    parameters: dict[str, Estimate]
    """The model's parameters."""
    derived: dict[str, Estimate]
    """`beta` = exp(mu / 2); `cv2`, the variance's squared coefficient of variation without its regressors, which for
    one factor is exp(sigma^2 / (1 - phi^2)) - 1; `half_life` of a shock to h, in periods. Two factors add
    `half_life_fast`. Switching adds `high_share`, the share of periods in the high regime, and `duration_low` and
    `duration_high`, the regimes' mean lengths in periods."""
    log_likelihood: float
    """The exact log-likelihood at the estimates, constants included. With a measurement it is the joint
    one, and cannot be compared with that of returns alone."""
    log_marginal_likelihood: MarginalLikelihood | None
    """From `mcmc`, unless its chains are too short to give one."""
    details: Details | None = None
    """From the papers' own methods and samplers."""
    volume_detrending: str | None = None
    """How the volume was detrended; null for a model without it."""
    start: Start | None = None
    """How it began. Null for a fit of the first release, which was cold."""


class FitJob(Job):
    """A fit and its outcome."""

    request: ResolvedFitRequest
    """The request, with its defaults resolved and without its data."""
    result: FitResult | None
    """Null until the job has succeeded."""


class Volatility(Schema):
    """The law of the volatility exp(h_t / 2), in columns with one row for each return, oldest first.

    Here h_t is the whole log-variance, with any second factor, regime and regressors.
    """

    kind: FitPathKind
    """`smoothed` and `kalman` use all returns; `filtered`, those up to each row. Parameters are the whole sample's."""
    unit: Unit
    """The unit of the volatility, which is for one period."""
    dates: list[str] | None
    """Null if the request had none."""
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


@with_fields(input_fields(list[float | None], "The {label}, as it was read; null without one."))
class ColumnsTable(Schema):
    """The data beside a table's values, with an entry for each row. A null is missing."""

    regressors: dict[str, list[float | None]] = Field(default_factory=dict)
    """By name. As CSV, they are headed like `regressor_vix`."""


class ReturnsTable(ColumnsTable):
    """Log returns, or the differences of levels, oldest first."""

    unit: Unit
    """Their unit."""
    dates: list[str] | None
    """Null if there are none."""
    returns: list[float]
    """The returns."""
    prices: list[float] | None
    """The price at which each ends, as it was sent; null unless prices were given."""
    levels: list[float] | None = None
    """The same, where levels were given."""
    spans: list[float] | None = None
    """The periods that each return spans, and 0 where it is missing. Null if each spans one."""


class Draws(Schema):
    """Equally weighted draws from the posterior."""

    parameters: dict[str, list[list[float]]]
    """For each estimated parameter, a list of draws for each chain."""
