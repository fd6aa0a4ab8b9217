import numpy as np
import pytest
import statsmodels.api as sm
from arch import arch_model
from scipy import stats

from tests.estimation.cases import simulated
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


@pytest.mark.parametrize(("baseline", "order"), [(baselines.garch_t, 0), (baselines.gjr_t, 1)])
def test_garch_forecasts_are_archs_own(baseline, order):
    found = baseline(RETURNS, DESIGN, Executor())
    fitted = arch_model(RETURNS, mean="zero", o=order, dist="t").fit(last_obs=800, disp="off")
    variances, df = fitted.forecast(start=799).variance.to_numpy()[:-1, 0], fitted.params["nu"]
    law = stats.t(df, scale=np.sqrt(variances * (1 - 2 / df)))
    assert found.var[200:, 0] == pytest.approx(law.ppf(0.99), rel=3e-3)
    assert found.log_density[200:] == pytest.approx(law.logpdf(RETURNS[800:]), abs=0.01)
    last = stats.t(df, scale=law.kwds["scale"][-1])
    assert found.es[-1, 0] == pytest.approx(last.expect(lb=last.ppf(0.99), conditional=True), rel=3e-3)
