"""European options, from simulated prices at expiry.

Each period's log return gets the drift -variance / 2. The prices at expiry are then capped, and scaled so that their
mean is exactly the forward. Calls and puts come from one set of prices, so parity holds and nothing can be arbitraged
across strikes. Below, prices and strikes are over the forward.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.paths import BATCHES, Paths
from volserve.estimation.forecast.truncation import LOG_CAP, LOG_TRIAL_CAP, TOLERATED_CHANGE, truncation_notice
from volserve.estimation.forecast.volatility import expected_variances
from volserve.estimation.numerics.allowance import checkpoint
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import kernel
from volserve.estimation.numerics.mixture_quantiles import mixture_band
from volserve.estimation.pricing import black
from volserve.estimation.pricing.option_inputs import Clock, require_reportable, total_variances
from volserve.estimation.results import Notice

DEFAULT_OPTION_PATHS = 2**17
# Today's volatility is set at these normal scores of its law, to find each price's band.
STATE_SCORES = np.array([-3.3, -1.96, 0.0, 1.96, 3.3])
# With fewer paths in the money than this, the time value is too rough to imply a volatility.
LEAST_PATHS_IN_THE_MONEY = 10


@dataclass(frozen=True)
class Market:
    """The spot price, and the continuously compounded yearly rates, at which options are priced."""

    spot: float
    rate: float
    dividend_yield: float
    # The market price of volatility risk, a year: it adds so many standard deviations to the shocks to h.
    volatility_risk_premium: float = 0.0


@dataclass(frozen=True)
class Option:
    """A European call or put, which expires after `horizon` periods."""

    type: str
    strike: float
    horizon: int


@dataclass(frozen=True)
class Quote(Option):
    """An option's price with its Monte Carlo error, its 95% band, and its Greeks.

    The band reflects the uncertainty of the parameters and of today's volatility. The implied volatility is yearly.
    """

    forward: float
    price: float
    mcse: float
    lower: float
    upper: float
    implied_volatility: float | None
    delta: float
    vega: float | None


@dataclass(frozen=True)
class Quotes:
    """The quotes in the order of the options asked for, and the number of paths behind them."""

    rows: list[Quote]
    paths: int
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class _Smile:
    """For each strike at one expiry; `value` is the time value, which a call and a put share."""

    value: Floats
    mcse: Floats
    lower: Floats
    upper: Floats
    # E[price at expiry; it ends above the strike].
    call_delta: Floats
    paths_in_the_money: Floats
    depends_on_cap: bool


def price_options(
    ensemble: Ensemble, options: Sequence[Option], market: Market, clock: Clock, count: int, seed: int
) -> Quotes:
    """Price European options by Monte Carlo, on at least `count` paths. The ensemble's draws must weigh the same.

        call = exp(-rate T) E max(S_T - strike, 0),    E S_T = forward = spot exp((rate - dividend_yield) T)

    Scaling the simulated prices to that mean is Duan and Simonato's (1998) empirical martingale correction.
    """
    horizons = sorted({option.horizon for option in options})
    require_reportable(ensemble, horizons[-1])
    premium = market.volatility_risk_premium / math.sqrt(clock.periods_per_year)
    # Each batch then gives every draw the same number of paths.
    unit = 16 * BATCHES * ensemble.draw_count
    paths = Paths(ensemble, unit * math.ceil(count / unit), seed, premium, for_prices=True)
    starts = np.hstack([ensemble.state_quantiles(STATE_SCORES), ensemble.nodes])
    totals = total_variances(ensemble, starts, set(horizons), premium)
    middles = expected_variances(ensemble, starts[:, [STATE_SCORES.size // 2]], horizons[-1], premium)
    guide_weights = np.sqrt([ensemble.weights @ each[:, 0] for each in middles])

    quotes: dict[Option, Quote] = {}
    warnings: dict[str, Notice] = {}
    for previous, horizon in zip([0, *horizons], horizons, strict=False):
        paths.advance(guide_weights[previous:horizon])
        years, due = horizon / clock.periods_per_year, {option for option in options if option.horizon == horizon}
        forward = market.spot * math.exp((market.rate - market.dividend_yield) * years)
        strikes = np.unique([option.strike / forward for option in due])
        guides = paths.guides / np.linalg.norm(guide_weights[:horizon])
        smile = _smile(ensemble, paths, guides, totals[horizon], strikes, clock.whole)
        for option in due:
            index = int(np.searchsorted(strikes, option.strike / forward))
            quotes[option] = _quote(option, smile, index, market, forward, years)
        if smile.depends_on_cap:
            warnings.setdefault("cap", truncation_notice("option prices depend", horizon))
    if remote := sum(quote.implied_volatility is None for quote in quotes.values()):
        message = (
            f"{remote} of the strikes are so far from the money that next to no simulated path reaches them. Their "
            "time value is about 0, and they have no implied volatility or vega. More `paths` reach a little farther."
        )
        warnings["remote"] = Notice("beyond_simulation", message)
    return Quotes([quotes[option] for option in options], paths.returns.size, (*warnings.values(), *ensemble.warnings))


def _smile(ensemble: Ensemble, paths: Paths, guides: Floats, totals: Floats, strikes: Floats, whole: float) -> _Smile:
    sds = np.sqrt(paths.variances) / whole
    returns = _stratified(paths.returns / whole, sds, guides)
    prices = np.exp(np.clip(returns - sds**2 / 2, -700, LOG_CAP))
    values, shares_above, counts = _payoffs(prices, strikes)
    trial_values, _, _ = _payoffs(np.minimum(prices, math.exp(LOG_TRIAL_CAP)).reshape(1, -1), np.ones(1))
    at_the_money, _, _ = _payoffs(prices.reshape(1, -1), np.ones(1))
    lost = abs(prices.mean() - 1) > 0.1 * at_the_money.item() + 5 * prices.std() / math.sqrt(prices.size)
    depends_on_cap = lost or abs((trial_values - at_the_money).item()) > TOLERATED_CHANGE * at_the_money.item()
    value = values.mean(axis=0)
    lower, _, upper = _band(ensemble, paths, guides, totals, strikes, whole)
    mcse = values.std(axis=0, ddof=1) / math.sqrt(BATCHES)
    # The band is the noisier of the two: it must not exclude the price by chance.
    lower, upper = np.minimum(lower, value), np.maximum(upper, value)
    return _Smile(value, mcse, lower, upper, shares_above.mean(axis=0), counts.sum(axis=0), depends_on_cap)


def _stratified(returns: Floats, sds: Floats, guides: Floats) -> Floats:
    """Stratify the paths: move each so that its guide becomes the exact normal quantile for its rank in its row.

    A path's guide is the weighted sum of the normal shocks behind its returns. This removes the noise that the paths
    share with Black and Scholes's, which is all of it if the volatility is constant and the shocks are normal.
    """
    firsts = guides[:, ::2]
    sizes = np.empty(firsts.shape)
    np.put_along_axis(sizes, np.abs(firsts).argsort(axis=1), _half_normal_quantiles(*firsts.shape), axis=1)
    shifts = np.copysign(sizes, firsts) - firsts
    return returns + sds * np.stack([shifts, -shifts], axis=-1).reshape(guides.shape)


@lru_cache(maxsize=4)
def _half_normal_quantiles(rows: int, size: int) -> Floats:
    """Rows of half-normal quantiles, staggered so that together they reach far into the tail."""
    return special.ndtri(0.5 + (np.arange(size) + (np.arange(rows)[:, None] + 0.5) / rows) / (2 * size))


def _band(ensemble: Ensemble, paths: Paths, guides: Floats, totals: Floats, strikes: Floats, whole: float) -> Floats:
    """Each draw's paths, rescaled to the expected variance at a few values of today's volatility, price the option."""

    count = ensemble.draw_count

    def by_draw(values: Floats) -> Floats:
        return values.reshape(BATCHES, count, -1).transpose(1, 0, 2).reshape(count, -1)

    at_scores, at_nodes = np.split(totals / whole**2, [STATE_SCORES.size], axis=1)
    own = paths.at_start(at_nodes) * whole**2
    variances = by_draw(paths.variances / own)
    returns = _stratified(by_draw(paths.returns / np.sqrt(own)), np.sqrt(variances), by_draw(guides))
    returns, variances, values = returns[ensemble.draws], variances[ensemble.draws], []
    for total in at_scores.T[:, :, None]:
        checkpoint()
        prices = np.exp(np.clip(np.sqrt(total) * returns - total / 2 * variances, -700, LOG_CAP))
        values.append(_payoffs(prices, strikes)[0])
    log_values = np.log(np.maximum(np.array(values).T, 1e-30))
    band = np.exp(mixture_band(log_values, ensemble.weights, STATE_SCORES))
    return np.where(band > 1e-20, band, 0.0)


@kernel
def _payoffs(prices: Floats, strikes: Floats) -> tuple[Floats, Floats, Floats]:
    """Scale each row of prices to the mean 1. By row and sorted strike: the mean payoff of the option that is out of
    the money, the mean price above the strike, and the paths on which that option pays.
    """
    shape, size = (len(prices), strikes.size), prices.shape[1]
    values, shares_above, paying = np.empty(shape), np.empty(shape), np.empty(shape)
    for row in range(len(prices)):
        scale, counts, sums = size / prices[row].sum(), np.zeros(strikes.size + 1), np.zeros(strikes.size + 1)
        for unscaled in prices[row]:
            price, place = unscaled * scale, 0
            for strike in strikes:
                place += strike < price
            counts[place] += 1
            sums[place] += price
        for index, strike in enumerate(strikes):
            side = slice(index + 1, counts.size) if strike >= 1 else slice(0, index + 1)
            paying[row, index] = counts[side].sum()
            values[row, index] = abs(sums[side].sum() - strike * paying[row, index]) / size
            shares_above[row, index] = sums[index + 1 :].sum() / size
    return values, shares_above, paying


def _quote(option: Option, smile: _Smile, index: int, market: Market, forward: float, years: float) -> Quote:
    strike, scale = option.strike / forward, forward * math.exp(-market.rate * years)
    is_call = option.type == "call"
    intrinsic = max(1 - strike if is_call else strike - 1, 0)
    price, lower, upper = (scale * float(intrinsic + each[index]) for each in (smile.value, smile.lower, smile.upper))
    volatility = None
    if smile.paths_in_the_money[index] >= LEAST_PATHS_IN_THE_MONEY:
        volatility = black.implied_volatility(strike, float(smile.value[index]))
    return Quote(
        **vars(option),
        forward=forward,
        price=price,
        mcse=scale * float(smile.mcse[index]),
        lower=lower,
        upper=upper,
        implied_volatility=volatility and volatility / math.sqrt(years),
        delta=scale / market.spot * (min(float(smile.call_delta[index]), 1.0) - (not is_call)),
        vega=volatility and scale * black.vega(strike, volatility) * math.sqrt(years),
    )
