from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from arch import arch_model
from scipy import integrate, stats

from tests.estimation.cases import simulated
from tests.estimation.oracle import law_of
from volserve.estimation.evaluation.backtest import baselines
from volserve.estimation.evaluation.backtest.coverage import coverage, traffic_light
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.scores import differences
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.diebold_mariano import diebold_mariano
from volserve.estimation.numerics.execution import Executor

RETURNS, DESIGN = simulated(Model("t", leverage=True), 900), BacktestDesign(600, 200, None, (0.99, 0.975))


def normal_coverage(realised, level=0.95):
    var = np.full(realised.size, stats.norm.ppf(level))
    return coverage(level, realised, var, stats.norm.pdf(var) / (1 - level), stats.norm.cdf(realised))


def test_kupiec_and_christoffersen_are_the_likelihood_ratio_tests():
    realised = np.repeat(np.random.default_rng(1).standard_normal(400), [1, 1, 1, 2] * 100)
    found, hits = normal_coverage(realised), realised < -stats.norm.ppf(0.95)
    counts = np.array([hits.sum(), (~hits).sum()])
    kupiec = stats.power_divergence(counts, hits.size * np.array([0.05, 0.95]), lambda_="log-likelihood")
    table = stats.contingency.crosstab(hits[:-1], hits[1:]).count
    independence = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert found.violations == hits.sum()
    assert [found.kupiec_p, found.independence_p] == pytest.approx([kupiec.pvalue, independence.pvalue])
    assert found.christoffersen_p == pytest.approx(stats.chi2(2).sf(kupiec.statistic + independence.statistic))


def test_the_traffic_light_has_basels_zones():
    lights = [traffic_light(np.arange(250) < violations, 0.01) for violations in range(12)]
    assert lights == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_the_shortfall_test_has_its_size_and_sees_a_thick_tail():
    samples = np.random.default_rng(2).standard_normal((1000, 1000))
    rejected = np.mean([normal_coverage(sample).es_p < 0.05 for sample in samples])
    assert rejected == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 1000))
    realised = samples[:5].ravel()
    thick = normal_coverage(np.where(realised < -1.65, 2 * realised, realised))
    assert thick.es_p < 1e-4 < thick.kupiec_p
    assert thick.es_ratio == pytest.approx(2, rel=0.05)


def test_diebold_mariano_is_a_regression_on_a_constant_with_hac_errors():
    gaps = np.convolve(np.random.default_rng(3).standard_normal(500), [1, 0.6]) + 0.1
    expected = sm.OLS(gaps, np.ones(gaps.size)).fit(cov_type="HAC", cov_kwds={"maxlags": 5, "use_correction": False})
    assert diebold_mariano("qlike", None, gaps).statistic == pytest.approx(expected.tvalues[0])


def test_every_loss_favours_the_better_forecast():
    good, bad = (baselines.ewma(scale * RETURNS, DESIGN, Executor()) for scale in (1, 8))
    bad.log_density[:] = stats.norm.logpdf(RETURNS[600:], scale=bad.volatility)
    found = differences(good, bad, RETURNS[600:], DESIGN.levels)
    assert [each.loss for each in found] == ["log_score", "qlike", "quantile_loss", "quantile_loss"]
    assert all(each.statistic < -3 for each in found)


def test_historical_simulation_and_ewma_are_their_plain_definitions():
    historical, ewma = (each(RETURNS, DESIGN, Executor()) for each in (baselines.historical_simulation, baselines.ewma))
    worst = np.sort(-RETURNS[460:710])[::-1]
    assert historical.var[110, 0] == pytest.approx(np.quantile(worst, 0.99))
    assert historical.es[110, 0] == pytest.approx((worst[0] + worst[1] + worst[2] / 2) / 2.5)
    volatility = np.sqrt(0.06 * 0.94 ** np.arange(710) @ RETURNS[709::-1] ** 2)
    assert ewma.var[110, 1] == pytest.approx(1.959964 * volatility)
    assert ewma.es[110, 1] == pytest.approx(stats.norm(0, volatility).expect(lb=ewma.var[110, 1], conditional=True))


