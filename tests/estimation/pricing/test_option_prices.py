import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.estimation.cases import BASIC, MODELS, codes, label, typical
from tests.estimation.forecast.support import STATE_MEAN, STATE_SD, normal_ensemble, plain_paths
from volserve.estimation.model.specification import Model
from volserve.estimation.pricing.option_inputs import Clock
from volserve.estimation.pricing.option_prices import Market, Option, price_options

CLOCK, MARKET = Clock(252, 100), Market(100, 0.04, 0.01)


def quotes(ensemble, strikes, horizon, kind="call", market=MARKET, seed=1, paths=2**16):
    return price_options(ensemble, [Option(kind, strike, horizon) for strike in strikes], market, CLOCK, paths, seed)


def black_scholes_call(strike, years, volatility):
    """Its price, delta and vega."""
    d1 = (np.log(100 / strike) + (0.03 + volatility**2 / 2) * years) / (volatility * np.sqrt(years))
    delta, exercised = np.exp(-0.01 * years) * stats.norm.cdf(d1), stats.norm.cdf(d1 - volatility * np.sqrt(years))
    vega = 100 * np.exp(-0.01 * years) * stats.norm.pdf(d1) * np.sqrt(years)
    return 100 * delta - strike * np.exp(-0.04 * years) * exercised, delta, vega


@pytest.mark.parametrize("horizon", [1, 21, 252])
@pytest.mark.parametrize("model", [BASIC, Model(leverage=True)], ids=label)
def test_prices_are_black_scholes_as_sigma_goes_to_zero(model, horizon):
    ensemble = normal_ensemble(model, typical(model, mu=0.7, sigma=1e-8), mean=0.7, sd=1e-8)
    volatility, years = np.sqrt(np.exp(0.7) * 252) / 100, horizon / 252
    for quote in quotes(ensemble, 100 * np.exp(np.arange(-2, 3) * volatility * np.sqrt(years)), horizon).rows:
        price, delta, vega = black_scholes_call(quote.strike, years, volatility)
        assert [quote.price, quote.lower, quote.upper] == pytest.approx([price] * 3, abs=3e-4)
        assert quote.implied_volatility == pytest.approx(volatility, rel=2e-4)
        assert [quote.delta, quote.vega] == pytest.approx([delta, vega], rel=2e-3)


def test_prices_and_bands_match_hull_and_whites_mixture():
    values, strikes = typical(BASIC), np.array([90.0, 100.0, 108.0])
    found = quotes(normal_ensemble(BASIC, values), strikes, 15, paths=2**18).rows
    for name, first in [
        ("price", None),
        ("upper", STATE_MEAN + 1.96 * STATE_SD),
        ("lower", STATE_MEAN - 1.96 * STATE_SD),
    ]:
        variances = plain_paths(BASIC, values, 15, 200_000, first)[1] / 15 * CLOCK.variance_factor
        for quote in found:
            prices = black_scholes_call(quote.strike, 15 / 252, np.sqrt(variances))[0]
            # The band rescales paths instead of running them again, which is good to about 1% of its width.
            slack = 0 if name == "price" else 0.015 * (quote.upper - quote.lower)
            error = np.hypot(quote.mcse, stats.sem(prices))
            assert getattr(quote, name) == pytest.approx(prices.mean(), abs=4 * error + slack)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_prices_match_a_plain_simulation(model):
    returns, variances = plain_paths(model, typical(model), 8, 150_000)
    growth = np.exp(returns / 100 - variances / 2e4)
    for quote in quotes(normal_ensemble(model, typical(model)), [94, 100, 104], 8, "put").rows:
        payoffs = np.exp(-0.04 * 8 / 252) * np.maximum(quote.strike - quote.forward * growth / growth.mean(), 0)
        assert quote.price == pytest.approx(payoffs.mean(), abs=4 * np.hypot(quote.mcse, stats.sem(payoffs)))


def test_the_reported_error_agrees_with_the_scatter_across_seeds():
    model = Model("t", leverage=True)
    ensemble = normal_ensemble(model, typical(model), typical(model, mu=0.5))
    rows = np.array([quotes(ensemble, [92, 100], 5, seed=seed, paths=2**15).rows for seed in range(50)])
    for column in rows.T:
        scatter = np.std([quote.price for quote in column], ddof=1)
        assert scatter / np.mean([quote.mcse for quote in column]) == pytest.approx(1, abs=0.35)


@settings(max_examples=15)
@given(st.sampled_from(MODELS), st.integers(1, 40), st.floats(-0.2, 0.5), st.floats(-0.2, 0.5), st.floats(-3, 3))
def test_no_arbitrage(model, horizon, rate, dividend_yield, mu):
    ensemble = normal_ensemble(model, typical(model, mu=mu), typical(model, sigma=0.1), typical(model))
    strikes, market = np.array([1e-6, *range(60, 150, 3)]), Market(100, rate, dividend_yield)
    calls, puts = (quotes(ensemble, strikes, horizon, kind, market, paths=2**15).rows for kind in ("call", "put"))
    prices, carried = np.array([quote.price for quote in calls]), np.exp(-dividend_yield * horizon / 252)
    forwards = 100 * carried - strikes * np.exp(-rate * horizon / 252)
    assert prices - [quote.price for quote in puts] == pytest.approx(forwards, abs=1e-9)
    assert prices[0] == pytest.approx(100 * carried, abs=1e-5)
    assert np.diff(prices).max() < 1e-9
    assert np.diff(prices[1:], 2).min() > -1e-9
    assert all(each.lower <= each.price <= each.upper for each in calls + puts)
    assert [call.delta - put.delta for call, put in zip(calls, puts, strict=True)] == pytest.approx([carried] * 31)


def test_delta_is_the_slope_of_the_price_in_the_spot():
    model = Model("skew_ged", leverage=True)
    ensemble = normal_ensemble(model, typical(model))
    down, middle, up = (quotes(ensemble, [97], 20, market=Market(s, 0.04, 0.01)).rows[0] for s in (99.9, 100, 100.1))
    assert middle.delta == pytest.approx((up.price - down.price) / 0.2, abs=1e-3)


def test_a_risk_premium_prices_as_a_higher_mean_of_the_log_variance():
    values = typical(BASIC)
    [charged] = quotes(normal_ensemble(BASIC, values), [100], 30, market=Market(100, 0.04, 0.01, 2.0)).rows
    shifted = typical(BASIC, mu=values["mu"] + 0.35 * 2.0 / np.sqrt(252) / (1 - 0.9))
    assert charged.price == pytest.approx(quotes(normal_ensemble(BASIC, shifted), [100], 30).rows[0].price)


def test_a_strike_beyond_the_simulation_gets_no_implied_volatility():
    found = quotes(normal_ensemble(BASIC, typical(BASIC)), [100, 300], 5)
    assert [quote.implied_volatility is None for quote in found.rows] == [False, True]
    assert codes(found) == ["beyond_simulation"]


def test_prices_that_depend_on_the_cap_say_so():
    assert "truncated" in codes(quotes(normal_ensemble(BASIC, typical(BASIC, mu=6), mean=6), [100], 60))


def test_next_to_no_volatility_gives_the_intrinsic_value():
    [quote] = quotes(normal_ensemble(BASIC, typical(BASIC, mu=-200), mean=-200), [90], 5).rows
    assert quote.price == pytest.approx((quote.forward - 90) * np.exp(-0.04 * 5 / 252))
