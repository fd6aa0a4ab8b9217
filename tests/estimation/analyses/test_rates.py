import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.tsa.api import VAR
from statsmodels.tsa.arima.model import ARIMA

from studies.analyses import DAILY, HJM, TENORS, analyse, autoregression, forward_rates, short_rates
from volserve.estimation.analyses.arima import Arima
from volserve.estimation.analyses.base import Options, Panel
from volserve.estimation.analyses.curves import curve_of
from volserve.estimation.analyses.forecasters import FORECASTERS, ForecastExperiment

CIR = {"alpha": 2.5, "beta": -0.5, "psi": 0.6, "gamma": 0.5}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def assert_recovered(found, truth):
    for name, value in truth.items():
        assert found["parameters"][name].estimate == pytest.approx(value, abs=3.5 * found["parameters"][name].sd), name


def test_the_short_rate_is_recovered_at_the_maximum_that_scipy_finds(rng):
    rates = short_rates(rng, *CIR.values(), size=5000)
    found = analyse("short_rate", rates, periods=52)

    def cost(x):
        mean, sd = rates[:-1] + (x[0] + x[1] * rates[:-1]) / 52, x[2] * rates[:-1] ** x[3] / 52**0.5
        return -stats.norm.logpdf(rates[1:], mean, sd).sum()

    best = optimize.minimize(cost, list(CIR.values()), method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9})
    assert [each.estimate for each in found["parameters"].values()] == pytest.approx(best.x, rel=1e-4)
    assert_recovered(found, CIR)
    for row in found["models"]:
        assert row["log_likelihood"] == pytest.approx(-cost([row[name] for name in CIR]))
        assert row["statistic"] == pytest.approx(2 * (-best.fun - row["log_likelihood"]), abs=1e-5)
    assert [row["model"] for row in found["models"] if row["p_value"] > 0.01] == ["cir_square_root"]
    assert found["codes"] == []


def test_the_short_rates_unit_and_clock_only_rescale_it(rng):
    rates = short_rates(rng, *CIR.values())
    yearly, weekly = analyse("short_rate", rates, periods=52), analyse("short_rate", rates / 100)
    for name, factor in {"alpha": 5200, "beta": 52, "gamma": 1}.items():
        ours, theirs = yearly["parameters"][name], weekly["parameters"][name]
        assert (theirs.estimate * factor, theirs.sd * factor) == pytest.approx((ours.estimate, ours.sd), rel=0.01)


def test_the_hjm_model_is_recovered_with_the_papers_likelihood(rng):
    rates = forward_rates(rng, HJM, 3000)
    found = analyse("hjm", *rates, periods=DAILY, tenors=TENORS, unit="percent")
    assert_recovered(found, HJM)
    assert found["codes"] == []
    lambdas, [rho], phis = np.split([each.estimate for each in found["parameters"].values()], [3, 4])
    loads = np.array([np.array([1, rho, rho**2]) / np.sqrt(1 - rho**2), [0, 1, rho], [0, 0, 1]])
    spans, total = np.tril(TENORS, -1) + np.diag(TENORS) / 2, 0.0
    for today, tomorrow in zip(rates.T[:-1] / 100, rates.T[1:] / 100, strict=True):
        sigma = loads * lambdas * today
        errors = tomorrow - today - np.diag(sigma.T @ (sigma @ spans.T - phis[:, None])) / DAILY
        covariance = sigma.T @ sigma / DAILY
        total -= (errors @ np.linalg.solve(covariance, errors) + np.linalg.slogdet(2 * np.pi * 1e4 * covariance)[1]) / 2
    assert found["log_likelihood"] == pytest.approx(total, abs=1e-6)


def test_a_yield_curve_gives_its_forward_rates_and_their_roll():
    """The instantaneous forward rate is 2 + 0.4 T, so the yield is 2 + 0.2 T, and every forward rolls up by 0.4."""
    maturities = np.array([0.5, 1, 3, 10])
    curve = curve_of(Panel(tuple("abcd"), 2 + 0.2 * maturities[None]), Options(maturities=maturities.tolist()))
    assert curve.forwards.names == ("a_to_b", "b_to_c", "c_to_d")
    assert curve.forwards.values[0] == pytest.approx(2 + 0.4 * np.array([0.75, 2, 6.5]))
    assert curve.forwards.values[0] @ curve.roll == pytest.approx([0.4] * 3)


def test_correlations_that_one_rho_cannot_give_are_a_misfit(rng):
    near, middle, _ = forward_rates(rng, HJM | {"rho": 0.1})
    assert "misfit" in analyse("hjm", near, middle, near * np.exp(middle / 50))["codes"]


@pytest.mark.parametrize("differences", [0, 1, 2])
def test_arima_forecasts_are_those_of_statsmodels(rng, differences):
    values = autoregression(rng, 0.9)
    theirs = ARIMA(values[:201], order=(2, differences, 1), trend="n").filter([0.5, -0.2, 0.3, 1]).forecast(4)
    ours = Arima(np.array([0.5, -0.2]), np.array([0.3]), differences, 0).forecasts(values, np.array([200]), 4)
    assert ours[0] == pytest.approx(theirs, abs=1e-5)


def contest_of(values, known=70):
    panel, options = Panel(tuple("abc"), values, DAILY), Options(horizons=(3,), max_lags=2)
    return ForecastExperiment(curve_of(panel.of("ab"), options), panel.of("c"), options, known, 5, lambda: None)


@pytest.mark.parametrize("model", FORECASTERS)
def test_no_forecast_sees_past_its_origin(rng, model):
    values, origin = forward_rates(rng, HJM, 79).T, 74
    changed = values * np.where(np.arange(80) > origin, 1.5, 1)[:, None]
    one, other = (FORECASTERS[model].forecast(contest_of(each)).values for each in (values, changed))
    assert one[69 : origin + 1] == pytest.approx(other[69 : origin + 1], rel=1e-9)
    assert (other[origin + 1] > 1.02 * one[origin + 1]).any()


def test_var_forecasts_are_those_of_statsmodels(rng):
    values = forward_rates(rng, HJM, 79).T
    found = FORECASTERS["var_outside"].forecast(contest_of(values))
    fit = VAR(values[:70]).fit(int(found.labels[0][4]))
    assert found.values[75] == pytest.approx(fit.forecast(values[:76], 3)[:, :2])


def test_each_model_wins_where_it_is_true(rng):
    lead, time = autoregression(rng, 0.3, size=500), np.arange(500)
    columns = {
        "arima": [20 + autoregression(rng, -0.6, size=500)],
        "var_outside": [20 + np.roll(lead, 1) + 0.3 * rng.standard_normal(500), lead],
        "decomposition": [20 + 3 * (time % 7 == 0) + 0.02 * autoregression(rng, size=500)],
    }
    for model, own in columns.items():
        options = {"outside": ["b"]} if own[1:] else {"season": 7} if model == "decomposition" else {}
        found = analyse("forecast_comparison", *own, models=[model], horizons=[1], **options)
        walk, row = found["rows"]
        assert walk["rmse"] == pytest.approx(np.sqrt(np.mean(np.diff(own[0])[-100:] ** 2)))
        assert walk["in_sample_rmse"] == pytest.approx(np.sqrt(np.mean(np.diff(own[0])[:-100] ** 2)))
        assert (row["relative_rmse"] < 0.6, row["statistic"] < 0, row["p_value"] < 0.01) == (True, True, True)
        assert found["conclusion"].endswith(f"beaten somewhere by {model}.")
