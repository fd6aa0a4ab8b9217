"""What the diagnostics answer with."""

from volserve.app.fits.results import Estimate
from volserve.app.http.schemas import NamedTest, Notice, Schema


class Density(Schema):
    """Densities to plot, over the central 99.8% of the draws."""

    x: list[float]
    """The parameter's values."""
    posterior: list[float]
    """A kernel estimate of the posterior."""
    prior: list[float]
    """The prior."""


class ChainFigures(Schema):
    r_hat: float | None
    """Rank-normalised, over split chains; at most 1.01 when they agree."""
    ess_mean: float
    """The effective sample size of the mean."""
    ess_bulk: float
    """That of the ranks."""
    ess_tail: float
    """That of the 5% and 95% quantiles."""
    inefficiency: float
    """Draws for each effective one."""
    geweke: float | None
    """The chains' first tenths against their last halves: standard normal if there is no trend."""
    geweke_p: float | None
    """Its two-sided p-value."""
    mcse_batch_means: float
    """The mean's Monte Carlo error, by batch means."""
    mcse_parzen: float
    """The same, by the prewhitened Parzen window."""
    prior_share: float
    """About the share of the posterior's precision that the prior gives: near 0 if the returns decide."""


class ParameterDiagnostics(ChainFigures):
    """One parameter's chains."""

    autocorrelations: list[float]
    """At the lags 1 to 50, averaged over the chains."""
    density: Density | None
    """Null if the chains hardly moved."""


class Moments(Schema):
    """The model's moments beside the sample's. In samples of fat-tailed returns, both run below their true values.

    The sample's are of the returns less the model's mean, and cleared of the volatility's regressors.
    """

    sample_kurtosis: float
    """3 for normal returns."""
    model_kurtosis: Estimate
    """Its median and 95% interval; null where infinite, and with `in_mean`."""
    lags: list[int]
    """The lags of the autocorrelations of squared returns."""
    sample_autocorrelations: list[float]
    """The sample's."""
    model_autocorrelations: list[float | None]
    """The model's median; null where its kurtosis is null."""
    model_lower: list[float | None]
    """Its 2.5% quantile over the parameters."""
    model_upper: list[float | None]
    """Its 97.5% quantile."""


class Residuals(Schema):
    """Each return's place in its one-step forecast distribution, with the whole sample's parameters."""

    dates: list[str] | None
    """Null if the request had none."""
    pit: list[float]
    """The probability of a lower return: uniform and independent if the model is right."""
    normal_scores: list[float]
    """Its standard normal quantile."""


class Diagnostics(Schema):
    """Whether the chains can be trusted, and whether the model suits the returns."""

    converged: bool
    """As in the fit's result."""
    warnings: list[Notice]
    """The fit's own, and any `misfit` or `prior_dominates`."""
    parameters: dict[str, ParameterDiagnostics]
    """For each sampled parameter; empty after a point estimator."""
    correlations: dict[str, dict[str, float | None]]
    """The posterior correlations."""
    moments: Moments
    """Kurtosis, and autocorrelations of squared returns."""
    tests: dict[str, NamedTest]
    """Of the residuals: `uniformity`, `normality` of their scores, `serial_correlation`, and remaining `arch`."""
    residuals: Residuals
    """One row for each return."""
