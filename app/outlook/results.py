"""What forecasts, risk and options answer with."""

from typing import Literal

from volserve.app.data.schemas import Unit
from volserve.app.fits.results import Estimate
from volserve.app.http.schemas import Notice, Schema
from volserve.app.outlook.parameters import Side


class Update(Schema):
    """How a series' current fit was carried on to its last date."""

    new_returns: int
    """The returns after the last that the fit saw."""
    effective_share: float
    """What the draws are still worth, from 1 down, once they are weighed by those returns' likelihood."""
    refit_due: bool
    """Whether that is below 0.5, or the returns or columns that the fit saw have changed."""


class Answer(Schema):
    fit_id: str | None
    """The fit behind the numbers; null for a comparison's average."""
    update: Update | None
    """Null unless a series was asked."""
    origin: str | None
    """The last return's date; null without dates."""
    unit: Unit
    """The unit of the returns."""
    period: str
    """What one step or one period of a horizon is, such as `day`, `week` or `5 minutes`."""
    periods_per_year: float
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


class RiskRow(Schema):
    """Losses, as positive numbers."""

    level: float
    """The confidence level."""
    horizon: int
    """The number of periods."""
    var: float
    """The value at risk, on the log return summed over the horizon, in the unit of the returns."""
    es: float
    """The expected shortfall: the mean loss beyond `var`."""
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

    side: Side
    """A long position loses when the price falls."""
    position: float | None
    """As given."""
    drift: float
    """The long-run mean of a period's log return that was used. ARMA errors and regressors depart from it."""
    paths: int | None
    """The paths simulated; null if none were."""
    rows: list[RiskRow]
    """For each horizon, each level."""


class Term(Schema):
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
    """Medians for dh = `mean_reversion` (`mean_log_variance` - h) dt + `volatility_of_log_variance` dW, where h is the
    log of the yearly variance. `volatility_of_volatility` is half the last; `correlation` is dW's with the return.
    Regressors enter `mean_log_variance` at their average effect. A second factor, whose mean is 0, has
    `mean_reversion_fast`, `volatility_of_log_variance_fast` and `correlation_fast`. With switching, h is the low
    regime's and the high one adds `shift`; `rate_to_high` and `rate_to_low` are the yearly rates of leaving each."""
    heston: dict[str, Estimate]
    """Medians of `v0`, `kappa`, `theta`, `xi` and `rho` for dv = kappa (theta - v) dt + xi sqrt(v) dW, with the
    model's speed, and the stationary mean and variance of its variance. With two factors or regimes, `kappa` and `rho`
    are averages, and the answer warns `heston_approximate`."""
    feller_probability: float | None
    """The probability that 2 kappa theta exceeds xi squared."""


class Quote(Schema):
    """A European option, priced in the currency of `spot`."""

    type: Literal["call", "put"]
    """As given."""
    strike: float
    """As given."""
    horizon: int
    """As given."""
    forward: float
    """The underlying's forward price."""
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


class OptionPrices(Answer):
    """Prices under which the discounted price's mean is today's."""

    rate: float
    """The interest rate that was used."""
    dividend_yield: float
    """The dividend yield that was used."""
    volatility_risk_premium: float
    """The market price of volatility risk that was used."""
    periods_per_year: float
    """What turned horizons into years."""
    paths: int
    """The paths simulated."""
    rows: list[Quote]
    """In the order of `options`."""