@pytest.mark.parametrize(("baseline", "order"), [("garch_t", 0), ("gjr_t", 1)])
def test_garch_forecasts_are_archs_own(baseline, order):
    found = baselines.BASELINES[baseline](RETURNS, DESIGN, Executor())
    fitted = arch_model(RETURNS, mean="zero", o=order, dist="t").fit(last_obs=800, disp="off")
    variances, df = fitted.forecast(start=799).variance.to_numpy()[:-1, 0], fitted.params["nu"]
    law = stats.t(df, scale=np.sqrt(variances * (1 - 2 / df)))
    assert found.var[200:, 0] == pytest.approx(law.ppf(0.99), rel=3e-3)
    assert found.log_density[200:] == pytest.approx(law.logpdf(RETURNS[800:]), abs=0.01)
    last = stats.t(df, scale=law.kwds["scale"][-1])
    assert found.es[-1, 0] == pytest.approx(last.expect(lb=last.ppf(0.99), conditional=True), rel=3e-3)


@pytest.mark.parametrize("is_short", [False, True])
def test_tarchs_forecasts_are_archs_own_on_either_side(is_short):
    design, sign = replace(DESIGN, levels=(0.99, 0.52, 0.5), is_short=is_short), 1 if is_short else -1
    found = baselines.BASELINES["tarch_skew_t"](RETURNS, design, Executor())
    fitted = arch_model(RETURNS, mean="zero", o=1, power=1.0, dist="skewt").fit(last_obs=800, disp="off")
    sds = np.sqrt(fitted.forecast(start=799).variance.to_numpy()[:-1, 0])
    law = law_of("skew_t", {"df": fitted.params["eta"], "asymmetry": fitted.params["lambda"]})
    assert found.pit[200:] == pytest.approx(law.cdf(RETURNS[800:] / sds), abs=2e-3)
    assert found.log_density[200:] == pytest.approx(np.log(law.pdf(RETURNS[800:] / sds) / sds), abs=0.02)
    for k, level in enumerate(design.levels):
        quantile = sign * law.ppf(level if is_short else 1 - level)
        shortfall = integrate.quad(lambda loss: loss * law.pdf(sign * loss), quantile, np.inf)[0] / (1 - level)
        assert found.var[200:, k] == pytest.approx(quantile * sds, rel=5e-3, abs=2e-3)
        assert found.es[200:, k] == pytest.approx(shortfall * sds, rel=5e-3)


def test_baselines_over_ten_periods_are_their_plain_definitions():
    design = replace(DESIGN, horizon=10, is_short=True)
    found = {name: each(RETURNS, design, Executor()) for name, each in baselines.BASELINES.items()}
    assert {each.var.shape for each in found.values()} == {(30, 2)}
    sums = np.array([RETURNS[stop - 10 : stop].sum() for stop in range(461, 711)])
    assert found["historical"].var[11, 0] == pytest.approx(np.quantile(sums, 0.99))
    assert found["historical"].pit[11] == pytest.approx(np.mean(sums < RETURNS[710:720].sum()), abs=0.005)
    assert found["ewma"].var[11] == pytest.approx(10**0.5 * baselines.ewma(RETURNS, DESIGN, Executor()).var[110])
    fitted = arch_model(RETURNS, mean="zero", o=1, dist="t").fit(last_obs=800, disp="off")
    variances = fitted.forecast(horizon=10, start=799).variance.to_numpy()[:-1:10].sum(axis=1)
    # The root mean square of 16,384 sums, whose kurtosis is near 6, errs by about 1%.
    assert found["gjr_t"].volatility[20:] == pytest.approx(np.sqrt(variances), rel=0.04)


def test_a_fit_whose_volatility_is_far_from_the_moves_has_collapsed():
    sound = baselines.BASELINES["gjr_t"](RETURNS, DESIGN, Executor())
    inflated = replace(sound, volatility=sound.volatility * np.where(np.arange(300) < 200, 1, 12))
    assert [baselines.collapsed_fits(each, RETURNS, DESIGN) for each in (sound, inflated)] == [0, 1]
